"""Profile tables and camera frames, read into one kind of dataset. Knows nothing of solvers."""

from fpgyro.lab.frames import read_frames
from fpgyro.lab.profiles import read_profiles

__all__ = ["read_frames", "read_profiles"]
