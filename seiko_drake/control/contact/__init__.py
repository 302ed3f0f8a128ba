"""The surfaces that the robot knows of, and the wrenches that a contact can bear."""
