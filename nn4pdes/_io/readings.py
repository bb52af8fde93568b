"""A history as a CSV file, with a column for each gauge or each of its components."""

import csv
import io
from pathlib import Path

import numpy as np

from .._base import Array, atomic
from .._engine.history import History
from .names import csv_headings


def _lines(rows: list[list[object]] | list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def write_csv(path: Path, history: History, table: Array) -> None:
    with atomic(path) as file:
        file.write(_lines([csv_headings(history), *table.tolist()]))


def append_csv(path: Path, table: Array) -> None:
    with path.open("ab") as file:
        file.write(_lines(table.tolist()))


def read_csv(path: Path, history: History) -> Array:
    """In the history's order of columns. A last line that a kill cut short is left out."""
    lines = path.read_bytes().split(b"\n")[:-1] if path.exists() else []
    rows = [[float(cell) for cell in line.split(b",")] for line in lines[1:]]
    table, wanted = np.array(rows).reshape(-1, len(history.headings)), csv_headings(history)
    stored = next(csv.reader([lines[0].decode(errors="replace")])) if lines else []
    places = {heading: k for k, heading in enumerate(stored)}
    return table[:, [places[own] for own in wanted]] if places.keys() == set(wanted) else table
