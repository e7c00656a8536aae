"""Entries that always hold what an expression gives."""
