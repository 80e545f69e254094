"""The one reader of CSV and xlsx tables, behind every command that takes such a file."""

from pdepricer.tables.cells import Column
from pdepricer.tables.layout import Layout
from pdepricer.tables.reader import from_frame, read_table
from pdepricer.tables.table import Table

__all__ = ["Column", "Layout", "Table", "from_frame", "read_table"]
