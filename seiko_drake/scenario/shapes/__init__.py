"""Drake's geometry as the boxes that the controllers know."""
