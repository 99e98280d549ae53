"""The full equation in two dimensions: explicit steps of a compiled kernel."""
