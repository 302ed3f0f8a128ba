"""What Meshcat draws."""
