"""A table's cells, headers and numbers, what the user says of it, and the record of its reading."""
