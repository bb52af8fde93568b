"""Turns each gauge into sums over cells, which the core takes after every step."""

import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._case import has_history, rules, upright_axis
from .._case.gauges import Discharge, Force, Level, Pressure, Velocity
from .._case.patches import face_areas, side_areas
from .._core import FACTORS
from .._errors import CaseError
from .._geometry import AXES, along
from .bodies import shown_values
from .solids import fixed_opening, opening_of_layer
from .stencil import beside, clearance_of, in_sight, on_sides
from .subdomain import Subdomain
from .thin_sides import hidden_columns

# As `Term` in csrc/gauges/args.h.
TERM = np.dtype([("weight", "f8"), ("cell", "i4", 3), ("factor", "i2", 2)])
# The passes that take the sums. That of a side is twice its axis, plus its end.
DRIFT, PLAIN = 7, 8
# One thread adds up at most this many terms.
TERMS_IN_A_ROW = 256
# The weight of the liquid beside the gas, in the pressure at the top of a closed tank.
LIQUID_AT_THE_TOP = 1e-6
# A column's bed ends where its cells open by less than this.
LEAST_RISE = 1e-3
# In cells. Less liquid on a raised solid is a film, and two beds that differ more have a cliff.
LEAST_POOL, CLIFF = 1, 2.5


class Reading(NamedTuple):
    """Each sum is a list of arrays of terms. `finish` takes the sums, in rows of samples.

    The force on a `body` needs none.
    """

    sums: list[list[Array]]
    finish: Callable[[Array], Array] = lambda sums: sums
    body: str | None = None
    # Of the first sums. The others are plain.
    passes: tuple[int, ...] = ()


def _terms(domain: Subdomain, corner: Any, weights: Any, first: str, second: str = "one") -> Array:
    """`weights` lies on the whole grid from a corner. The terms are those of this part's fluid."""
    weights = np.asarray(weights, float).reshape(np.shape(weights) or (1,) * len(corner))
    places = np.argwhere(weights)
    cells = places + corner - [span.start for span in domain.part.window]
    is_own = ((cells >= 0) & (cells < domain.part.cells)).all(1)
    places, cells = places[is_own], cells[is_own]
    if domain.case.obstacle is not None:
        is_fluid = domain.read("fluid")[tuple(cells.T)] > 0
        places, cells = places[is_fluid], cells[is_fluid]
    terms = np.zeros(len(cells), TERM)
    terms["weight"], terms["cell"][:, : len(corner)] = weights[tuple(places.T)], cells
    terms["factor"] = FACTORS.index(first), FACTORS.index(second)
    return terms


def _layer(domain: Subdomain, axis: int, index: int) -> tuple[list[int], Array]:
    """Its corner, and 1 where it is not all solid."""
    corner = [index * (d == axis) for d in range(domain.case.grid.ndim)]
    return corner, np.ceil(opening_of_layer(domain, axis, index))


def _between(domain: Subdomain, axis: int, x: float) -> list[tuple[int, float]]:
    """The two layers beside a place, with their weights."""
    places, weights = beside(domain, axis, x)
    return list(zip((places % domain.case.grid.shape[axis]).tolist(), weights))


def _bed(opening: Array) -> float:
    """In cells, the height of what stands on the floor. Beside an upright wall a column never opens
    wholly, and the bed counts by the share that does."""
    first = int(np.flatnonzero(opening)[0])
    top = first + int((np.append(np.diff(opening[first:]), 0) < LEAST_RISE).argmax())
    return float((1 - opening[:top] / opening[top]).sum())


class _Column(NamedTuple):
    """`beds` has the height in cells of the floor, and of each solid above it that has room over
    it. Each has the terms for the liquid from there up."""

    share: float
    beds: list[float]
    terms: list[Array]


def _column(domain: Subdomain, cell: tuple[int, ...], share: float) -> _Column | None:
    """A solid that lies above a bed is as wet as the nearest fluid."""
    grid = domain.case.grid
    window = [*(slice(k, k + 1) for k in cell), slice(0, grid.shape[-1])]
    fluid = domain.fluid_in(window).ravel()
    opening = fluid * fixed_opening(domain, window).ravel()
    if not share * opening.max() > 0:
        return None
    low_faces = fixed_opening(domain, window, -np.eye(grid.ndim)[-1] / 2).ravel()
    is_shut = np.append(True, (low_faces[1:] == 0) | (opening[:-1] == 0))
    beds, terms = [], []
    for first in np.flatnonzero(is_shut & (opening > 0)).tolist():
        beds.append(first + _bed(opening[first:]))
        places, heights = np.flatnonzero(fluid), np.zeros(len(fluid))
        heights[places] = np.diff((places + 1 - beds[-1]).clip(0), prepend=0)
        terms.append(
            _terms(domain, (*cell, 0), along(heights, grid.ndim - 1, grid.ndim), "fraction")
        )
    return _Column(share * opening.max(), beds, terms)


