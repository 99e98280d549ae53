"""Profile tables and camera frames, read into one kind of dataset. Knows nothing of solvers."""

from fpgyro.lab.frames.reader import read_frames
from fpgyro.lab.tables.reader import read_profiles

__all__ = ["read_frames", "read_profiles"]
