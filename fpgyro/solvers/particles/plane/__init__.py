"""Particles in two dimensions, with their own motion and walls."""
