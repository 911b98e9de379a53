"""Reading one column's values: as numbers, as 0 and 1, as identifiers or as categories."""
