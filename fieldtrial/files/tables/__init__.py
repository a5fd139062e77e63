"""The stage before the reader: find the tables in a file, and relate them to one another."""
