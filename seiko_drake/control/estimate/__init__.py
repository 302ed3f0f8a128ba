"""What the real robot is doing: its base's state, its contacts, and the forces from outside."""
