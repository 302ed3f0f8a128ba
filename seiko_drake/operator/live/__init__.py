"""The operator at a browser, or at the far end of the channel."""
