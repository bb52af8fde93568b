"""A case as plain tables, and as a TOML file."""

from .casefile import CaseFile
from .schema import to_table
from .syntax import parse_value
