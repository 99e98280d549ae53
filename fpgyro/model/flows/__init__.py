"""The steady flows, one kind to a file. Each is a `base.Flow`."""
