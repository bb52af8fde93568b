"""The readings of a case's gauges and the states of its bodies, as a table that grows."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import Case
from .._case.bodies import QUANTITIES
from .._geometry import AXES

if TYPE_CHECKING:
    import xarray

# Samples become rows when they are read, or when this many bursts of them wait.
MOST_WAITING = 256
# A step keeps its length to this share when the clock is set: 1 ms does at 1e9 s.
STEP_LIKENESS = 1e-3


class Column(NamedTuple):
    place: int | slice
    unit: str


class History:
    """A row has the time, each gauge's value or components, and then each body's state.

    A row is never written twice, so a view of the table stays as it was for whoever holds it.
    """

    def __init__(self, case: Case) -> None:
        self.axes = list(AXES[: case.grid.ndim])
        self.columns, self.headings = {"time": Column(0, "s")}, ["time"]
        for name, gauge in (case.gauges or {}).items():
            self._add_column(name, gauge._unit, gauge._is_vector)
        for name in case.bodies or ():
            for k, (own, unit) in enumerate(QUANTITIES.items()):
                self._add_column(f"{name}_{own}", unit, k % 2 == 0 or case.grid.ndim == 3)
        self.clear()

    def _add_column(self, name: str, unit: str, is_vector: bool) -> None:
        first = len(self.headings)
        self.headings += [f"{name}_{axis}" for axis in self.axes] if is_vector else [name]
        self.columns[name] = Column(slice(first, len(self.headings)) if is_vector else first, unit)

    def clear(self) -> None:
        self._rows, self._count = np.empty((0, len(self.headings))), 0
        self._waiting: list[tuple[Array, ...]] = []
        self._convert: Any = None

    def __getstate__(self) -> dict[str, Any]:
        """A copy has no samples waiting, so another thread may read it."""
        return vars(self) | {
            "_rows": self.table,
            "_count": len(self.table),
            "_waiting": [],
            "_convert": None,
        }

    @property
    def table(self) -> Array:
        """A read-only view."""
        self._catch_up()
        return np.lib.stride_tricks.as_strided(self._rows[: self._count], writeable=False)

    def extend_later(self, convert: Callable[..., Array], times: Array, *samples: Array) -> None:
        """`convert(*samples)` gives the values."""
        self._convert = convert
        self._waiting += [(times, *samples)] if len(times) else []
        if len(self._waiting) >= MOST_WAITING:
            self._catch_up()

    def _catch_up(self) -> None:
        if self._waiting:
            (times, *samples), self._waiting = map(np.concatenate, zip(*self._waiting)), []
            self.extend(times, self._convert(*samples))

    def _move_to(self, capacity: int) -> None:
        """Each column of the new table is contiguous."""
        rows = np.empty((capacity, len(self.headings)), order="F")
        rows[: self._count] = self._rows[: self._count]
        self._rows = rows

    def extend(self, times: Array, values: Array) -> None:
        end = len(self.table) + len(times)
        if end > len(self._rows):
            self._move_to(self._count + end)
        self._rows[self._count : end, 0], self._rows[self._count : end, 1:] = times, values
        self._count = end

    def end_at(self, time: float) -> None:
        """Shifts the readings so that their times rise to this one."""
        old = self.table[:, 0]
        if not len(old) or (old[-1] == time and (np.diff(old) > 0).all()):
            return
        times = old - old[-1] + time
        # A later clock is coarser, and may give two readings the same time.
        for k in range(np.flatnonzero(np.diff(times) <= 0).max(initial=-1), -1, -1):
            times[k] = min(times[k], math.nextafter(times[k + 1], -math.inf))
        self._move_to(len(self._rows))
        self._rows[: self._count, 0] = times

    def rows_until(self, time: float) -> int:
        return int(np.searchsorted(self.table[:, 0], time, "right"))

    def rows_in(self, stored: Array, time: float) -> int:
        """How many of the rows a file has, whose own are `stored` up to its frame at `time`.

        The clock may have been set since, so the last of those is known by its values and its step.
        """
        table, by_time = self.table, self.rows_until(time)
        if not len(stored):
            return by_time
        is_same = (table[:, 1:] == stored[-1, 1:]).all(1)
        if is_same[:by_time][-1:].any() and table[by_time - 1, 0] == stored[-1, 0]:
            return by_time
        if len(stored) > 1:
            steps, last = np.diff(table[:, 0], prepend=np.nan), stored[-1, 0] - stored[-2, 0]
            is_same &= np.isclose(steps, last, STEP_LIKENESS, 0)
        counts = np.flatnonzero(is_same) + 1
        return int(counts[abs(counts - len(stored)).argmin()]) if len(counts) else by_time

    def dataset(self) -> "xarray.Dataset":
        """Of views, so that its cost does not grow with the run."""
        import pandas
        import xarray

        table = self.table
        variables = {
            name: (("time", "component")[: values.ndim], values, {"units": column.unit})
            for name, column in self.columns.items()
            for values in [table[:, column.place]]
        }
        variables["time"] = ("time",), pandas.Index(table[:, 0], copy=False), {"units": "s"}
        has_vectors = len(self.headings) > len(self.columns)
        return xarray.Dataset(variables, {"component": self.axes} if has_vectors else {})
