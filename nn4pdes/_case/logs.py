"""Tables of numbers in time, as loggers and spreadsheets save them."""

import csv
import math
import re
import stat
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Array, as_path, check
from .._base.text import decoded
from .._errors import CaseError

MOST_BYTES = 1 << 28
# A space stands for any run of white space.
DELIMITERS = ";\t,| "
# The delimiter is told from this many lines at the start, and as many at the end.
LINES_TRIED = 200
NUMBER = re.compile(r"[-+]?(\d+([.,]\d+)?|\d+\.|\.\d+)([eE][-+]?\d+)?", re.ASCII)

# What a spreadsheet writes for a failed formula, such as #DIV/0! or #N/A. It is no comment.
FAILED_FORMULA = re.compile(r"#([A-Z/0]+[!?]|N/?[AV])")


class _Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def numbers(self) -> int:
        return sum(bool(NUMBER.fullmatch(cell)) for cell in self.cells)

    @property
    def is_comment(self) -> bool:
        return self.cells[0].startswith("#") and not FAILED_FORMULA.fullmatch(self.cells[0])


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = line.split()
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            cells = [line]
    cells = [cell.strip().replace("\N{MINUS SIGN}", "-") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _rows(text: str) -> list[_Row]:
    lines = [(k, line) for k, line in enumerate(text.split("\n"), 1) if line.strip(" \t\x1a\ufeff")]

    def fitness(delimiter: str) -> tuple[int, int]:
        rows = [
            _Row(k, _split(s, delimiter)) for k, s in lines[:LINES_TRIED] + lines[-LINES_TRIED:]
        ]
        counts = [(row.numbers, len(row.cells)) for row in rows]
        return sum(2 <= n == cells for n, cells in counts), sum(n >= 2 for n, _ in counts)

    delimiter = max(DELIMITERS, key=fitness)
    return [row for k, line in lines if (row := _Row(k, _split(line, delimiter))).cells]


def _header_and_data(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Titles come before the header, and units may follow it. A row after it that has a number is
    data, even if it is bad."""
    comments = [row for row in rows if row.is_comment]
    plain = [row for row in rows if not row.is_comment]
    widths = [len(row.cells) for row in plain if row.numbers >= 2]
    if not widths:
        raise CaseError("it has no rows of a time and a value")
    width = max(set(widths), key=widths.count)

    def is_data(row: _Row) -> bool:
        return row.numbers >= 2 and len(row.cells) == width and row.numbers >= min(usual, width)

    numbers = [row.numbers for row in plain if len(row.cells) == width]
    usual = max(set(numbers), key=numbers.count)
    first = next(k for k, row in enumerate(plain) if is_data(row))
    texts = [k for k in range(first) if not plain[k].numbers and len(plain[k].cells) >= 2]
    start = first
    while start > 0 and plain[start - 1].numbers:
        above = plain[start - 1]
        if not (texts or (NUMBER.fullmatch(above.cells[0]) and len(above.cells) <= width)):
            break
        start -= 1
    header = [plain[k] for k in texts if len(plain[k].cells) == width and k >= start - 2]
    header = header or [row for row in comments if row.line < plain[start].line][-1:]
    names = [name for cell in (header[0].cells if header else []) if (name := cell.lstrip("# "))]
    return names, plain[start:]


def _column(wanted: object, names: list[str], width: int) -> int:
    if not isinstance(wanted, str):
        return check.integer("a column's number", wanted, 0, width - 1)
    folded = [name.casefold() for name in names]
    if wanted.strip().casefold() not in folded:
        raise check.unknown("column", wanted, names)
    return folded.index(wanted.strip().casefold())


def _table(rows: list[_Row], columns: list[int], most: float) -> Array:
    table, marks = np.empty((len(rows), len(columns))), dict[str, int]()
    for k, (line, cells) in enumerate(rows):
        if len(cells) > most:
            raise CaseError(f"line {line} has {len(cells)} values, where the others have {most}")
        for place, column in enumerate(columns):
            cell = cells[column] if column < len(cells) else ""
            value = float(cell.replace(",", ".")) if NUMBER.fullmatch(cell) else math.nan
            if not math.isfinite(value):
                found = f"{check.shown(cell)} is not a number" if cell else "a value is missing"
                raise CaseError(f"line {line}, column {column + 1}: {found}")
            marks |= {mark: line for mark in ".," if mark in cell and mark not in marks}
            table[k, place] = value
        if len(marks) > 1:
            raise CaseError(f"line {marks[',']} has a decimal comma, and line {marks['.']} a point")
        if k and table[k, 0] <= table[k - 1, 0]:
            raise CaseError(f"line {line}: the time, {table[k, 0]:g}, does not rise")
    return table


def read_log(path: object, time: object, columns: object) -> Array:
    """The times, and beside them one to three columns of values."""
    file = as_path("the table", path)
    try:
        status = file.stat()
        if not stat.S_ISREG(status.st_mode) or status.st_size > MOST_BYTES:
            raise CaseError(f"it is not a regular file of at most {MOST_BYTES >> 20} MiB")
        names, rows = _header_and_data(_rows(decoded(file.read_bytes())))
        widths = [len(row.cells) for row in rows]
        width = max(set(widths), key=lambda own: (widths.count(own), own))
        first = _column(time, names, width)
        if columns is None:
            chosen = [k for k in range(width) if k != first]
        else:
            is_list = isinstance(columns, Sequence) and not isinstance(columns, str)
            chosen = [_column(c, names, width) for c in (columns if is_list else [columns])]  # type: ignore[attr-defined]
        if not 1 <= len(chosen) <= 3:
            among = f" among {', '.join(names)}" if names else ""
            raise CaseError(
                f"it has {len(chosen)} columns of values: pick 1 to 3{among} as columns"
            )
        return _table(rows, [first, *chosen], width if columns is None else math.inf)
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None
