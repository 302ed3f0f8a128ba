"""The controllers as Drake systems, and the stacks that wire them."""
