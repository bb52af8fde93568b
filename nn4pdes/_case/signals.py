"""Values that vary in time, and the motion that they describe."""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base import Array, PathLike, Vector, check
from .._errors import CaseError
from .._geometry.grid import Grid
from .._logs import read_log
from .interpolation import KINDS, STEPS_IN_A_PERIOD, piecewise_cubic

# In seconds. A table that starts this long after the clock may be on a logger's own clock, and one
# that starts `OTHER_CLOCK` after it, 11 days, surely is.
LATE_START, OTHER_CLOCK = 300.0, 1e6
# A run that covers under this share of the wait for such a table is not on its way there.
LEAST_APPROACH = 0.1


def _value(name: str, value: object) -> float | Vector:
    if check.is_number(value) or isinstance(value, str):
        return check.number(name, value)
    return check.vector(name, value)


@dataclass(frozen=True)
class Harmonic:
    """`amplitude` × sin(2πt / `period` + `phase`), faded in over the first `ramp` seconds.

    The amplitude may be a vector.
    """

    amplitude: float | Vector
    period: float
    phase: float = 0.0
    ramp: float = 0.0

    def __post_init__(self) -> None:
        check.settle(
            self,
            amplitude=_value("Harmonic amplitude", self.amplitude),
            period=check.positive("Harmonic period", self.period),
            phase=check.number("Harmonic phase", self.phase),
            ramp=check.number("Harmonic ramp", self.ramp, 0),
        )

    def __call__(self, time: ArrayLike) -> Any:
        """The value at a time, or at each of many."""
        time = np.asarray(time, float)
        x = (time / self.ramp).clip(0, 1) if self.ramp else 1
        factor = (
            x**3 * (10 + x * (6 * x - 15)) * np.sin(2 * np.pi * time / self.period + self.phase)
        )
        return np.multiply.outer(factor, self.amplitude)

    @property
    def _longest_step(self) -> float:
        return self.period / STEPS_IN_A_PERIOD


@dataclass(frozen=True, repr=False)
class Series:
    """A curve through `values` at `times`. Outside those it keeps its end values.

    The values may be vectors, in rows. A `kind` of "monotone" is a cubic that never leaves the
    range of the two rows beside it. "spline" is the smooth cubic, which may. "linear" joins the
    rows by straight lines, and "step" keeps each value until the next time.
    """

    times: Sequence[float]
    values: Sequence[Any]
    kind: str = check.optional("monotone")

    def __post_init__(self) -> None:
        times = check.field("Series times", self.times).astype(float)
        values = check.field("Series values", self.values).astype(float)
        if times.ndim != 1 or len(times) < 2:
            raise CaseError("Series times must be a list of at least two numbers")
        if values.shape not in [times.shape, (len(times), 2), (len(times), 3)]:
            raise CaseError(
                f"Series needs a number or a vector for each of its {len(times)} times, "
                f"not values of shape {values.shape}"
            )
        for k in np.flatnonzero(times[1:] <= times[:-1])[:1]:
            raise CaseError(
                f"Series times must rise, but {times[k + 1]:.15g} follows {times[k]:.15g}"
            )
        kind = check.choice("kind of Series:", self.kind, KINDS)
        check.settle(self, times=check.as_tuples(times), values=check.as_tuples(values), kind=kind)
        if not np.isfinite(self._spline.c).all():
            raise CaseError("Series values change too fast for their times")

    @classmethod
    def from_csv(
        cls,
        path: PathLike,
        columns: str | int | Sequence[str | int] | None = None,
        time: str | int | None = None,
        scale: float | Vector = 1.0,
        kind: str = "monotone",
        *,
        start: float | str | None = None,
        time_scale: float | None = None,
        decimal: str | None = None,
    ) -> "Series":
        """From a table as a logger or a spreadsheet saves it.

        The file may be compressed with gzip, bzip2 or xz.

        `time` and `columns` pick columns by their headings, or by number from 0. By default the
        time is the first that does not just number the rows, and the rest are the value. The values
        are multiplied by `scale`. A vector as `scale` makes a vector of one column, or scales each
        column by its own number, which is then not 0.

        `start` is the table's time at which the run's clock shows 0, or "first" for its first row.
        That is the default for timestamps. `time_scale` is the seconds in the table's unit of time.
        `decimal` is "." or ",", for a table that leaves a doubt.
        """
        table = read_log(path, time, columns, start, time_scale, decimal)
        values, factor = table[:, 1:], _value("scale", scale)
        if isinstance(factor, tuple) and values.shape[1] not in (1, len(factor)):
            raise CaseError(f"scale has {len(factor)} numbers, for {values.shape[1]} columns")
        if isinstance(factor, tuple) and values.shape[1] > 1 and 0 in factor:
            raise CaseError(
                f"a scale with a 0 in it makes a vector of one column, but {path} gives "
                f"{values.shape[1]}: pick one as `columns`"
            )
        values = values * factor + 0.0
        return cls(table[:, 0], values[:, 0] if values.shape[1] == 1 else values, kind)  # type: ignore[arg-type]

    @functools.cached_property
    def _table(self) -> tuple[Array, Array]:
        return np.array(self.times), np.array(self.values)

    @functools.cached_property
    def _spline(self) -> Any:
        try:
            with np.errstate(all="ignore"):
                return piecewise_cubic(*self._table, self.kind)
        except (ValueError, np.linalg.LinAlgError):
            raise CaseError("Series values change too fast for their times") from None

    def __call__(self, time: ArrayLike) -> Any:
        """The value at a time, or at each of many."""
        times, values = self._table
        time = np.clip(time, times[0], times[-1])
        found = self._spline(time)
        if self.kind != "spline":
            # This takes off rounding, and gives the last row its own value.
            row = times.searchsorted(time, "right") - 1
            beside = values[[row, np.minimum(row + 1, len(times) - 1)],]
            found = found.clip(beside.min(0), beside.max(0))
        return found[()]

    def __getstate__(self) -> dict[str, Any]:
        return {"times": self.times, "values": self.values, "kind": self.kind}

    def __repr__(self) -> str:
        kind = "" if self.kind == "monotone" else f", {self.kind}"
        span = f"from {self.times[0]:.10g} to {self.times[-1]:.10g} s"
        return f"Series({len(self.times)} values, {span}{kind})"


