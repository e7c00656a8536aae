"""Unit id, baud rate and parity as holding registers."""
