"""What every case must obey. A fault is an AssertionError whose message begins with the law."""

import dataclasses
import math
import pickle
import re
import tempfile
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from nn4pdes import (
    CaseError,
    CheckpointError,
    Open,
    Periodic,
    Simulation,
    SimulationError,
    Slip,
    gauges,
    measure,
)
from nn4pdes._case import rules
from nn4pdes._case.boundaries import parts_of

from .cases import random_case
from .dice import Dice

STEPS = 12
# The refusals and the stops that have a physical cause.
CAUSES = re.compile(
    "no way out|every cell is solid|is inside (a body or )?the obstacle|has no area"
    "|covers (none|less than half of every face) of the side"
    "|starts inside|no larger than the domain|would meet itself|has no volume"
    "|would be a trough|would break|too high for these layers|cannot run against a current"
    "|have no water|but the fill stands at|A width that fits|are made for a gravity"
    "|their Ursell number|too far off to be sampled|being crushed|sealed in|s is unstable for"
)
# In the dice's speeds. A jet of the lightest gas through one face reaches a tenth of this.
RUNAWAY = 1e4


def is_driven(case):
    def drives(part):
        if isinstance(part, Open):
            return part != Open(where=part.where)
        return not isinstance(part, Slip | Periodic) and getattr(part, "velocity", 1) is not None

    parts = [part for own in case.boundaries.values() for part in parts_of(own)]
    joined = [case.boundaries[axis + "-"] == Periodic() for axis in "xyz"]
    return (
        any(g and is_joined for g, is_joined in zip(case.gravity_vector, joined))
        or callable(case.gravity)
        or case.frame is not None
        or any(drives(part) or getattr(part, "rate", None) is not None for part in parts)
        or any(own.motion or own.load for own in (case.bodies or {}).values())
    )


def _energies_of_free_bodies(sim):
    """As below. The slack is a cell's fall, since a body is first moved clear of any wall."""
    case, energy, slack = sim.case, 0, 0
    gravity, states = np.array(case.gravity_vector), sim.bodies
    for own in (own for own in sim._engine.bodies if own.body._is_free):
        body, state = own._mass(), states[own.name]
        turn, spin = (x if np.ndim(x) else (0, 0, x) for x in (state.rotation, state.spin))
        spin = Rotation.from_rotvec(turn).inv().apply(spin)
        displaced = case.gas.density * body["volume"]
        weight = (body["mass"] - displaced) * gravity
        energy += (
            body["mass"] * state.velocity @ state.velocity + spin @ body["inertia"] @ spin
        ) / 2
        energy += weight @ (np.multiply(case.grid.size, weight > 0) - state.position)
        slack += (body["mass"] + displaced) * abs(gravity).sum() * max(case.grid.spacing)
    return energy, slack


def energies(sim):
    """Kinetic plus potential, which counts the liquid's excess weight from where it is least. And
    the slack in that: what the surface could give, and a tenth of a cell's fall of all the surface.
    """
    case, grid = sim.case, sim.case.grid
    liquid = sim.fraction.astype(float) * sim.open_volume
    jump = case.liquid.density - case.gas.density
    weight = [jump * g for g in case.gravity_vector]
    potential = sum(w * (size * (w > 0) - x) for w, x, size in zip(weight, grid.mesh(), grid.size))
    volume = math.prod(grid.spacing) * (2 * math.pi * grid.mesh()[0] if grid.axisymmetric else 1)
    # The surface is where the liquid meets the gas, and where it could wet a side.
    area = sum(
        (volume * (abs(liquid - np.roll(liquid, k, d)) / h)).sum() / 2
        for d, h in enumerate(grid.spacing)
        for k in (-1, 1)
    )
    fall = 0.1 * np.abs(weight) @ grid.spacing * max(grid.spacing)
    total = measure.kinetic_energy(sim) + (potential * liquid * volume).sum()
    return np.add((total, area * (case.surface_tension + fall)), _energies_of_free_bodies(sim))


def keeps_its_balances(sim, dice):
    case, grid = sim.case, sim.case.grid
    rounding = max(1e-5 if sim.dtype == "float32" else 1e-9, 20 * (case.scheme.tolerance or 0))
    whole = math.prod(grid.size) * (math.pi * grid.size[0] if grid.axisymmetric else 1)
    volume, (energy, slack) = measure.volume(sim), energies(sim)
    slack += max(case.liquid.density, case.gas.density) * whole * (rounding * dice.speed) ** 2
    may_gain = is_driven(case)
    for _ in range(3 * STEPS):
        sim.step()
        assert (error := abs(sim.fraction - 0.5).max() - 0.5) <= rounding, f"bounds: {error:.2g}"
        assert not sim.fraction[sim.solid].any(), "liquid in the solid"
        lost = abs(measure.volume(sim) + measure.outflow(sim) - volume) / whole
        assert lost <= 10 * rounding, f"volume: {lost:.2g} of the domain"
        assert (speed := abs(sim.velocity).max() / dice.speed) < RUNAWAY, f"runaway: {speed:.2g}"
        assert np.isfinite(sim.pressure).all(), "the pressure is not finite"
        assert may_gain or energies(sim)[0] <= 1.02 * energy + slack, "energy"


def _is_clear(case, point):
    """Of bodies, and of the sides that fluid crosses. There a probe has rules of its own."""
    ends = [(x, size - x) for x, size in zip(point, case.grid.size)]
    cells = np.divide(ends, np.array(case.grid.spacing)[:, None]).ravel()
    return not case.bodies and all(
        distance >= 0.5 or not rule.crossed for distance, rule in zip(cells, rules(case).values())
    )


