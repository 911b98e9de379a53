"""A table to a checked `Panel`."""
