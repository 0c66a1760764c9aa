"""The public names of the reader of tables."""

from ..reading.table import UserTable, read_table

__all__ = ["UserTable", "read_table"]
