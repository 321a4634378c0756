"""The steps of `datasets.read_table`: from bytes to rows, to a grid of text, to columns."""
