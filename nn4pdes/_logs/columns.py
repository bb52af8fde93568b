"""Picks a table's time and its values, and reads them."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from .._base import Array, as_path, check, warn
from .._base.text import decoded, unpacked
from .._errors import CaseError
from .cells import DATE, STAMP, Column, decimal_mark, is_number, plain_numbers, stamp_times
from .layout import FAILED_VALUE, TIME_HEADING, Row, Table, find_headings, find_table
from .units import DATE_HEADING, require_seconds, unit_in

MOST_BYTES = 1 << 28
# Over the numbers of the rows. pandas and R leave it blank, and name it so when they read it back.
COUNTER_HEADING = re.compile(
    r"(|#|unnamed: 0.*|x|\.\.\.1|i|n|no|nr|id|index|row|record|sample|scan)\.?", re.IGNORECASE
)
# What pandas, R and MATLAB call a column that has no name.
NO_NAME = re.compile(r"(v|x|var)?\d*", re.IGNORECASE)
SUMMARY = re.compile(
    r"(sum|total|mean|average|avg|min|max|median|std|rms|count|end)", re.IGNORECASE
)


def _is_footer(row: Row, first: int) -> bool:
    """Whether a row at the end is text, and not data with a bad time. That is in column `first`."""
    lead = next(filter(None, row.cells[: first + 1]), "")
    if "n" not in row.pattern:
        is_cut_off = re.match(r"[-+.]?\d", lead) and not re.search(r"[^\W\d]{3}", row.text)
        return not is_cut_off and not FAILED_VALUE.fullmatch(lead)
    is_labelled = row.pattern[: first + 1].strip("-") == "" and re.match(r"[^\w.+-]*[^\W\d]", lead)
    return bool(is_labelled) and not FAILED_VALUE.fullmatch(lead)


def _without_footer(table: Table) -> tuple[Table, list[Row]]:
    """Headings that are repeated among the rows go too."""
    repeats = {row.text for row in table.above if "n" not in row.pattern}
    rows, footer = [row for row in table.rows if row.text not in repeats], []
    pattern = table.rows[0].pattern
    while len(rows) > 1 and _is_footer(rows[-1], len(pattern) - len(pattern.lstrip("-"))):
        footer.append(rows.pop())
    return table._replace(rows=rows), footer[::-1]


def _may_be_times(cells: Sequence[str]) -> bool:
    try:
        return bool((np.diff([float(cell.replace(",", ".")) for cell in cells]) > 0).all())
    except ValueError:
        return bool(STAMP.fullmatch(cells[0]))


class _Columns:
    def __init__(self, table: Table, wanted: Sequence[object]) -> None:
        self.table, self.filled = table, table.filled
        names, units = find_headings(table, [own for own in wanted if isinstance(own, str)])
        self.has_headings = bool(names)
        self.width = max(table.width, len(names))
        self.names, self.units = (own + [""] * (self.width - len(own)) for own in (names, units))

    def place(self, wanted: object) -> int:
        if not isinstance(wanted, str):
            return check.integer("a column's number", wanted, 0, self.width - 1)
        places = [k for k, name in enumerate(self.names) if name == wanted.strip()] or [
            k for k, name in enumerate(self.names) if name.casefold() == wanted.strip().casefold()
        ]
        if not places:
            raise check.unknown("column", wanted, filter(None, self.names))
        if any(
            self.table.column(k).cells != self.table.column(places[0]).cells for k in places[1:]
        ):
            raise CaseError(f"columns {places} are all headed {wanted!r}: pick one by its number")
        return places[0]

    def counts_rows(self, place: int) -> bool:
        """Whether a column holds the rows' numbers or names."""
        name = self.names[place]
        if not (self.has_headings and COUNTER_HEADING.fullmatch(name)):
            return False
        if name.casefold() in ("", "x", "i", "n") and place != self.filled[0]:
            return False
        cells = self.table.column(place).cells
        if not all(re.fullmatch("[0-9]{1,18}", cell) for cell in cells):
            return not name and self.table.rows[0].pattern[place : place + 1] == "-"
        is_timed = any(map(TIME_HEADING.match, self.names))
        return (is_timed and name.casefold() != "x") or set(np.diff(np.array(cells, int))) == {1}

    def may_head_times(self, place: int) -> bool:
        """A unit of time counts, but not as a part of another, such as l/s."""
        name, is_stamp = self.names[place], self.table.rows[0].pattern[place : place + 1] == "s"
        heading = f"{name} {self.units[place]}"
        is_timed = DATE_HEADING.search(name) or ("/" not in heading and unit_in(heading))
        return bool(is_stamp or is_timed or NO_NAME.fullmatch(name))

    def time(self) -> int:
        """The first column, after any that number the rows."""
        rest = [k for k in self.filled if not self.counts_rows(k)]
        timed = [k for k, name in enumerate(self.names) if TIME_HEADING.match(name)]
        if len(rest) < 2 and not timed and self.names[self.filled[0]]:
            rest = self.filled
        if len(rest) < 2:
            raise CaseError(
                "it has only one column besides the numbers of its rows: "
                f"if those are the times, give time={self.filled[0]}"
            )
        first, row = rest[0], self.table.rows[0]
        if DATE.fullmatch(row.cell(first)) and STAMP.fullmatch(row.cell(first + 1)):
            return first + 1
        if first in timed:
            return self.place(self.names[first])
        cells = self.table.column(first).cells
        may_be_index = self.has_headings and not self.names[first] and all(map(str.isdigit, cells))
        if not (timed or _may_be_times(cells) or row.pattern[first : first + 1] == "s"):
            timed = [stamps.end() - 1 for stamps in re.finditer("ss?", row.pattern)]
        if not (timed or (may_be_index and len(rest) > 2)):
            if first != self.filled[0] and not self.may_head_times(first):
                raise CaseError(
                    f"no column is headed as the time, which may be column {self.filled[0]} or "
                    f"{first} ({self.names[first]!r}), counted from 0: give one as time"
                )
            return first
        other = timed[0] if timed else rest[1]
        if _may_be_times(cells):
            raise CaseError(
                f"its time may be column {first} or {other} ({self.names[other]!r}), "
                "counted from 0: give one as time"
            )
        return other

    def values(self, time: int) -> list[int]:
        """All but other times, the numbers of the rows, and remarks."""

        def is_value(k: int) -> bool:
            name, cells = self.names[k], self.table.column(k).cells
            if k not in self.filled:
                return bool(name)
            is_time = k == time or DATE.fullmatch(cells[0]) or (name and name == self.names[time])
            is_time = is_time or bool(TIME_HEADING.match(name) and _may_be_times(cells))
            is_text = not any(re.search(r"\d", c) or FAILED_VALUE.fullmatch(c) for c in cells)
            return not (is_time or is_text or self.counts_rows(k))

        return list(filter(is_value, range(self.filled[0], self.filled[-1] + 1)))

    def require_even_rows(self, is_all_read: bool) -> None:
        """A cell too many or too few would put a value in the wrong column."""
        table = self.table
        heading = next((row for row in table.above[-1:] if TIME_HEADING.match(row.cells[0])), None)
        if heading and not self.has_headings and table.delimiter == "," and len(heading.cells) > 1:
            raise CaseError(
                f"line {heading.line} has {len(heading.cells)} headings, over rows of "
                f"{table.width} values: head each column, and quote a number that has a comma"
            )
        most = table.width if is_all_read else self.width
        may_be_ragged = not is_all_read and table.delimiter not in ", "
        for row in table.rows:
            is_short = table.delimiter == " " and len(row.cells) < table.width
            if is_short or (not may_be_ragged and any(map(is_number, row.cells[most:]))):
                raise CaseError(
                    f"line {row.line} has {len(row.cells)} values, where the others have "
                    f"{table.width}" + ": a value is missing" * is_short
                )

    def require_seconds(self, time: int, decimal: str) -> None:
        """A spreadsheet's time of day is a share of the day, in the column after its date."""
        is_dated = bool(DATE_HEADING.search(self.names[time]))
        column = self.table.column(time)
        first = plain_numbers(column._replace(cells=column.cells[:1]), decimal)[0]
        require_seconds(f"{self.names[time]} {self.units[time]}", first, is_dated)
        before = self.table.rows[0].cell(time - 1) if time else ""
        if re.fullmatch("[0-9]+", before) and DATE_HEADING.search(self.names[time - 1]):
            require_seconds(f"{self.names[time]} {self.units[time]}", before, True)


