"""The readings of a case's gauges, as a table that grows."""

from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import AXES, Case


class Column(NamedTuple):
    place: int | slice
    unit: str


class History:
    """A row has the time, and then each gauge's value or components."""

    def __init__(self, case: Case) -> None:
        self.axes = list(AXES[: case.grid.ndim])
        self.columns, self.headings = {"time": Column(0, "s")}, ["time"]
        for name, gauge in (case.gauges or {}).items():
            first = len(self.headings)
            self.headings += [f"{name}_{a}" for a in self.axes] if gauge._is_vector else [name]
            place = slice(first, len(self.headings)) if gauge._is_vector else first
            self.columns[name] = Column(place, gauge._unit)
        self.clear()

    def clear(self) -> None:
        self._rows, self._count = np.empty((0, len(self.headings))), 0

    @property
    def table(self) -> Array:
        return self._rows[: self._count]

    def extend(self, times: Array, values: Array) -> None:
        end = self._count + len(times)
        if end > len(self._rows):
            self._rows = np.vstack([self.table, np.zeros((end, len(self.headings)))])
        self._rows[self._count : end, 0], self._rows[self._count : end, 1:] = times, values
        self._count = end

    def between(self, after: float, until: float) -> Array:
        times = self.table[:, 0]
        return self.table[
            np.searchsorted(times, after, "right") : np.searchsorted(times, until, "right")
        ]

    def dataset(self) -> Any:
        import xarray

        variables = {
            name: (("time", "component")[: values.ndim], values, {"units": column.unit})
            for name, column in self.columns.items()
            for values in [np.array(self.table[:, column.place])]
        }
        has_vectors = len(self.headings) > len(self.columns)
        return xarray.Dataset(variables, {"component": self.axes} if has_vectors else {})
