"""What travels on the controllers' ports."""
