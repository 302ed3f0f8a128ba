"""All that a scenario holds beside the robot and its boxes: a `scene`, and `objects`."""
