"""Ready-made cases. Vary any of them with `dataclasses.replace`."""

import dataclasses
import math
from typing import Any, NamedTuple

from . import gauges
from ._base import check
from ._case import Case, Fluid, Scheme
from ._case.bodies import Body
from ._case.boundaries import NoSlip, Open
from ._case.parts import WATER
from ._case.signals import Harmonic, Motion
from ._case.waves import Beach, Waves
from ._errors import CaseError
from ._geometry import AXES, Grid, side_names
from ._geometry.shapes import Box, Sphere
from ._wave_theory.layers import Layers

__all__ = [
    "adelsberger",
    "dam_break",
    "floating_box",
    "hysing",
    "paper_bubble",
    "paper_end_time",
    "paper_model",
    "rising_bubble",
    "sloshing",
    "wave_tank",
]

_TANK = 0.512


def _varied(case: Case, changes: dict[str, Any]) -> Case:
    """Any field of Case or of Scheme may be given by name."""
    scheme_names = [field.name for field in dataclasses.fields(Scheme)]
    case_names = [field.name for field in dataclasses.fields(Case)]
    for name in changes.keys() - {*scheme_names, *case_names}:
        raise check.unknown("argument", name, case_names + scheme_names)
    case = dataclasses.replace(case, **{k: v for k, v in changes.items() if k in case_names})
    scheme = {k: v for k, v in changes.items() if k in scheme_names}
    return dataclasses.replace(case, scheme=dataclasses.replace(case.scheme, **scheme))


def dam_break(
    cells: int | None = None,
    ndim: int = 2,
    width: float | None = None,
    height: float | None = None,
    size: float = _TANK,
    **changes: Any,
) -> Case:
    """A water column in the corner of a square or cubic tank with an open top.

    By default it is 0.064 × 0.128 m on 128² cells, or 0.128 × 0.128 × 0.384 m on 64³.
    """
    ndim, size = check.integer("ndim", ndim, 2, 3), check.positive("size", size)
    cells = check.integer("cells", (128 if ndim == 2 else 64) if cells is None else cells, 1)
    width = check.positive("width", size / (8 if ndim == 2 else 4) if width is None else width)
    height = check.positive("height", ndim * width if height is None else height)
    case = Case(
        grid=Grid((cells,) * ndim, (size,) * ndim),
        fill=Box((0,) * ndim, (width,) * (ndim - 1) + (height,)),
        boundaries={AXES[ndim - 1] + "+": Open()},
    )
    return _varied(case, changes)


def rising_bubble(
    diameter: float = 1e-3,
    cells_per_diameter: int = 32,
    width: float = 4.0,
    height: float = 32.0,
    axisymmetric: bool = True,
    **changes: Any,
) -> Case:
    """An air bubble at rest in clean water at 20 °C, two diameters above the floor.

    The slip walls are `width` diameters from its axis, and the tank is `height` diameters tall.
    """
    diameter = check.positive("diameter", diameter)
    resolution = check.integer("cells_per_diameter", cells_per_diameter, 2)
    across = round(check.number("width", width, 1, 2**53) * resolution)
    up = round(check.number("height", height, 3, 2**53) * resolution)
    h = diameter / resolution
    shape = (across, up) if axisymmetric else (2 * across, 2 * across, up)
    centre = (0.0,) if axisymmetric else (across * h, across * h)
    case = Case(
        grid=Grid(shape, tuple(count * h for count in shape), axisymmetric),
        liquid=Fluid(998.21, 1.002e-3),
        gas=Fluid(1.2041, 1.81e-5),
        surface_tension=0.07275,
        fill=~Sphere((*centre, 2 * diameter), diameter / 2),
    )
    return _varied(case, changes)


