"""The signs that a table's times are not in seconds."""

import re

from .._errors import CaseError
from .cells import DAY

# The seconds in a unit, and the words for it.
_SECOND = r"s|se[ckg]s?|se[ckg][ou]nd\w{0,2}"
UNITS = {
    1e-9: f"n({_SECOND})|nano({_SECOND})",
    1e-6: f"[uµμ]({_SECOND})|mi[ck]ros?({_SECOND})",
    1e-3: f"m({_SECOND})|mill?is?({_SECOND})",
    60: r"min[sn]?|minuu?t\w{0,2}",
    3600: "h|hrs?|hours?|std|stunden?|heures?|horas?|ore|uur|uren",
    DAY: "d|days?|tage?n?|jours?|d[ií]as?|giorni|dagen|doy|m?jd|datenum",
    7 * DAY: "weeks?|wochen?",
    365.25 * DAY: "yrs?|years?|jahre?n?",
    1: _SECOND,
}
# What may stand in a heading's brackets, and is no unit.
NO_UNIT = re.compile(r"\W*|utc|gmt|local|epoch|unix|posix|rel(ative)?|abs(olute)?|elapsed")
DATE_HEADING = re.compile(r"(?<![a-z])(date|datum|fecha)", re.IGNORECASE)
# What these clocks show from the year 2000 to 2040, and the seconds in their units.
CLOCKS = {
    "a spreadsheet's days": (36526, 51136, DAY),
    "MATLAB's days": (730486, 745096, DAY),
    "Julian days": (2451544, 2466155, DAY),
    "epoch milliseconds": (9.4e11, 2.3e12, 1e-3),
    "epoch microseconds": (9.4e14, 2.3e15, 1e-6),
    "epoch nanoseconds": (9.4e17, 2.3e18, 1e-9),
}
# Under a heading that says "date", any number between these counts days: a spreadsheet's from 1927.
DAYS_OF_DATES = 1e4, 3e6
# Such as 20240131 or 202401311200.
PACKED_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d(\d{4}|\d{6})?")


def unit_in(heading: str) -> float | None:
    """The seconds in the unit of time that it names."""
    text = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower()
    words = re.findall(r"[^\W_]+", re.sub("of.?(day|year)", "", text))
    return next((u for u, own in UNITS.items() if any(re.fullmatch(own, w) for w in words)), None)


def require_seconds(heading: str, first: str, is_dated: bool) -> None:
    """Of a column of numbers that starts with `first`. `is_dated` is of its heading."""
    if (unit := unit_in(heading)) == 1:
        return
    if PACKED_DATE.fullmatch(first) and (is_dated or first[6:8] != "00"):
        raise CaseError(
            f"its first time, {first}, seems to be a date: write it as 2024-01-31 12:00:00, "
            "or give time_scale=1 if it is seconds"
        )
    if unit:
        raise CaseError(
            f"its heading says that the time is not in seconds: give time_scale={unit:.8g}"
        )
    for own in re.findall(r"[(\[]([^()\[\]]*)[)\]]", heading.lower()):
        if not NO_UNIT.fullmatch(own):
            raise CaseError(
                f"its time is in {own!r}, which is no unit that is known here: "
                "give the seconds in it as time_scale"
            )
    clocks = CLOCKS | ({"days": (*DAYS_OF_DATES, DAY)} if is_dated else {})
    for name, (low, high, seconds) in clocks.items():
        if low <= float(first) <= high:
            raise CaseError(
                f"its first time, {first}, seems to be a date in {name}: "
                f'give time_scale={seconds:g} and start="first", or time_scale=1 if it is seconds'
            )
