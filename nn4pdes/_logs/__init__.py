"""Tables of numbers in time, as loggers and spreadsheets save them."""

from .columns import read_log

__all__ = ["read_log"]