def hysing(case: int = 1, cells: int = 80, **changes: Any) -> Case:
    """The 2D bubbles of Hysing et al. (2009), with `cells` across. They run to t = 3."""
    first = check.integer("the Hysing case", case, 1, 2) == 1
    cells = check.integer("cells", cells, 1)
    result = Case(
        grid=Grid((cells, 2 * cells), (1.0, 2.0)),
        liquid=Fluid(1000.0, 10.0),
        gas=Fluid(100.0, 1.0) if first else Fluid(1.0, 0.1),
        surface_tension=24.5 if first else 1.96,
        gravity=0.98,
        fill=~Sphere((0.5, 0.5), 0.25),
        boundaries={"y-": NoSlip(), "y+": NoSlip()},
    )
    return _varied(result, changes)


def adelsberger(cells: int = 64, **changes: Any) -> Case:
    """The 3D bubble of Adelsberger et al. (2014), case 1. It runs to t = 3."""
    cells = check.integer("cells", cells, 1)
    case = dataclasses.replace(
        hysing(1),
        grid=Grid((cells, cells, 2 * cells), (1.0, 1.0, 2.0)),
        fill=~Sphere((0.5, 0.5, 0.5), 0.25),
        boundaries={side: NoSlip() for side in side_names(3)},
    )
    return _varied(case, changes)


def sloshing(
    cells: int = 100,
    length: float = 1.0,
    depth: float = 0.3,
    amplitude: float = 0.01,
    period: float | None = None,
    **changes: Any,
) -> Case:
    """Water in a closed 2D tank, twice as high as it is deep, that sways by `amplitude` metres.

    There are `cells` along it. By default the period is that of the water's slowest mode. The
    gauges are the level at each end, and the force on the right wall.
    """
    cells, length = check.integer("cells", cells, 1), check.positive("length", length)
    depth, k = check.positive("depth", depth), math.pi / length
    if period is None:
        period = 2 * math.pi / math.sqrt(Case.gravity * k * math.tanh(k * depth))  # type: ignore[operator]
    sway = Harmonic(
        (check.number("amplitude", amplitude), 0), period, ramp=check.positive("period", period)
    )
    case = Case(
        grid=Grid((cells, max(round(2 * depth * cells / length), 2)), (length, 2 * depth)),
        fill=Box((0, 0), (length, depth)),
        frame=Motion(sway),
        gauges={"left": gauges.Level(0), "right": gauges.Level(length), "load": gauges.Force("x+")},
    )
    return _varied(case, changes)


def _wavelength(waves: Waves) -> float:
    """With no gas. Air makes it a little shorter."""
    return waves._sea_in(Layers(waves.depth, Case.gravity)).length  # type: ignore[arg-type]


def wave_tank(
    cells_per_height: float = 6,
    height: float = 0.06,
    period: float = 1.2,
    depth: float = 0.4,
    wavelengths: float = 3,
    **changes: Any,
) -> Case:
    """Regular waves in a 2D flume, with `wavelengths` of free water before a beach.

    The cells are twice as long as they are high. The gauges are the level at the start, the middle
    and the end of the free water.
    """
    waves = Waves(height, period, depth)
    h = waves.height / check.positive("cells_per_height", cells_per_height)
    zone = _wavelength(waves)
    free = check.positive("wavelengths", wavelengths) * zone
    size = (2 * zone + free, depth + max(2.5 * waves.height, 8 * h))
    places = {"start": zone, "middle": zone + free / 2, "end": zone + free}
    case = Case(
        grid=Grid((max(round(size[0] / h / 2), 1), max(round(size[1] / h), 1)), size),
        fill=Box((0, 0), (size[0], depth)),
        boundaries={"x-": waves, "x+": Beach(depth, zone), "y+": Open()},
        gauges={name: gauges.Level(x) for name, x in places.items()},
    )
    return _varied(case, changes)