def _level(domain: Subdomain, gauge: Level) -> Reading:
    """A raised solid is the bed while liquid stands on it. Beside a cliff, the column on its other
    side has no say."""
    grid = domain.case.grid
    axes = [_between(domain, d, x) for d, x in gauge._places(grid).items()]
    hidden = hidden_columns(domain, tuple(gauge._places(grid).values()))
    corners = (tuple(zip(*own)) for own in itertools.product(*axes))
    found = [_column(domain, cell, math.prod(w)) for cell, w in corners if cell not in hidden]
    if not (columns := [own for own in found if own]):
        raise _inside_solid(domain)
    floor = max(columns, key=lambda own: (own.share, -own.beds[0])).beds[0]
    columns = [own for own in columns if abs(own.beds[0] - floor) < CLIFF]
    starts = np.cumsum([len(own.beds) for own in columns])[:-1]

    def finish(sums: Array) -> Array:
        levels = [
            np.where((depths >= LEAST_POOL) | (np.arange(len(own.beds)) == 0), depths + own.beds, 0)
            for own, depths in zip(columns, np.split(sums, starts, 1))
        ]
        mean = np.average([own.max(1) for own in levels], 0, [own.share for own in columns])
        return mean[:, None] * grid.spacing[-1]

    return Reading([[terms] for own in columns for terms in own.terms], finish)


def _inside_solid(domain: Subdomain) -> CaseError:
    return CaseError(f"it is inside {'a body or ' * bool(domain.case.bodies)}the obstacle")


def _stencil(domain: Subdomain, point: Any) -> tuple[list[tuple[Array, float]], Array, float]:
    """The fluid cells' places and weights, the mean way to the point, and its clearance."""
    start, solid = [span.start for span in domain.part.window], domain.solid
    own = []
    for cell, weight, way in in_sight(domain, point, domain.is_new):
        place = np.add(cell, start)
        is_shut = not fixed_opening(domain, [slice(k, k + 1) for k in place]).any()
        own.append((place, weight, way, solid[cell] or is_shut))
    cells = list(itertools.chain(*domain.part.everyone(own)))
    total = sum(weight for _, weight, _, is_solid in cells if not is_solid)
    if total == 0:
        raise _inside_solid(domain)
    fluid = [(cell, w / total, way) for cell, w, way, is_solid in cells if not is_solid]
    spacing = domain.case.grid.spacing
    clearances = [clearance_of(way, spacing) for _, _, way, is_solid in cells if is_solid]
    return (
        [own[:2] for own in fluid],
        np.sum([w * way for _, w, way in fluid], 0),
        min([1, *clearances]),
    )


def _pressure(domain: Subdomain, gauge: Pressure) -> Reading:
    """Across missing cells the pressure is hydrostatic."""
    cells, way, _ = _stencil(domain, gauge.point)
    factors = {"pressure": 1.0} | {f"weight_{axis}": x for axis, x in zip(AXES, way)}
    return Reading(
        [[_terms(domain, c, w * x, name) for c, w in cells for name, x in factors.items()]]
    )


def _velocity(domain: Subdomain, gauge: Velocity) -> Reading:
    cells, _, clearance = _stencil(domain, gauge.point)
    ndim = len(gauge.point)
    shift = on_sides(domain, gauge.point, np.zeros(ndim))
    factor = on_sides(domain, gauge.point, np.ones(ndim)) - shift
    sums = [[_terms(domain, c, w, f"velocity_{axis}") for c, w in cells] for axis in AXES[:ndim]]
    return Reading(sums, lambda own: clearance * (shift + factor * own))


def _discharge(domain: Subdomain, gauge: Discharge) -> Reading:
    """The flux that carried the liquid in the last step, so it balances the volume. That is of the
    step's middle, and the cells' own flow shows how much it has changed since."""
    grid = domain.case.grid
    ((axis, x),) = gauge._places(grid).items()
    name, h, count = AXES[axis], grid.spacing[axis], grid.shape[axis]
    flows, corner = [], np.arange(grid.ndim) == axis
    for index, share in _between(domain, axis, x):
        areas = share * face_areas(grid, axis, grid.centres[axis][index])
        # Only the faces know at once what a side lets through.
        share_of, speed = (
            ("fraction", "passage") if index in (0, count - 1) else ("liquid", "velocity")
        )
        flows.append(_terms(domain, index * corner, areas, share_of, f"{speed}_{name}"))
    index = min(int(x / h), count - 1)
    fluxes = [
        _terms(
            domain, index * corner, share * h * face_areas(grid, axis, face * h), f"{which}_{name}"
        )
        for which, face, share in (
            ("given", index, index + 1 - x / h),
            ("next", index + 1, x / h - index),
        )
    ]
    # This is 0 before the first step.
    has_stepped = np.zeros(1, TERM)
    has_stepped["weight"] = 1

    def finish(sums: Array) -> Array:
        flux, before, is_after_step, now = sums.T
        return np.where(is_after_step > 0, flux + (now - before) / 2, now)[:, None]

    return Reading([fluxes, flows, [has_stepped], flows], finish, passes=(DRIFT,) * 3)


