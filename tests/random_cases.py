"""Small random cases, their images under a change of frame or units, and what all must obey.

`python -m tests.random_cases FIRST LAST` tries many seeds.
"""

import dataclasses
import math
import sys
import warnings

import numpy as np

from nn4pdes import (
    Case,
    CaseError,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Periodic,
    Region,
    Scheme,
    Simulation,
    Slip,
    Sphere,
    measure,
)

STEPS = 12


def _shape(rng, grid, least, most):
    size = np.array(grid.size)
    point = rng.uniform(0.1, 0.9, grid.ndim) * size
    if rng.random() < 0.5:
        return Sphere(point, rng.uniform(least, most) * size.max())
    normal = rng.normal(size=grid.ndim)
    return Region(lambda *x: sum(n * (own - p) for n, own, p in zip(normal, x, point)))


def _side(rng, grid, axis, speed, gravity, pressure):
    velocity = speed * rng.uniform(-1, 1, grid.ndim)
    along_wall = velocity * (np.arange(grid.ndim) != axis)
    up = int(np.abs(gravity).argmax())
    has_level = gravity[up] != 0 and grid.shape[up] > 1
    kinds = [
        *[Slip()] * 4,
        *[NoSlip()] * 3,
        *[Open()] * 3,
        NoSlip(along_wall),
        Inlet(velocity, rng.integers(2)),
        Open(fraction=rng.integers(2), pressure=pressure * rng.uniform(-1, 1)),
        Open(level=rng.uniform(0, 1) * grid.size[up]) if has_level else Open(),
    ]
    return kinds[rng.integers(len(kinds))]


def random_case(rng):
    """Speeds, tension and viscosity are drawn around the scales that the grid can show."""
    ndim = 2 + (rng.random() < 0.35)
    rings = ndim == 2 and rng.random() < 0.2
    shape = rng.integers(4, 20 if ndim == 2 else 10, ndim)
    if rng.random() < 0.15:
        shape[rng.integers(ndim)] = rng.integers(1, 4)
    h, speed = 10 ** rng.uniform(-4, 0), 10 ** rng.uniform(-2, 1)
    grid = Grid(shape, shape * h * rng.choice([1, 1, 1, 1.3, 2, 3.5], ndim), rings)
    density = 10 ** rng.uniform(2, 4)
    liquid, gas = (
        Fluid(own, own * speed * h * 10 ** rng.uniform(-4, 0.5) * (rng.random() < 0.9))
        for own in (density, density / 10 ** rng.uniform(-1, 3.5))
    )
    is_periodic = (rng.random(ndim) < 0.2) & [not rings, *[True] * (ndim - 1)]
    direction = rng.normal(size=ndim) * (rng.random(ndim) < 0.6) * [not rings, *[1] * (ndim - 1)]
    gravity = direction * speed**2 / max(grid.size)
    sides = {}
    for axis, name in enumerate("xyz"[:ndim]):
        for sign in "-+":
            upright = gravity * ~is_periodic
            side = _side(rng, grid, axis, speed, upright, gas.density * speed**2)
            sides[name + sign] = Periodic() if is_periodic[axis] else side
    if rings:
        sides["x-"] = Slip()
    drag = density * speed / h * 10 ** rng.uniform(-2, 2)
    sometimes = {
        "surface_tension": max(density, gas.density) * speed**2 * h * 10 ** rng.uniform(-2, 0.5),
        "velocity": np.broadcast_to(
            speed * rng.uniform(-1, 1, (ndim, *[1] * ndim)), (ndim, *grid.shape)
        ),
        "obstacle": _shape(rng, grid, 0.1, 0.3).fraction(grid) > 0.5,
        "absorption": drag * _shape(rng, grid, 0.1, 0.4).fraction(grid),
        "hold_weight": True,
    }
    fill = _shape(rng, grid, 0.2, 0.5).fraction(grid)
    return Case(
        grid,
        liquid,
        gas,
        gravity=tuple(gravity),
        fill=fill if rng.random() < 0.7 else 1 - fill,
        boundaries=sides,
        scheme=Scheme(
            str(rng.choice(["plic", "plic", "thinc", "compressive"])),
            order=rng.integers(1, 4),
            max_dt=h / speed,
        ),
        **{name: value for name, value in sometimes.items() if rng.random() < 0.35},
    )


