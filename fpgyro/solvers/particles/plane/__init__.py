"""Particles in two dimensions, with a kernel of their own."""
