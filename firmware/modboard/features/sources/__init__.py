"""Entries whose values come from other devices, and may go back to them."""
