"""Gives the core a case's signals and patches as tables, and its functions with their surveys."""

import math
from collections.abc import Callable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from .._base import Array
from .._case import Case, SideRule, rules
from .._case.boundaries import parts_of
from .._case.case import signals_of
from .._case.patches import Patch, side_areas
from .._case.sides import inward
from .._case.signals import Harmonic, Motion, Series, is_function, value_at
from .._errors import CaseError
from .._geometry import AXES, three
from .._pacing.apparent import gravity_guards
from .._pacing.ends import Ends
from .._pacing.pacing import Guard, Survey, Surveys
from .._pacing.survey import Path
from .._pacing.tables import breaks
from .reach import reach_guards
from .signals import core_signal
from .solids import opening_of_side
from .subdomain import Subdomain

# The inlets of a sealed space are checked at this many times, over their signals' span.
TIMES_CHECKED = 23
# Along no axis or diagonal.
TRIAL_TILT = (0.31, 0.23, 0.17)
# In cells. A smaller jump of a path jolts the fluid by under 3% of gravity, in gravity's own step.
LEAST_LEAP = 0.003


def _attach_frame(domain: Subdomain) -> None:
    case, grid = domain.case, domain.case.grid
    frame = case.frame or Motion()
    about = frame.about or tuple(size / 2 for size in grid.size)
    domain.solver.add_frame(
        {"about": three(about, 0.0), "rotates": frame.rotation is not None},
        core_signal("gravity", case.gravity, [0] * (grid.ndim - 1) + [-1]),
        core_signal("frame's translation", frame.translation),
        core_signal("frame's rotation", frame.rotation, (0, 0, 1)),
    )


def _own_map(domain: Subdomain, side: str, whole: Array) -> Array:
    """This part's faces, with the core's margin, and x fastest."""
    part, axis, margin = domain.part, AXES.index(side[0]), domain.solver.report()["halo"] + 1
    for d, span in enumerate(part.window):
        if d != axis:
            places = np.arange(span.start - margin, span.stop + margin)
            whole = whole.take(places, d, mode="wrap" if part.periodic[d] else "clip")
    return np.ascontiguousarray(whole.squeeze(axis).T, domain.dtype)


def _area(domain: Subdomain, side: str, patch: Patch) -> float:
    """Of the faces that the obstacle and the fixed bodies leave, each times its weight."""
    fluid = opening_of_side(domain, side)
    return float((patch.weights * side_areas(domain.case.grid, side) * fluid).sum())


def _scaled(domain: Subdomain, side: str, patch: Patch) -> Patch:
    """So that a discharge's weights turn it into speeds."""
    if not patch.drive.is_discharge:
        return patch
    if not (area := _area(domain, side, patch)) > 0:
        raise CaseError(
            f"the discharge at {side} has no area: the obstacle covers it, "
            "or its profile is not positive"
        )
    return patch._replace(weights=patch.weights / area)


def _attach_patch(domain: Subdomain, side: str, patch: Patch, has_map: bool) -> None:
    rule, drive, weights = patch
    values = {
        "axis": AXES.index(side[0]),
        "side": side[1] == "+",
        "open": rule.open,
        "has_level": rule.level is not None,
        "fraction": rule.fraction,
        "area": _area(domain, side, patch) if rule.is_inlet else 0,
        "peak": abs(weights).max(),
    }
    normal = inward(side, domain.case.grid.ndim)
    signals = (
        core_signal(f"the velocity of side {side}", drive.velocity, normal),
        core_signal("", None),
    )
    if rule.open:
        signals = (
            core_signal(f"the level of side {side}", drive.level, (1,)),
            core_signal(f"the pressure of side {side}", drive.pressure, (0, 1)),
        )
    domain.solver.add_patch(values, signals, _own_map(domain, side, weights) if has_map else None)


def sides_with_patches(case: Case) -> dict[str, SideRule]:
    """If any has, plain inlets are patches too, so that the core can see whether all balance."""
    is_driven = any(rule.is_driven for rule in rules(case).values())
    return {s: r for s, r in rules(case).items() if r.is_driven or (is_driven and r.is_inlet)}


def _attach_sides(domain: Subdomain) -> None:
    for side, rule in sides_with_patches(domain.case).items():
        faces = domain.faces[side]
        has_map = rule.is_driven and (
            rule.is_inlet or len(parts_of(domain.case.boundaries[side])) > 1
        )
        if has_map:
            maps = (
                _own_map(domain, side, own) for own in (faces.is_open, faces.grip, *faces.cosines)
            )
            domain.solver.map_side(AXES.index(side[0]), side[1] == "+", *maps)
        for patch in faces.patches:
            _attach_patch(domain, side, _scaled(domain, side, patch), has_map)


def _own_time(case: Case) -> float:
    """That in which viscosity crosses a cell, or else in which a drop falls through one."""
    cell, fluids = min(case.grid.spacing), (case.liquid, case.gas)
    mass = cell**2 * sum(own.density for own in fluids)
    # A power law's viscosity is in Pa sⁿ.
    viscous = [own for own in fluids if own.viscosity and own.power != 2]
    if viscous:
        power = min((own.power for own in viscous), key=lambda n: abs(n - 1))
        ratio = mass / sum(own.viscosity for own in viscous if own.power == power)
        with np.errstate(over="ignore", under="ignore"):
            time = float(np.power(ratio, 1 / (2 - power)))
    else:
        time = math.sqrt(cell / (math.hypot(*case.gravity_vector) or cell))
    return min(max(time, 1e-100), 1e100)


