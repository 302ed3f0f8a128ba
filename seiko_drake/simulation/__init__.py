"""The plant, its world and sensors, and the run of a scenario."""
