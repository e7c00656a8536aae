"""What formulas and rules share: expressions, and the task that keeps up with their values."""
