"""Registers that show how fast a counter grows."""
