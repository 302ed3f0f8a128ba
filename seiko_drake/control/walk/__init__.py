"""Where and when the feet go: the gait, its balance, footholds and paths."""
