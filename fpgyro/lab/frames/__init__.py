"""Profiles from camera frames: stills, stacks and video."""
