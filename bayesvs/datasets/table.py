"""The reader of users' files, which `bayesvs.datasets` offers beside its own data."""

from bayesvs.tables.table import Table, read_table

__all__ = ["Table", "read_table"]
