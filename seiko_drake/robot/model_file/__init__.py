"""Reading a vendor's model file, and mending it."""