def _survey_of_load(case: Case, load: Callable[..., Any], centre: Array) -> Survey:
    """Of its dependence on time alone. The state is one in which no spring or damper is at rest."""
    ndim, tilt, time = case.grid.ndim, np.array(TRIAL_TILT), _own_time(case)
    shift = tilt[:ndim] * min(case.grid.spacing)
    turn = tilt / 10 if ndim == 3 else TRIAL_TILT[2] / 10
    vectors = np.array([centre + shift, shift / time, 0 * shift])
    angles = np.array([turn, turn / time, 0 * turn])

    def in_time(at: float) -> list[float]:
        # Copies, since a load may change what it is given.
        own, turns = vectors.copy(), angles.copy() if ndim == 3 else angles.tolist()
        state = SimpleNamespace(position=own[0], velocity=own[1], force=own[2])
        state.rotation, state.spin, state.torque = turns[0], turns[1], turns[2]
        force, torque = load(at, state)
        return [*force, *(torque * np.ones(3) if ndim == 3 else [torque])]

    return Survey(in_time, 3 * (ndim - 1))


def _paths(case: Case) -> dict[int, Path]:
    """By the identity of their signals."""
    motions = {f"body {name!r}": own.motion for name, own in (case.bodies or {}).items()}
    least, paths = LEAST_LEAP * min(case.grid.spacing), {}
    least_turn = 2 * least / max(case.grid.size)
    for name, own in (motions | {"the tank": case.frame}).items():
        if own is not None:
            is_tank = own is case.frame
            paths[id(own.translation)] = Path(f"the translation of {name}", False, is_tank, least)
            paths[id(own.rotation)] = Path(f"the rotation of {name}", True, is_tank, least_turn)
    return paths


def _varies(signal: Any) -> bool:
    return isinstance(signal, Series) and bool(np.ptp(signal._table[1], axis=0).any())


def named_functions(domain: Subdomain) -> dict[str, Any]:
    """Of time alone."""
    case, paths = domain.case, _paths(domain.case)
    named = {paths[id(own)].name: own for own in signals_of(case) if id(own) in paths}
    for side in sides_with_patches(case):
        for k, patch in enumerate(domain.faces[side].patches):
            where = f"side {side}" + f", part {k + 1}," * (k > 0)
            for what in ("velocity", "level", "pressure"):
                named[f"the {what} of {where}"] = getattr(patch.drive, what)
    named["gravity"] = case.gravity
    return {name: own for name, own in named.items() if is_function(own)}


def _guards(domain: Subdomain, target: Callable[[], float | None]) -> list[Guard]:
    functions = named_functions(domain)
    ends: list[Guard] = [Ends(functions, target)] if functions else []
    return ends + gravity_guards(domain.case) + reach_guards(domain.bodies)


def _surveys(
    case: Case, loads: Sequence[tuple[Callable[..., Any], Array]], guards: list[Guard]
) -> Surveys | None:
    """Each load comes with its body's centre."""
    paths = _paths(case)
    functions = {id(own): own for own in signals_of(case) if is_function(own) or _varies(own)}
    for load, _ in loads:
        functions.pop(id(load), None)
    surveys = [
        Survey(own, np.size(value_at("a signal", own, 0.0)), paths.get(key))
        for key, own in functions.items()
    ]
    surveys += [_survey_of_load(case, *own) for own in loads]
    return Surveys(surveys, _own_time(case), guards) if surveys or guards else None


def attach(domain: Subdomain, target: Callable[[], float | None]) -> None:
    """`target` gives the time on which the present steps must land, and None between steps."""
    case = domain.case
    # A path's rates are differences, and need no means.
    tables = [own for own in signals_of(case) if _varies(own) and id(own) not in _paths(case)]
    jumps = np.unique(np.concatenate([np.zeros(0), *map(breaks, tables)]))
    loads = [(own.body.load, own.centre) for own in domain.bodies if own.body.load]
    surveys = _surveys(case, loads, _guards(domain, target))
    if surveys or len(jumps):
        domain.solver.add_survey(jumps, surveys)
    if case.frame is not None or callable(case.gravity):
        _attach_frame(domain)
    _attach_sides(domain)


def inflows(domain: Subdomain) -> Iterator[tuple[str, Patch, Array]]:
    """Each inlet, with its inward speed at some times. A function is only known at the start."""
    signals = signals_of(domain.case)
    ends = [s.period + s.ramp for s in signals if isinstance(s, Harmonic)]
    ends += [s.times[-1] for s in signals if isinstance(s, Series)]
    times = np.linspace(0, max([0, *ends]) * (not any(map(is_function, signals))), TIMES_CHECKED)
    for side, faces in domain.faces.items():
        for patch in faces.patches:
            if patch.rule.is_inlet:
                speeds = np.array([value_at("an inlet", patch.drive.velocity, t) for t in times])
                normal = inward(side, domain.case.grid.ndim)
                yield (
                    side,
                    _scaled(domain, side, patch),
                    speeds @ normal if speeds.ndim > 1 else speeds,
                )
