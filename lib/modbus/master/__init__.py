"""What uses clients by itself: poll tables, and the gateway."""