def thickened(case, rng):
    """With viscosities far beyond the explicit limit, and walls that are wetted and slip."""
    h, rate = min(case.grid.spacing), 1 / case.scheme.max_dt
    changes = {}
    for name in ("liquid", "gas")[: rng.integers(1, 3)]:
        density, power = getattr(case, name).density, rng.choice([1, 1, 1, 0.4, 1.6])
        viscosity = density * h * h * rate * 10 ** rng.uniform(0, 5)
        yield_stress = viscosity * rate * 10 ** rng.uniform(-3, 0) * (rng.random() < 0.2)
        consistency = viscosity * rate ** (1 - power)
        changes[name] = Fluid(density, consistency, power, yield_stress, 100 * viscosity)
    sides = dict(case.boundaries)
    for name, side in sides.items():
        if isinstance(side, Slip | NoSlip) and name != "x-" * case.grid.axisymmetric:
            slips = (
                {"slip_length": h * rng.choice([0, 0.3, 10])} if isinstance(side, NoSlip) else {}
            )
            angle = rng.choice([90, rng.uniform(0, 180)])
            sides[name] = dataclasses.replace(side, contact_angle=angle, **slips)
    return dataclasses.replace(case, boundaries=sides, **changes)


@dataclasses.dataclass
class Change:
    """New axis k is old axis order[k], times signs[k]. The rest are the factors of three units."""

    order: tuple
    signs: tuple
    length: float = 1.0
    time: float = 1.0
    density: float = 1.0

    def vector(self, values, unit):
        return tuple(unit * sign * values[d] for d, sign in zip(self.order, self.signs))

    def field(self, array):
        return np.flip(np.transpose(array, self.order), np.flatnonzero(np.less(self.signs, 0)))

    def velocity(self, array):
        return np.array([self.field(u) for u in self.vector(array, self.length / self.time)])

    def case(self, case):
        speed, pressure = self.length / self.time, self.density * (self.length / self.time) ** 2
        shape, size = ([own[d] for d in self.order] for own in (case.grid.shape, case.grid.size))
        grid = Grid(shape, np.multiply(size, self.length), case.grid.axisymmetric)
        gravity = self.vector(case.gravity, speed / self.time)
        bounded = [case.boundaries["xyz"[d] + "-"] != Periodic() for d in self.order]
        up, sides = int(np.abs(np.multiply(gravity, bounded)).argmax()), {}
        for k, (d, sign) in enumerate(zip(self.order, self.signs)):
            for old, new in zip("-+", "-+"[::sign]):
                side, changes = case.boundaries["xyz"[d] + old], {}
                if getattr(side, "velocity", None) is not None:
                    changes["velocity"] = self.vector(side.velocity, speed)
                if isinstance(side, NoSlip):
                    changes["slip_length"] = side.slip_length * self.length
                if isinstance(side, Open):
                    changes["pressure"] = side.pressure * pressure
                if getattr(side, "level", None) is not None:
                    level = side.level * self.length
                    changes["level"] = level if self.signs[up] > 0 else grid.size[up] - level
                sides["xyz"[k] + new] = dataclasses.replace(side, **changes)
        liquid, gas = (
            Fluid(
                f.density * self.density,
                f.viscosity * pressure * self.time**f.power,
                f.power,
                f.yield_stress * pressure,
                f.max_viscosity and f.max_viscosity * pressure * self.time,
            )
            for f in (case.liquid, case.gas)
        )
        changes = {
            "fill": self.field,
            "obstacle": self.field,
            "velocity": self.velocity,
            "absorption": lambda drag: self.field(drag) * self.density / self.time,
        }
        arrays = {
            k: f(getattr(case, k)) for k, f in changes.items() if getattr(case, k) is not None
        }
        return Case(
            grid,
            liquid,
            gas,
            case.surface_tension * pressure * self.length,
            gravity,
            boundaries=sides,
            scheme=dataclasses.replace(case.scheme, max_dt=case.scheme.max_dt * self.time),
            hold_weight=case.hold_weight,
            **arrays,
        )


