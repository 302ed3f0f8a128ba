"""The spheres that stand for a robot's shape, and the pairs to keep apart."""
