"""What a reader leaves in `DataFrame.attrs`: plain text, lists and dicts, as Parquet demands."""

READING_NOTES = "reading_notes"  # what read_table had to decide
NOTE_COLUMNS = "note_columns"  # a note that concerns only some columns -> their names
VALUE_CODES = "value_codes"  # column of categories -> label -> its code
VALUE_LABELS = "value_labels"  # column of codes -> code, as text -> its label
VARIABLE_LABELS = "variable_labels"  # column -> what the file says that it is
FINGERPRINTS = "fingerprints"  # column of codes -> a hash, by which it is known when renamed
UNREADABLE_COLUMNS = "unreadable_columns"  # column that was left out -> why
FILE_COLUMNS = "file_columns"  # every name in the file, if only some were read
