"""The reader of tables, as people, instruments and spreadsheets save them. Start at `table.py`."""

from .table import read_table

__all__ = ["read_table"]
