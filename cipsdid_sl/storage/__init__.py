"""The saved format, spelled out field by field for each version."""
