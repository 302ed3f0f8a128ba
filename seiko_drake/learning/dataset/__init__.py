"""Writing a LeRobot dataset from logs."""
