"""The known terrain as the planners ask it: exact ground geometry, and paths across it."""