def floating_box(
    cells_per_height: float = 20,
    height: float = 0.04,
    period: float = 1.2,
    density: float = 500,
    **changes: Any,
) -> Case:
    """The box of Ren et al. (2015), 0.3 m long and 0.2 m high, in regular waves on 0.4 m of water.

    It starts at rest, a wavelength beyond the zone that makes the waves. `cells_per_height` span
    the box, and `height` is that of the waves. The gauge is the level halfway to the box.
    """
    depth, size = 0.4, (0.3, 0.2)
    waves, h = (
        Waves(height, period, depth),
        size[1] / check.positive("cells_per_height", cells_per_height),
    )
    zone = _wavelength(waves)
    shape = (math.ceil(4 * zone / h), math.ceil((depth + size[1] + 1.5 * waves.height) / h) + 2)
    bottom = depth - size[1] * min(check.positive("density", density) / WATER.density, 1)
    box = Box((2 * zone - size[0] / 2, bottom), (2 * zone + size[0] / 2, bottom + size[1]))
    case = Case(
        grid=Grid(shape, (shape[0] * h, shape[1] * h)),
        fill=Box((0, 0), (shape[0] * h, depth)),
        boundaries={"x-": waves, "x+": Beach(depth, zone), "y+": Open()},
        bodies={"box": Body(box, density=density)},
        gauges={"ahead": gauges.Level(1.5 * zone)},
    )
    return _varied(case, changes)


class _Model(NamedTuple):
    shape: tuple[int, ...]
    column: tuple[float, ...]
    diffusion_order: int
    order: int
    end: float


_MODELS = {
    1: _Model((512, 512), (0.064, 0.128), 1, 1, 0.5),
    2: _Model((1024, 64, 1024), (0.128, 0.032, 0.256), 1, 1, 1.0),
    3: _Model((1024, 64, 1024), (0.128, 0.032, 0.256), 1, 1, 0.6),
    4: _Model((1024, 64, 1024), (0.128, 0.032, 0.256), 2, 2, 1.0),
    5: _Model((1024, 64, 1024), (0.128, 0.032, 0.256), 1, 2, 1.0),
    6: _Model((1024, 64, 1024), (0.128, 0.032, 0.256), 1, 3, 1.0),
    7: _Model((1024, 256, 1024), (0.128, 0.128, 0.256), 1, 2, 1.0),
    8: _Model((512, 512, 512), (0.128, 0.128, 0.384), 1, 2, 1.2),
}
# The paper gives its size. It stands at mid-tank, as in Koshizuka and Oka's experiment.
_OBSTACLE = Box((0.256, 0.0, 0.0), (0.280, 0.032, 0.048))


def _coarsened(shape: tuple[int, ...], coarsen: int) -> tuple[int, ...]:
    coarsen = check.integer("coarsen", coarsen, 1)
    if coarsen > min(shape):
        raise CaseError(f"coarsen = {coarsen} leaves no cells of {shape}")
    return tuple(round(count / coarsen) for count in shape)


def paper_bubble(coarsen: int = 1, **changes: Any) -> Case:
    """The 2 mm air bubble of Chen et al., in water 6 × 6 × 12 mm. They show it to t = 0.044 s.

    It has 256 × 256 × 512 cells, or `coarsen` times fewer on each axis.
    """
    case = Case(
        grid=Grid(_coarsened((256, 256, 512), coarsen), (6e-3, 6e-3, 12e-3)),
        surface_tension=0.0728,
        fill=~Sphere((3e-3, 3e-3, 2e-3), 1e-3),
        boundaries={"z+": Open(fraction=1)},
        scheme=Scheme("compressive", 2, 1),
    )
    return _varied(case, changes)


def paper_model(model: int, coarsen: int = 1, **changes: Any) -> Case:
    """The collapsing columns of Chen et al., with `coarsen` times fewer cells on each axis."""
    number = check.integer("the paper's model", model, 1, 8)
    chosen = _MODELS[number]
    ndim = len(chosen.shape)
    size = tuple(_TANK * count / chosen.shape[0] for count in chosen.shape)
    case = Case(
        grid=Grid(_coarsened(chosen.shape, coarsen), size),
        fill=Box((0,) * ndim, chosen.column),
        obstacle=_OBSTACLE if number == 3 else None,
        boundaries={AXES[ndim - 1] + "+": Open()},
        scheme=Scheme("compressive", chosen.order, chosen.diffusion_order),
    )
    return _varied(case, changes)


def paper_end_time(model: int) -> float:
    """The last time, in seconds, that the paper shows for a model."""
    return _MODELS[check.integer("the paper's model", model, 1, 8)].end