def _stamps(table: Table, place: int) -> Column | None:
    """The column if it holds timestamps, with the dates of the one before it."""
    column, dates = table.column(place), table.column(max(place - 1, 0)).cells
    if place and DATE.fullmatch(dates[0]) and re.match(r"\d+:", column.cells[0]):
        return column._replace(cells=[" ".join(own) for own in zip(dates, column.cells)])
    return column if STAMP.fullmatch(column.cells[0]) or DATE.fullmatch(column.cells[0]) else None


def _plain_times(column: Column, decimal: str, start: object) -> list[Decimal]:
    """Decimals keep the digits of epoch seconds, which a float would round."""
    times = list(map(Decimal, plain_numbers(column, decimal)))
    if start is None:
        return times
    if isinstance(start, str) and start != "first":
        raise CaseError('its times are numbers, so start must be one too, or "first"')
    zero = times[0] if start == "first" else Decimal(repr(check.number("start", start)))
    return [time - zero for time in times]


def _read(
    table: Table, time: object, columns: object, start: object, time_scale: object, decimal: object
) -> Array:
    is_list = isinstance(columns, Sequence) and not isinstance(columns, str)
    wanted = [] if columns is None else list(columns) if is_list else [columns]  # type: ignore[call-overload]
    found = _Columns(table, [time, *wanted])
    found.require_even_rows(columns is None)
    first = found.time() if time is None else found.place(time)
    chosen = found.values(first) if columns is None else list(map(found.place, wanted))
    among = f" among {', '.join(filter(None, found.names))}" * found.has_headings
    if not 1 <= len(chosen) <= 3:
        raise CaseError(f"it has {len(chosen)} columns of values: pick 1 to 3{among} as columns")
    if time is None and first in chosen:
        raise CaseError(f"column {first}, counted from 0, is its time: pick another{among}")
    values, stamps, times = (
        list(map(table.column, chosen)),
        _stamps(table, first),
        table.column(first),
    )
    if decimal is None:
        decimal = decimal_mark([times, *values], table.delimiter)
    mark = check.choice("decimal", decimal, (".", ","))
    if time_scale is None and not stamps:
        found.require_seconds(first, mark)
    factor = Decimal(repr(check.positive("time_scale", 1 if time_scale is None else time_scale)))
    exact = stamp_times(stamps, start) if stamps else _plain_times(times, mark, start)
    seconds = np.array([own * factor for own in exact], float)
    numbers = [np.array(plain_numbers(own, mark), float) for own in values]
    for k in np.flatnonzero(seconds[1:] <= seconds[:-1])[:1]:
        raise CaseError(f"line {times.lines[k + 1]}: the time, {times.cells[k + 1]}, does not rise")
    return np.stack([seconds, *numbers], 1)


def read_log(
    path: object, time: object, columns: object, start: object, time_scale: object, decimal: object
) -> Array:
    """The times, and beside them one to three columns of values. See `Series.from_csv`."""
    file = as_path("the table", path)
    try:
        data = unpacked(file, MOST_BYTES)
    except CaseError as error:
        raise CaseError(f"{file} {error}") from None
    try:
        table, footer = _without_footer(find_table(decoded(data)))
        found = _read(table, time, columns, start, time_scale, decimal)
    except CaseError as error:
        raise CaseError(f"{file}: {error}") from None
    for row in footer:
        if row.pattern.count("n") >= found.shape[1] - 1 and not SUMMARY.search(row.text):
            warn(f"{file}: line {row.line} has no time, and is left out: {check.shown(row.text)}")
            break
    return found
