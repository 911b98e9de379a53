"""What a reader leaves in `DataFrame.attrs`."""

READING_NOTES = "reading_notes"  # what read_table had to decide
VALUE_CODES = "value_codes"  # column -> Stata value label -> its code
