"""A person's motion, from a headset, a capture or any tracker, as commands."""
