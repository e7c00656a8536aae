"""Writes that happen once, when a condition turns true."""
