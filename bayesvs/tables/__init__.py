"""The steps of `datasets.read_table`: from bytes to sheets, to a grid, to columns, to X and y."""
