"""A table to a checked `AnalysisSample`."""
