"""What a run's summary says: falls, collisions, slips, margins and goals."""
