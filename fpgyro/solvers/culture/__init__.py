"""A culture as a weighted sum of a few solves, by either PDE method."""
