"""Profiles from text files and workbooks."""
