"""The numbers and the timestamps in a table's cells."""

import datetime
import itertools
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from .._base import check
from .._errors import CaseError

# Besides the point or the comma, these may stand between thousands.
GROUP_MARKS = "'’\xa0\u2009\u202f"
DAY = 86400
# A time with no date is a time of day from this many seconds on, and a stopwatch's below.
LONGEST_STOPWATCH = 3600


def _number(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group}{GROUP_MARKS}]\d{{3}})+"
    digits = rf"(?:{whole})(?:[{decimal}]\d+)?|\d+\.|[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{digits})(?:[eEdD][-+]?\d+)?", re.ASCII)


# By the decimal mark.
NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}
_FOR_FLOAT = {
    decimal: str.maketrans(f"{decimal}dD", ".ee", group + GROUP_MARKS)
    for decimal, group in (".,", ",.")
}
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_MONTH = f"(?i:{'|'.join(MONTHS)})"
DATE = re.compile(
    rf"(\d{{4}}|\d\d?)([-/.]| (?={_MONTH}))(\d\d?|{_MONTH})\2(\d{{4}}|\d\d?)", re.ASCII
)
STAMP = re.compile(
    rf"(?:(?:{DATE.pattern}|(?P<days>\d{{1,6}}) days?),?[ T_]+)?"
    r"(?P<clock>\d{1,4}:\d\d(?::\d\d)?)(?:[.,](?P<fraction>\d+))? ?(?P<half>[AP]M)? ?"
    r"(?P<place>Z|UTC|GMT|(?P<zone>[-+]\d\d):?(?P<zone_minutes>\d\d)?)?",
    re.ASCII | re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    return any(pattern.fullmatch(cell) for pattern in NUMBERS.values())


class Column(NamedTuple):
    # From 0.
    place: int
    lines: Sequence[int]
    cells: Sequence[str]

    def error(self, row: int, fault: str) -> CaseError:
        cell = self.cells[row]
        found = f"{check.shown(cell)} {fault}" if cell else "a value is missing"
        return CaseError(f"line {self.lines[row]}, column {self.place + 1}: {found}")


def decimal_mark(columns: Sequence[Column], delimiter: str) -> str:
    """The one with which all their numbers make sense. A cell such as 1,250 does with either."""
    shown: dict[str, int] = {}
    unsure: dict[str, tuple[Column, int]] = {}
    has_groups = False
    for column in columns:
        for row, cell in enumerate(column.cells):
            if "," not in cell and "." not in cell:
                continue
            fitting = [mark for mark, pattern in NUMBERS.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                shown.setdefault(fitting[0], column.lines[row])
                has_groups |= ("," if fitting == ["."] else ".") in cell
            elif fitting and not cell.endswith("."):
                unsure.setdefault("," if "," in cell else ".", (column, row))
    if len(shown) == 2:
        raise CaseError(f"line {shown[',']} has a decimal comma, and line {shown['.']} a point")
    # A spreadsheet parts cells by semicolons where it writes decimal commas.
    mark = next(iter(shown), "," if delimiter == ";" and "," in unsure else ".")
    for own, (column, row) in unsure.items():
        if own != mark:
            is_sure = has_groups or (mark in shown and delimiter == {".": ",", ",": ";"}[mark])
        else:
            # Beside 950, a cell of 1.250 may well be the larger.
            has_hundreds = any(re.fullmatch(r"[-+]?\d{3}", cell) for cell in column.cells)
            is_sure = mark in shown or delimiter == "," or not has_hundreds
        if not is_sure:
            name = "comma" if own == "," else "point"
            raise column.error(
                row, f'has a decimal {name}, or one between thousands: give decimal="," or "."'
            )
    return mark


def plain_numbers(column: Column, decimal: str) -> list[str]:
    """As `float` reads them."""
    pattern, found = NUMBERS[decimal], []
    for row, cell in enumerate(column.cells):
        text = cell.translate(_FOR_FLOAT[decimal]) if pattern.fullmatch(cell) else "nan"
        if not math.isfinite(float(text)):
            raise column.error(row, "is not a number")
        found.append(text)
    return found


def _day(stamp: re.Match[str], is_day_first: bool) -> int:
    if not stamp[1]:
        return int(stamp["days"] or 0)
    first, last, is_named = int(stamp[1]), int(stamp[4]), stamp[3].isalpha()
    second = MONTHS.index(stamp[3].lower()) + 1 if is_named else int(stamp[3])
    if len(stamp[1]) == 4:
        return datetime.date(first, second, last).toordinal()
    day, month = (first, second) if is_day_first or is_named else (second, first)
    return datetime.date(last + 2000 * (last < 100), month, day).toordinal()


def _seconds(stamp: re.Match[str]) -> Decimal:
    """Since midnight."""
    parts = [int(part) for part in stamp["clock"].split(":")]
    if len(parts) == 2 and not (stamp["fraction"] or stamp[1] or stamp["half"]):
        raise ValueError("may be hours and minutes, or minutes and seconds: write h:mm:ss")
    hours, minutes, seconds = [0, *parts][-3:] if stamp["fraction"] else [*parts, 0][:3]
    if half := stamp["half"]:
        hours = hours % 12 + 12 * (half.upper() == "PM")
    if zone := stamp["zone"]:
        hours, minutes = hours - int(zone), minutes - int(zone[0] + (stamp["zone_minutes"] or "0"))
    return 3600 * hours + 60 * minutes + seconds + Decimal(f"0.{stamp['fraction'] or 0}")


def _instants(column: Column, is_day_first: bool) -> list[Decimal]:
    found: list[Decimal] = []
    midnights, is_dated = 0, bool(DATE.match(column.cells[0]))
    for row, cell in enumerate(column.cells):
        # Some loggers write midnight as the date alone.
        stamp = STAMP.fullmatch(cell + " 0:00:00" * bool(DATE.fullmatch(cell)))
        if not stamp or bool(stamp[1]) != is_dated:
            raise column.error(row, "is not a time like the first")
        try:
            instant = DAY * (_day(stamp, is_day_first) + midnights) + _seconds(stamp)
        except ValueError as error:
            raise column.error(row, f"is no clear time: {error}") from None
        if found and not is_dated and instant < found[-1] - DAY // 2:
            midnights, instant = midnights + 1, instant + DAY
        found.append(instant)
    return found


def _in_zone_of(column: Column, start: re.Match[str]) -> str:
    """A start that names no time zone is in the table's."""
    zones = {own["place"] or "" for own in map(STAMP.fullmatch, column.cells) if own} or {""}
    if start["place"]:
        if "" in zones:
            raise CaseError("start has a time zone, but its times have none: leave that out")
        return start[0]
    if len(zones) > 1:
        raise CaseError(f"its times are in several zones: give start one, such as {max(zones)}")
    return start[0] + zones.pop()


def stamp_times(column: Column, start: object) -> list[Decimal]:
    """Seconds since `start`, which is a timestamp, "first" or None."""
    if check.is_number(start):
        raise CaseError('its times are timestamps, so start must be one too, or "first"')
    is_given = start not in (None, "first")
    if is_given:
        if not (own := STAMP.fullmatch(str(start))) or bool(own[1]) != bool(
            DATE.match(column.cells[0])
        ):
            raise CaseError(f'start must be "first" or a time like {column.cells[0]!r}')
        column = column._replace(
            cells=[*column.cells, _in_zone_of(column, own)], lines=[*column.lines, column.lines[-1]]
        )
    readings, errors = [], []
    for is_day_first in (True, False)[: 1 + bool(re.match(r"\d\d?[-/]", column.cells[0]))]:
        try:
            readings.append(_instants(column, is_day_first))
        except CaseError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    # With a row a day at most, no midnight shows which it is.
    gaps = [[b - a for a, b in itertools.pairwise(own[: len(own) - is_given])] for own in readings]
    if gaps[0] != gaps[-1] and min(gaps[0] + gaps[-1]) >= DAY:
        raise column.error(0, "may have its day or its month first: write it as 2024-01-31")
    # Only differences count. With day and month mixed up, a midnight would last a month.
    instants = min(readings, key=lambda own: max(own) - min(own))
    is_stopwatch = start is None and instants[0] < LONGEST_STOPWATCH
    zero = instants.pop() if is_given else 0 if is_stopwatch else instants[0]
    return [instant - zero for instant in instants]
