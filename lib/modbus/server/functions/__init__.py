"""What each function code does to a model."""