def _top_pressure(domain: Subdomain) -> list[list[Array]]:
    """Two sums, whose ratio is the gas's pressure under the lid."""
    grid, up = domain.case.grid, upright_axis(domain.case)
    rise = -1 if domain.case.gravity_vector[up] > 0 else 1
    layers = (_layer(domain, up, index) for index in range(grid.shape[up])[::-rise])
    corner, fluid = next(layer for layer in layers if layer[1].any())

    def in_gas(name: str, factor: float) -> list[Array]:
        weights = ((1 + LIQUID_AT_THE_TOP) * factor, "open"), (-factor, "liquid")
        return [_terms(domain, corner, w * fluid, name, other) for w, other in weights]

    rest = in_gas(f"weight_{AXES[up]}", rise * grid.spacing[up] / 2)
    return [in_gas("pressure", 1) + rest, in_gas("one", 1)]


def _level_of_pressure(domain: Subdomain) -> Reading:
    """That from which forces count."""
    if any(rule.open for rule in rules(domain.case).values()):
        return Reading([[]])
    return Reading(_top_pressure(domain), lambda s: s[:, :1] / np.maximum(s[:, 1:], 1e-300))


def _force(domain: Subdomain, gauge: Force) -> Reading:
    if gauge.on in (domain.case.bodies or ()):
        return Reading([], body=gauge.on)
    grid, side, faces = domain.case.grid, gauge.on, domain.faces[gauge.on]
    axis, out = AXES.index(side[0]), 1 if side[1] == "+" else -1
    corner, fluid = _layer(domain, axis, (grid.shape[axis] - 1) * (out > 0))
    is_wall, bare = fluid * ~faces.is_open, f"{'high' if out > 0 else 'low'}_{side[0]}"
    areas = side_areas(grid, side) * is_wall
    volumes = face_areas(grid, axis, grid.centres[axis][-1 if out > 0 else 0]) * grid.spacing[axis]
    # The radial forces on a ring cancel.
    sums = [
        []
        if grid.axisymmetric and name == "x"
        else [_terms(domain, corner, is_wall * volumes / min(grid.spacing), f"given_{name}")]
        for name in AXES[: grid.ndim]
    ]
    level = _level_of_pressure(domain)
    normal = out * (np.arange(grid.ndim) == axis) * (not grid.axisymmetric or axis > 0)
    return Reading(
        [*sums, [_terms(domain, corner, areas, bare)], *level.sums],
        lambda s: (
            s[:, : grid.ndim] - level.finish(s[:, grid.ndim + 1 :]) * s[:, [grid.ndim]] * normal
        ),
        passes=(2 * axis + (out > 0),) * grid.ndim,
    )


READINGS: dict[type, Any] = {
    Level: _level,
    Pressure: _pressure,
    Velocity: _velocity,
    Discharge: _discharge,
    Force: _force,
}


class Readout(NamedTuple):
    """With bodies, the last reading is the pressure's level. `first_rows` says where each sum
    begins among the core's, and `bodies` where each body is among its."""

    gauges: list[Reading]
    first_rows: Array
    bodies: dict[str, int]
    ndim: int

    def readings(self, rows: Array, states: Array) -> Array:
        sums = np.add.reduceat(rows, self.first_rows, axis=1)
        ends = itertools.accumulate(len(gauge.sums) for gauge in self.gauges)
        values = [g.finish(sums[:, end - len(g.sums) : end]) for g, end in zip(self.gauges, ends)]
        if not self.bodies:
            return np.hstack(values)
        level = values.pop()
        shown = {
            name: shown_values(states[:, k], self.ndim, level) for name, k in self.bodies.items()
        }
        for k, gauge in enumerate(self.gauges):
            if gauge.body is not None:
                values[k] = np.split(shown[gauge.body], 3, axis=1)[2][:, : self.ndim]
        return np.hstack([*values, *shown.values()])


def attach_gauges(domain: Subdomain) -> Readout | None:
    gauges = []
    for name, gauge in (domain.case.gauges or {}).items():
        try:
            gauges.append(READINGS[type(gauge)](domain, gauge))
        except CaseError as error:
            raise CaseError(f"gauge {name!r}: {error}") from None
    if not has_history(domain.case):
        return None
    gauges += [_level_of_pressure(domain)] if domain.case.bodies else []
    sums = [np.concatenate([np.zeros(0, TERM), *own]) for gauge in gauges for own in gauge.sums]
    # Every process has as many rows, so that their buffers fill at the same step.
    rows = np.max(domain.part.everyone([len(own) // TERMS_IN_A_ROW + 1 for own in sums]), 0)
    sizes = [len(piece) for own, count in zip(sums, rows) for piece in np.array_split(own, count)]
    passes = [[*own.passes, *[PLAIN] * len(own.sums)][: len(own.sums)] for own in gauges]
    domain.solver.add_gauges(
        np.concatenate(sums),
        np.cumsum([0, *sizes], dtype=np.int64),
        np.array([*itertools.chain(*passes)], np.uint8).repeat(rows),
    )
    places = {own.name: k for k, own in enumerate(domain.bodies)}
    return Readout(
        [gauge._replace(sums=[[]] * len(gauge.sums)) for gauge in gauges],
        np.cumsum(rows) - rows,
        {name: places[name] for name in domain.case.bodies or ()},
        domain.case.grid.ndim,
    )
