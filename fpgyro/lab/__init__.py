"""Profile tables and camera frames, read into one kind of dataset. Knows nothing of solvers."""