def reads_its_gauges(sim, dice):
    case, history = sim.case, sim.history
    if not (case.gauges or case.bodies):
        return
    times = history["time"].values
    assert len(times) == sim.steps + 1 and times[-1] == sim.time, "history: a row for each step"
    assert (np.diff(times) > 0).all(), "history: its times rise"
    for name, readings in history.items():
        assert np.isfinite(readings.values).all(), f"history: {name} is not finite"
    for name, gauge in (case.gauges or {}).items():
        readings = history[name].values
        if isinstance(gauge, gauges.Level):
            assert abs(readings / case.grid.size[-1] - 0.5).max() < 0.501, "gauge: level"
        elif isinstance(gauge, gauges.Pressure | gauges.Velocity) and _is_clear(case, gauge.point):
            probed = getattr(measure.probe(sim, gauge.point), name)
            scale = abs(getattr(sim, name)).max() + abs(np.array(probed)).max()
            assert abs(readings[-1] - probed).max() <= 1e-4 * scale, f"gauge: {name}"


def _state(sim):
    fields = {name: getattr(sim, name) for name in ("fraction", "velocity", "pressure")}
    history = {name: own.values for name, own in sim.history.variables.items()}
    counts = {"clock": (sim.time, sim.steps), "outflow": measure.outflow(sim)}
    return fields | counts | {f"history of {name}": own for name, own in history.items()}


def restarts(sim, dice):
    """It goes on by steps, and then by a run that must land on its end."""
    sim.save(path := dice.folder / "run.checkpoint")
    try:
        loaded = Simulation.load(path)
    except CheckpointError as error:
        assert "cannot hold the function" in str(error), f"restart: {error}"
        loaded = Simulation.load(path, case=sim.case)
    copies = {"checkpoint": loaded, "pickle": pickle.loads(pickle.dumps(sim))}
    for own in (sim, *copies.values()):
        own.step(2)
        own.run(own.time + 2.3 * own.statistics.dt, progress=False)
    unbroken = _state(sim)
    for kind, own in copies.items():
        for name, value in _state(own).items():
            assert np.array_equal(value, unbroken[name]), f"restart: {name}, from a {kind}"


def _errors(sim, image, view, speed):
    """Each as a share of its scale."""
    ratio, case = view.length / view.time, sim.case
    speed = max(abs(sim.velocity).max(), speed)
    # In a body the fields only continue those outside.
    share = view.field(sim.open_volume)
    velocity = image.velocity / ratio - view.vectors(sim.velocity)
    errors = {
        "time": image.time / (sim.time * view.time) - 1,
        "open volume": image.open_volume - share,
        "fraction": share * (image.fraction - view.field(sim.fraction)),
        "velocity": share * velocity / speed,
    }
    grid, heavier = case.grid, max(case.liquid.density, case.gas.density)
    pressure = max(abs(sim.pressure).max(), heavier * speed**2)
    rank = grid.ndim + grid.axisymmetric - 1
    area, unit = max(grid.size) ** rank, view.density * ratio**2
    scales = {
        "level": (grid.size[-1], view.length),
        "velocity": (speed, ratio),
        "discharge": (speed * area, ratio * view.length**rank),
        "pressure": (pressure, unit),
        "force": (pressure * area, unit * view.length**rank),
    }
    for name in case.gauges or ():
        (scale, factor), last = scales[name], sim.history[name].values[-1]
        last = view.vector(last) if last.ndim else last
        errors[f"{name} gauge"] = (image.history[name].values[-1] / factor - last) / scale
    return {name: np.abs(error).max() for name, error in errors.items()}


def is_the_same_in_every_view(dice):
    """A splash amplifies rounding, so the views are compared early, in float64, and with the
    default tolerance."""

    def run(view):
        own = Dice(dice.seed, dice.folder, view, dice.without | {"tolerance"})
        sim = Simulation(random_case(own), dtype="float64", threads=1)
        sim.step()
        first_step = sim.time
        sim.step(STEPS - 1)
        return sim, first_step

    sim, first_step = run(None)
    # A step that nothing limits is a second long, in any units.
    is_idle = first_step == 1
    # An apparent viscosity is iterated only until the flow changes little.
    fluids = sim.case.liquid, sim.case.gas
    limit = 1e-4 if all(own.power == 1 and not own.yield_stress for own in fluids) else 0.03
    for name, view in dice.views():
        view = dataclasses.replace(view, time=1.0) if is_idle else view
        for what, error in _errors(sim, run(view)[0], view, dice.speed).items():
            assert error < limit, f"{name}: {what} is {error:.2g} apart"


def check(seed, without=()):
    """Returns the physical cause for which the case was refused or stopped, or else None."""
    with tempfile.TemporaryDirectory() as folder:
        dice = Dice(seed, Path(folder), without=without)
        try:
            case = random_case(dice)
            sim = Simulation(case, dtype=dice.dtype, threads=1)
            keeps_its_balances(sim, dice)
            reads_its_gauges(sim, dice)
            sim = Simulation(case, dtype=dice.dtype, threads=1)
            sim.step(dice.trials.integers(STEPS))
            restarts(sim, dice)
            is_the_same_in_every_view(dice)
        except (CaseError, SimulationError) as error:
            if not (cause := CAUSES.search(str(error))):
                raise AssertionError(f"stopped: {error}") from error
            return cause[0]
    return None
