"""Where in a file's text the table lies: its delimiter, its headings and its rows."""

import contextlib
import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal
from typing import NamedTuple

from .._errors import CaseError
from .cells import DATE, STAMP, Column, is_number

# A space stands for any run of white space.
DELIMITERS = ";\t,| "
# The layout is told from this many lines at the start, and as many at the end.
LINES_TRIED = 200
MOST_LINES, LONGEST_LINE = 10**7, 10**6
# Units and the like may take this many lines between the headings and the rows.
MOST_LINES_OF_UNITS = 3

TIME_HEADING = re.compile(
    r"t(?![^\W_])|(?i:(?:(?:elapsed|date|rel|relative|run|test)[ _/]?)?"
    r"(?:times?|timestamp|elapsed|when|zeit|temps|tiempo|tempo|tijd|"
    r"sec|secs|seconds?|x_value)(?![^\W_]))"
)
# What stands for a value that failed, such as a spreadsheet's #DIV/0! or R's NA. It is no comment.
FAILED_VALUE = re.compile(r"#[A-Z/0]+[!?]|#N/?[AV]|(?i:[-+]?(nan|nat|n/?a|inf|null|none))")
_COMMENT = re.compile(r"\s*(#+|%|//)")
# A quoted cell, a date with its time, or a word with its unit in brackets.
_WORD = re.compile(
    rf'"(?P<quoted>[^"]*)"|{DATE.pattern} \d\d?:\S+( [AP]M\b)?'
    r"|[^\W\d][^ \t(\[]* ?[(\[][^()\[\]]{1,20}[)\]]|[^ \t]+"
)
# A spreadsheet's cell of several lines of text.
_WRAPPED = re.compile(r'(?<![^,;\t\n])"[^"\n]*(\n[^"\n\d.+-][^"\n]*){1,3}"(?![^,;\t\n])')


class Row(NamedTuple):
    line: int
    text: str
    # Without the blank ones at its end.
    cells: list[str]

    @property
    def pattern(self) -> str:
        """For each cell "n" if it is a number, "s" if a timestamp or a date, and else "-"."""
        return "".join(
            "n"
            if is_number(cell)
            else "s"
            if STAMP.fullmatch(cell) or DATE.fullmatch(cell)
            else "-"
            for cell in self.cells
        )

    @property
    def is_comment(self) -> bool:
        return bool(_COMMENT.match(self.cells[0])) and not FAILED_VALUE.fullmatch(self.cells[0])

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


class Table(NamedTuple):
    delimiter: str
    # The number of cells that most rows have.
    width: int
    # Titles, headings and units.
    above: list[Row]
    # From the first row of data to the end of the file.
    rows: list[Row]

    def column(self, place: int) -> Column:
        lines = [row.line for row in self.rows]
        return Column(place, lines, [row.cell(place) for row in self.rows])

    @property
    def filled(self) -> list[int]:
        """The columns that are not empty."""
        return [k for k in range(self.width) if any(row.cell(k) for row in self.rows)]


