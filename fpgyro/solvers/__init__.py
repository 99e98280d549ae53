"""The three methods, each in a folder of its own. `method.Method` is what they have in common."""
