"""Turns each gauge into sums over cells, which the core takes after every step."""

import itertools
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
from .stencil import around, beside, clearance_of, on_sides
from .subdomain import Subdomain

# As `Term` in csrc/kernels.h.
TERM = np.dtype([("weight", "f8"), ("cell", "i4", 3), ("factor", "i2", 2)])
# One thread adds up at most this many terms.
TERMS_IN_A_ROW = 256
# The weight of the liquid beside the gas, in the pressure at the top of a closed tank.
LIQUID_AT_THE_TOP = 1e-6


class Reading(NamedTuple):
    """Each sum is a list of arrays of terms. `finish` takes the sums, in rows of samples.

    The force on a `body` needs none.
    """

    sums: list[list[Array]]
    finish: Callable[[Array], Array] = lambda sums: sums
    body: str | None = None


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


def _level(domain: Subdomain, gauge: Level) -> Reading:
    """What stands on the floor is under the surface. Any other obstacle is as wet as the cell above
    it, and any other body as the nearest fluid."""
    grid, terms, bed, total = domain.case.grid, [], 0.0, 0.0
    axes = [_between(domain, d, x) for d, x in gauge._places(grid).items()]
    for corners in itertools.product(*axes):
        cell, shares = zip(*corners)
        window = [*(slice(k, k + 1) for k in cell), slice(0, grid.shape[-1])]
        fluid, opening = (
            np.flatnonzero(domain.fluid_in(window)),
            fixed_opening(domain, window).ravel(),
        )
        if not (opening[fluid].any() and (share := np.prod(shares)) > 0):
            continue
        heights = np.zeros(grid.shape[-1])
        heights[fluid] = np.diff(fluid, prepend=fluid[0] - 1)
        in_bed = np.cumprod((opening < 1) | (heights == 0))
        for factor, own in (("liquid", heights * in_bed), ("fraction", heights * (1 - in_bed))):
            terms.append(
                _terms(domain, (*cell, 0), along(share * own, grid.ndim - 1, grid.ndim), factor)
            )
        bed, total = bed + share * (fluid[0] + (heights * in_bed) @ (1 - opening)), total + share
    if not total:
        raise _inside_solid(domain)
    return Reading([terms], lambda sums: (sums + bed) * (grid.spacing[-1] / total))


def _inside_solid(domain: Subdomain) -> CaseError:
    return CaseError(f"it is inside {'a body or ' * bool(domain.case.bodies)}the obstacle")


def _stencil(domain: Subdomain, point: Any) -> tuple[list[tuple[Array, float]], Array, float]:
    """The fluid cells' places and weights, the mean way to the point, and its clearance."""
    start, solid = [span.start for span in domain.part.window], domain.solid
    own = []
    for cell, weight, way in around(domain, point).values():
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
    grid = domain.case.grid
    ((axis, x),) = gauge._places(grid).items()
    terms = []
    for index, share in _between(domain, axis, x):
        areas = share * face_areas(grid, axis, grid.centres[axis][index])
        corner = [index * (d == axis) for d in range(grid.ndim)]
        # Only the faces know at once what a side lets through.
        is_end = index in (0, grid.shape[axis] - 1)
        share_of, speed = ("fraction", "passage") if is_end else ("liquid", "velocity")
        terms.append(_terms(domain, corner, areas, share_of, f"{speed}_{AXES[axis]}"))
    return Reading([terms])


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
    areas, h = side_areas(grid, side) * fluid * ~faces.is_open, grid.spacing[axis]
    wall = next((own.rule.velocity for own in faces.patches if not own.rule.crossed), (0,) * 3)
    sums, bare = [], f"{'high' if out > 0 else 'low'}_{side[0]}"
    for d, name in enumerate(AXES[: grid.ndim]):
        parts = [
            (areas * faces.wall_grip / h * x, "viscosity", own)
            for x, own in ((1, f"velocity_{name}"), (-wall[d], "one"))
        ]
        if d == axis:
            parts = [(out * areas, "pressure", bare), (areas * h / 2, f"weight_{name}", bare)]
        # The radial forces on a ring cancel.
        sums.append(
            [] if grid.axisymmetric and d == 0 else [_terms(domain, corner, *p) for p in parts]
        )
    level = _level_of_pressure(domain)
    normal = out * (np.arange(grid.ndim) == axis) * (not grid.axisymmetric or axis > 0)
    return Reading(
        [*sums, [_terms(domain, corner, areas, bare)], *level.sums],
        lambda s: (
            s[:, : grid.ndim] - level.finish(s[:, grid.ndim + 1 :]) * s[:, [grid.ndim]] * normal
        ),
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
    domain.solver.add_gauges(np.concatenate(sums), np.cumsum([0, *sizes], dtype=np.int64))
    places = {own.name: k for k, own in enumerate(domain.bodies)}
    return Readout(
        [gauge._replace(sums=[[]] * len(gauge.sums)) for gauge in gauges],
        np.cumsum(rows) - rows,
        {name: places[name] for name in domain.case.bodies or ()},
        domain.case.grid.ndim,
    )