def changes_of(rng, grid):
    same, kept = tuple(range(grid.ndim)), (1,) * grid.ndim
    flipped = rng.integers(grid.axisymmetric, grid.ndim)
    yield "mirrored", Change(same, tuple(-1 if d == flipped else 1 for d in same))
    if not grid.axisymmetric:
        yield "swapped", Change(tuple(np.roll(same, rng.integers(1, grid.ndim)).tolist()), kept)
    yield "in other units", Change(same, kept, *10 ** rng.uniform(-3, 3, 3))


def is_driven(case):
    falls = any(g and case.boundaries[a + "-"] == Periodic() for a, g in zip("xyz", case.gravity))
    return falls or any(
        getattr(side, "velocity", None) is not None or (isinstance(side, Open) and side != Open())
        for side in case.boundaries.values()
    )


def energies(sim):
    """Kinetic plus potential, which counts the liquid's excess weight from where it is least. And
    the slack in that: what the surface could give, and a tenth of a cell's fall of all the surface.
    """
    case, grid, fraction = sim.case, sim.case.grid, sim.fraction.astype(float)
    jump = case.liquid.density - case.gas.density
    weight = [jump * g for g in case.gravity]
    potential = sum(w * (size * (w > 0) - x) for w, x, size in zip(weight, grid.mesh(), grid.size))
    volume = math.prod(grid.spacing) * (2 * math.pi * grid.mesh()[0] if grid.axisymmetric else 1)
    area = sum(
        (volume * (abs(fraction - np.roll(fraction, k, d)) / h)).sum() / 2
        for d, h in enumerate(grid.spacing)
        for k in (-1, 1)
    )
    fall = 0.1 * np.abs(weight) @ grid.spacing * max(grid.spacing)
    total = measure.kinetic_energy(sim) + (potential * fraction * volume).sum()
    return total, area * (case.surface_tension + fall)


def check(seed):
    """Returns whether the case ran. Any fault is an AssertionError."""
    rng = np.random.default_rng(seed)
    dtype = rng.choice(["float32", "float64"])
    try:
        case = random_case(rng)
        case = thickened(case, rng) if seed % 4 == 3 else case
        sim = Simulation(case, dtype=dtype, threads=1)
    except CaseError as error:
        assert "no way out" in str(error) or "every cell is solid" in str(error), error
        return False
    grid, rounding = case.grid, 1e-5 if dtype == "float32" else 1e-9
    whole = math.prod(grid.size) * (math.pi * grid.size[0] if grid.axisymmetric else 1)
    volume, (energy, slack) = measure.volume(sim), energies(sim)
    speed = min(grid.spacing) / case.scheme.max_dt
    slack += max(case.liquid.density, case.gas.density) * whole * (rounding * speed) ** 2
    for _ in range(3 * STEPS):
        sim.step()
        assert abs(sim.fraction - 0.5).max() <= 0.5 + rounding, "bounds"
        assert not sim.fraction[sim.solid].any(), "liquid in the solid"
        lost = measure.volume(sim) + measure.outflow(sim) - volume
        assert abs(lost) <= 10 * rounding * whole, "volume"
        assert is_driven(case) or energies(sim)[0] <= 1.02 * energy + slack, "energy"

    # A splash amplifies rounding, so the images are compared early, and in float64.
    sim = Simulation(case, dtype="float64", threads=1)
    sim.step(STEPS)
    speed = max(abs(sim.velocity).max(), speed)
    # An apparent viscosity is iterated only until the flow changes little.
    is_newtonian = all(f.power == 1 and not f.yield_stress for f in (case.liquid, case.gas))
    limit = 1e-4 if is_newtonian else 0.03
    for name, change in changes_of(rng, grid):
        image = Simulation(change.case(case), dtype="float64", threads=1)
        image.step(STEPS)
        scale = speed * change.length / change.time
        errors = [
            abs(image.time / (sim.time * change.time) - 1),
            abs(image.fraction - change.field(sim.fraction)).max(),
            abs(image.velocity - change.velocity(sim.velocity)).max() / scale,
        ]
        assert max(errors) < limit, f"{name}: {max(errors):.2g} apart"
    return True


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    ran = 0
    for seed in range(int(sys.argv[1]), int(sys.argv[2])):
        try:
            ran += check(seed)
        except Exception as error:
            print(seed, type(error).__name__, error, flush=True)
    print(ran, "ran and passed")