Signal: TypeAlias = float | Vector | Callable[[float], Any]


def is_function(value: object) -> bool:
    """Whether it is the user's own code, which no file can hold."""
    return callable(value) and not isinstance(value, Harmonic | Series)


def checked_signal(name: str, value: Any) -> Signal:
    return value if callable(value) else _value(name, value)


def value_at(name: str, signal: Signal, time: float) -> float | Vector:
    if not callable(signal):
        return signal
    try:
        value = signal(time)
    except Exception as error:
        raise CaseError(f"the function for {name} failed at t = {time:g} s: {error!r}") from error
    return _value(f"{name} at t = {time:g} s", value)


def require_width(name: str, signal: Signal, widths: tuple[int, ...], wanted: str) -> None:
    """A width of 0 is a plain number."""
    value = value_at(name, signal, 0.0)
    if (len(value) if isinstance(value, tuple) else 0) not in widths:
        message = f"{name} must be {wanted}, not {check.shown(value)}"
        if isinstance(signal, Series) and not isinstance(value, tuple):
            along = (1,) + (0,) * (max(widths) - 1)
            message = (
                f"{name} must be {wanted}, but its Series has one column. Give it a direction, "
                f"with from_csv(..., scale={along}) or Series(times, np.outer(values, {along}))"
            )
        raise CaseError(message)


def require_tables_in_reach(signals: Iterable[Any], now: float, until: float | None = None) -> None:
    """Refuses a table whose times are on another clock, and so would never act.

    `until` is the end of the run, if that is known.
    """
    for table in (own for own in signals if isinstance(own, Series)):
        first, last = table.times[0], table.times[-1]
        # A table that the run has passed is in order, unless it ended before a time of 0.
        distance = max(first - now, min(now, 0) - last)
        if until is None:
            is_far = distance > OTHER_CLOCK
        else:
            is_far = distance > LATE_START and until - now < LEAST_APPROACH * distance
        if is_far and distance > last - first and np.ptp(table._table[1], axis=0).any():
            raise CaseError(
                f"{table!r} lies {distance:.3g} s from the run's time of {now:.10g} s, so it would "
                "not act. Count its times from its first row, with times - times[0] or "
                'from_csv(..., start="first"). If the wait is meant, add a row at the start'
            )


def usual_values(name: str, signal: Signal) -> Array:
    """In rows, values that show which components it has. A function is only known at the start."""
    if isinstance(signal, Harmonic | Series):
        return np.array([signal.amplitude] if isinstance(signal, Harmonic) else signal.values)
    return np.array([value_at(name, signal, 0.0)])


@dataclass(frozen=True)
class Motion:
    """A displacement in metres and a rotation in radians, each a signal.

    The rotation is anticlockwise in 2D, and a rotation vector in 3D. It is about the point `about`,
    which moves with the displacement. By default that is a tank's centre, or a body's.
    """

    translation: Signal | None = None
    rotation: Signal | None = None
    about: Vector | None = None

    def __post_init__(self) -> None:
        for name in ("translation", "rotation"):
            if (value := getattr(self, name)) is not None:
                check.settle(self, **{name: checked_signal(f"Motion {name}", value)})
            if isinstance(value, Series) and value.kind == "step":
                raise CaseError(
                    f'a Series of kind "step" cannot be a Motion\'s {name}: it would jump '
                    'from place to place. Use "linear" or "monotone", and give each move a duration'
                )
        if self.about is not None:
            check.settle(self, about=check.vector("Motion about", self.about))


def require_axial(name: str, signal: Signal, grid: Grid) -> None:
    if grid.axisymmetric and (values := usual_values(name, signal)).ndim > 1 and values[:, 0].any():
        raise CaseError(f"{name} must lie along the axis of an axisymmetric grid")


def check_motion(name: str, motion: Motion, grid: Grid) -> None:
    ndim = grid.ndim
    if motion.about is not None:
        check.vector(f"{name}'s about", motion.about, (ndim,))
    if motion.translation is not None:
        require_width(f"{name}'s translation", motion.translation, (ndim,), f"{ndim} numbers")
        require_axial(f"{name}'s translation", motion.translation, grid)
    if motion.rotation is None:
        return
    if grid.axisymmetric:
        raise CaseError(
            f"an axisymmetric flow has no swirl, so {name} can have no rotation: use a 3D grid"
        )
    wanted = "an angle" if ndim == 2 else "a rotation vector of 3 numbers"
    require_width(f"{name}'s rotation", motion.rotation, (0 if ndim == 2 else 3,), wanted)