def _split(text: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [
            word[0] if word["quoted"] is None else word["quoted"] for word in _WORD.finditer(text)
        ]
    if delimiter == ";":
        text = re.sub(r"(?<=\d) (?=\d{3}\b)", "\xa0", text)
    cells = text.split(delimiter)
    if '"' in text:
        with contextlib.suppress(csv.Error):
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def _rows(lines: Sequence[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    for line, text in lines:
        cells = _split(text, delimiter)
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            yield Row(line, text, cells)


def _with_labview_times(text: str) -> str:
    """By default LabVIEW leaves its column of times empty, and gives their start and spacing."""
    number = r"[\t,]([-+]?\d+(?:(?:\.|,(?=[\dE+-]+(?:\t|$)))\d+)?(?:E[-+]?\d{1,2})?)"
    head, mark, body = text.partition("\nX_Value")
    found = [re.search(f"^{key}{number}", head, re.MULTILINE) for key in ("X0", "Delta_X")]
    if not (found[0] and found[1] and re.search(r"\nX_Columns[\t,]No\b", head)):
        return text
    first, gap = (Decimal(own[1].replace(",", ".")) for own in found if own)
    decimal = "," if "\nDecimal_Separator\t," in head else "."
    times = (f"{first + k * gap:.12E}".replace(".", decimal) for k in itertools.count())
    return head + mark + re.sub(r"\n(?=[\t,]+[^\s,])", lambda _: "\n" + next(times), body)


def _lines(text: str) -> list[tuple[int, str]]:
    """Those that are not blank, each with its number."""
    if text.count("\n") > MOST_LINES:
        raise CaseError(f"it has more than the limit of {MOST_LINES:,} lines")
    text = _with_labview_times(text) if text.startswith("LabVIEW Measurement") else text
    text = _WRAPPED.sub(lambda cell: cell[0].replace("\n", "\v"), text)
    found, number = [], 1
    for line in text.replace("\N{MINUS SIGN}", "-").replace("\ufeff", "").split("\n"):
        if len(line) > LONGEST_LINE:
            raise CaseError(f"line {number} is longer than {LONGEST_LINE:,} characters")
        if line.strip(" \t\x1a\0"):
            # A row may end in a comment.
            found.append((number, re.sub(r"(?<=\d) +# .*", "", line.replace("\v", " "))))
        number += 1 + line.count("\v")
    return found


def _usual_pattern(lines: Sequence[tuple[int, str]], delimiter: str) -> tuple[int, str, int]:
    """How well the delimiter fits, and the pattern and the width that most rows then have."""
    scores: Counter[tuple[str, int]] = Counter()
    for row in _rows(lines, delimiter):
        pattern = row.pattern
        values = len(pattern) - pattern.count("-")
        if values >= 2 and "n" in pattern and not row.is_comment:
            scores[pattern.rstrip("-"), len(pattern)] += 1 + (values == sum(map(bool, row.cells)))
    # Of two that are as common, the later is the data.
    usual = max(reversed(scores), key=scores.__getitem__, default=("", 0))
    return scores[usual], *usual


def _fits(row: Row, pattern: str) -> bool:
    return all(usual in ("-", own) for usual, own in zip(pattern, row.pattern.ljust(len(pattern))))


def _is_count(rows: Sequence[Row], k: int, pattern: str) -> bool:
    """Whether the row gives the number of rows below it, perhaps with that of the columns."""
    cells = [cell for cell in rows[k].cells if cell]
    if len(cells) > 2 or not (counts := [c for c in cells if re.fullmatch(r"[0-9]{1,9}", c)]):
        return False
    if _fits(rows[k], pattern):
        # A row of data is followed by a later time.
        after = next(filter(None, rows[k + 1].cells)) if k + 1 < len(rows) else "inf"
        if counts != cells or str(len(pattern)) not in counts:
            return False
        if not re.fullmatch(r"[-+]?\d*\.?\d*|\D*", after):
            return False
        if after == "inf" or (is_number(after) and float(after) > int(counts[0])):
            return False
    elif len(cells) == 2 and not re.fullmatch(r"\d+|[^\W\d]{4,}", cells[1]):
        return False
    return sum(_fits(row, pattern) for row in rows[k + 1 :]) in map(int, counts)


def _numbers_its_columns(row: Row, below: Sequence[Row]) -> bool:
    """Whether it is the heading that pandas gives to columns that have no names."""
    cells = row.cells[not row.cells[0] :]
    if cells != [str(k) for k in range(len(cells))] or len(row.cells) < 2 or not below:
        return False
    if not row.cells[0]:
        return bool(below[0].cells[0])
    others = [cell for own in below[:LINES_TRIED] for cell in own.cells]
    # A writer of 2.0 would not have written 0 and 1 for numbers.
    if not (all(re.search("[.e]", c) for c in others) and any(c.endswith(".0") for c in others)):
        return False
    if re.fullmatch(r"0\.0+|-.*", others[0]):
        return True
    raise CaseError(
        f"line {row.line} may be a row, or the numbers of the columns: "
        "write it with decimal points, or put a # before it"
    )


def _is_bad_data(rows: Sequence[Row], k: int, pattern: str, table: Table) -> bool:
    """Whether a row just above the first sound one is data too, and so must not be passed over."""
    row, first = rows[k], len(pattern) - len(pattern.lstrip("-"))
    own = row.pattern
    if not own.strip("-") or any(map(TIME_HEADING.match, row.cells)):
        return False
    if table.delimiter == " " and own.count("-") > table.width - 1:
        return False
    if own[first : first + 1] == pattern[first]:
        return True
    if "n" not in own:
        return False
    if re.match(r"[-+]?\.?\d|$", row.cell(first)) or FAILED_VALUE.fullmatch(row.cell(first)):
        return True
    # "Rate, 100" is a title, unless it stands between the headings and the rows.
    return rows[k + 1].line == row.line + 1 and any(
        len(above.cells) == table.width and not above.pattern.strip("-")
        for above in rows[max(k - MOST_LINES_OF_UNITS, 0) : k]
    )


def find_table(text: str) -> Table:
    lines = _lines(text)
    tried = lines[:LINES_TRIED] + lines[LINES_TRIED:][-LINES_TRIED:]
    fits = {delimiter: _usual_pattern(tried, delimiter) for delimiter in DELIMITERS}
    delimiter = max(fits, key=lambda own: fits[own][0])
    _, pattern, width = fits[delimiter]
    if not pattern:
        raise CaseError("it has no rows of a time and a value")
    everything = list(_rows(lines, delimiter))
    rows = [row for row in everything if not row.is_comment]
    table = Table(delimiter, width, [], [])

    def is_heading(k: int) -> bool:
        below = rows[k + 1 : k + 1 + LINES_TRIED]
        return _numbers_its_columns(rows[k], below) or _is_count(rows, k, pattern)

    sound = (k for k, row in enumerate(rows) if _fits(row, pattern))
    start = next(sound)
    if is_heading(start):
        start = next(sound, start)
    while start and _is_bad_data(rows, start - 1, pattern, table) and not is_heading(start - 1):
        start -= 1
    if re.fullmatch("[0-9]+", count := rows[start].text.strip()):
        raise CaseError(
            f"line {rows[start].line}: a value is missing, or else {count} is a count, which "
            "is not that of the rows below it"
        )
    above = [row for row in everything if row.line < rows[start].line]
    return table._replace(above=above[-LINES_TRIED:], rows=rows[start:])


def _aligned(row: Row, table: Table, filled: list[int]) -> list[str] | None:
    """A line's cells over the table's columns, if it could be their headings."""
    own = _split(row.text, table.delimiter)
    # "#" may head a column of row numbers.
    if row.cells[0] != "#" or len(own) != table.width:
        own = _split(text := re.sub(r"^ *(#+|%|//)\s*", "", row.text), table.delimiter)
    else:
        text = row.text
    is_spaced = table.delimiter == " "
    if len(own) >= table.width and not is_spaced and any(own[1:]):
        return own
    others = [re.split(r"\s\s+|\t", text.strip()), *(_split(text, d) for d in DELIMITERS)]
    for cells in (own, *others):
        if len(names := [cell.strip('"') for cell in cells if cell]) == len(filled):
            placed = dict(zip(filled, names))
            return [placed.get(k, "") for k in range(table.width)]
    # R writes no heading over its row names, and pandas prints none over its index.
    first = table.rows[0]
    is_label = first.text.startswith('"') or (is_spaced and first.cells[0] in ("0", "1"))
    if (
        len(own) == table.width - 1 >= 2
        and is_label
        and (row.text[0] in '" ' or first.cells[0] == "1")
    ):
        return ["", *own]
    return None


def find_headings(table: Table, wanted: Sequence[str]) -> tuple[list[str], list[str]]:
    """The headings, and the line below them, which may hold units. Either may be empty.

    They are in the lowest line that names the time or a `wanted` column, or else just above
    the rows.
    """
    filled, folded = table.filled, {name.strip().casefold() for name in wanted}
    lines = [_aligned(row, table, filled) or [] for row in table.above]
    near = range(max(len(lines) - 1 - MOST_LINES_OF_UNITS, 0), len(lines))
    named = [k for k, own in enumerate(lines) if folded & {name.casefold() for name in own}]
    timed = [k for k in near if any(map(TIME_HEADING.match, lines[k]))]
    # A row of units names the seconds too.
    timed = [k for k in timed if not re.fullmatch("(?i)sec(ond)?s?", lines[k][filled[0]])] or timed
    plain = [k for k in near[-2:] if lines[k] and not is_number(lines[k][filled[0]])]
    for k in [*named[-1:], *timed[-1:], *plain]:
        return lines[k], lines[k + 1] if k + 1 < len(lines) else []
    return [], []
