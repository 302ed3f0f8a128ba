"""The page, the drawing and the log, in a process of their own so that no cycle waits for them."""
