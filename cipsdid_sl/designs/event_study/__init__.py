"""Event studies: units start treatment at different times."""
