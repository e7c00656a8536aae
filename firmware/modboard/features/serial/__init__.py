"""Serial lines, and who uses each."""
