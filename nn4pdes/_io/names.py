"""What files call a history's variables. A name changes only where a format cannot hold it."""

import hashlib
import unicodedata
from collections.abc import Iterable

from .._base.spreadsheet import as_text
from .._engine.history import History

# NetCDF's NC_MAX_NAME is 256, but its library cannot read a name of that very length.
MOST_NETCDF_BYTES = 255
# A name that is cut keeps this many of its last characters, which hold a body's quantity.
KEPT_ENDING = 9


def _distinct(wanted: dict[str, str]) -> dict[str, str]:
    """Names that need no change come first. Another gets a number if it would be one of those."""
    found = {name: name for name, own in wanted.items() if own == name}
    taken = set(found)
    for name in sorted(wanted.keys() - taken):
        own, count = wanted[name], 1
        while own in taken:
            own = f"{wanted[name]}~{(count := count + 1)}"
        taken.add(own)
        found[name] = own
    return {name: found[name] for name in wanted}


def _for_netcdf(name: str) -> str:
    normal = unicodedata.normalize("NFC", name)
    # One that changes leaves room for a number.
    room = MOST_NETCDF_BYTES - (normal != name) * 6
    if len(normal.encode()) <= room:
        return normal
    ending = f"~{hashlib.sha256(name.encode()).hexdigest()[:8]}~{normal[-KEPT_ENDING:]}"
    start = normal.encode()[: MOST_NETCDF_BYTES - 6 - len(ending.encode())]
    return start.decode(errors="ignore") + ending


def netcdf_names(names: Iterable[str]) -> dict[str, str]:
    """Each in Unicode's composed form, and short enough in UTF-8."""
    return _distinct({name: _for_netcdf(name) for name in names})


def _as_heading(name: str) -> str:
    """In many countries a spreadsheet starts a new cell at a semicolon."""
    return ";".join(map(as_text, name.split(";")))


def csv_headings(history: History) -> list[str]:
    """One for each column. If a gauge is named u_x, the components of u are u[x] and u[y]."""
    names = _distinct({name: _as_heading(name) for name in history.columns})
    taken = {names[name] for name, own in history.columns.items() if isinstance(own.place, int)}
    headings = []
    for name, column in history.columns.items():
        if isinstance(column.place, int):
            headings.append(names[name])
            continue
        own = [f"{names[name]}_{axis}" for axis in history.axes]
        depth = 0
        while taken.intersection(own):
            depth += 1
            own = [f"{names[name]}{'[' * depth}{axis}{']' * depth}" for axis in history.axes]
        headings += own
    return headings
