"""The sides of a case together: their rules, and what they must have in common."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._base import Vector, check
from .._errors import CaseError
from .._geometry.grid import AXES, Grid, side_meant, side_names
from .._geometry.shapes import check_dimensions
from .._wave_theory.layers import Layers
from .._wave_theory.seas import Sea
from .boundaries import KINDS, Boundary, SideRule, Sides, parts_of
from .signals import require_width
from .waves import Zone

# Inlets balance if their net flow is within this share of all that they carry.
BALANCED = 1e-9


def inward(side: str, ndim: int) -> Vector:
    return tuple({axis + "-": 1.0, axis + "+": -1.0}.get(side, 0.0) for axis in AXES[:ndim])


def _rule(given: Any, normal: Vector) -> SideRule:
    """That of a list spans the angles of all its walls."""
    rules = [part._rule(normal) for part in parts_of(given)]
    if len(rules) == 1:
        return rules[0]
    walls = [rule for rule in rules if not rule.crossed] or [SideRule()]
    receding = min(rule.contact_angle for rule in walls)
    return SideRule(
        open=any(rule.open for rule in rules),
        crossed=any(rule.crossed for rule in rules),
        sticks=rules[0].sticks or any(rule.sticks for rule in walls),
        contact_angle=receding,
        hysteresis=max(rule.contact_angle + rule.hysteresis for rule in walls) - receding,
        is_driven=True,
    )


def side_rules(sides: Mapping[str, Any], ndim: int) -> dict[str, SideRule]:
    """In the order x-, x+, y-, and so on."""
    rules = {side: _rule(sides[side], inward(side, ndim)) for side in side_names(ndim)}
    still = (0.0,) * ndim
    return {side: rule._replace(velocity=rule.velocity or still) for side, rule in rules.items()}


def inward_speed(side: str, rule: SideRule) -> float:
    return rule.velocity[AXES.index(side[0])] * (1 if side[1] == "-" else -1)


def _inflow(grid: Grid, side: str, rule: SideRule) -> float:
    axis = AXES.index(side[0])
    area = math.prod(grid.size) / grid.size[axis] * (2 if grid.axisymmetric and axis == 0 else 1)
    return area * inward_speed(side, rule)


def _example(kind: Any) -> str:
    fields = dataclasses.fields(kind)
    needs_more = any(
        field.default is dataclasses.MISSING or field.name == "rate" for field in fields
    )
    return f"{kind.__name__}({'...' * needs_more})"


def _side_name(name: object, ndim: int) -> str:
    names, meant = side_names(ndim), side_meant(name, ndim)
    if isinstance(name, str) and name.lower() in names:
        return name.lower()
    raise check.unknown("side in boundaries", name, names, [meant] if meant in names else [])


def _checked_parts(side: str, given: object, normal: Vector) -> Any:
    """One boundary, or a tuple of more."""
    parts = tuple(given) if isinstance(given, list | tuple) and given else (given,)
    for k, part in enumerate(parts):
        if not isinstance(part, Boundary):
            *others, last = map(_example, KINDS.values())
            raise CaseError(
                f"boundaries[{side!r}] must be {', '.join(others)} or {last}, "
                f"not {check.shown(part)}"
            )
        if len(parts) > 1 and (isinstance(part, Zone) or part._rule(normal).joined):
            raise CaseError(
                f"{type(part).__name__} takes the whole of side {side}, so it cannot be in a list"
            )
        drive = part._drive(normal)
        if k > 0 and drive.where is None and drive.below is None:
            raise CaseError(
                f"in the list for side {side}, each after the first needs where=shape, "
                f"which is missing from {check.shown(part)}"
            )
    return parts if len(parts) > 1 else parts[0]


def _check_part(side: str, part: Boundary, grid: Grid) -> None:
    ndim, axis, normal = grid.ndim, AXES.index(side[0]), inward(side, grid.ndim)
    rule, drive = part._rule(normal), part._drive(normal)
    if drive.where is not None:
        check_dimensions(f"where, on side {side},", drive.where, ndim)
    if rule.velocity:
        velocity = check.vector(f"the velocity of side {side}", rule.velocity, (ndim,))
        if velocity[axis] and not rule.crossed:
            raise CaseError(f"the wall {side} can only move in its own plane; or use an Inlet")
    if drive.is_discharge:
        require_width(f"the discharge of side {side}", drive.velocity, (0,), "a number")
    else:
        wanted = f"a speed or {ndim} numbers"
        require_width(f"the velocity of side {side}", drive.velocity, (0, ndim), wanted)
    for name in ("level", "pressure"):
        require_width(f"the {name} of side {side}", getattr(drive, name), (0,), "a number")
    if isinstance(drive.profile, tuple):
        faces = grid.shape[:axis] + grid.shape[axis + 1 :]
        check.field(f"the profile of side {side}", drive.profile, faces)


def layers_of(case: Any, zone: Zone, has_lid: bool = False) -> Layers:
    """In a zone with no solids."""
    density = case.liquid.density
    ratio, tension = case.gas.density / density, case.surface_tension / density
    headroom = case.grid.size[-1] - zone.depth
    return Layers(zone.depth, -case.gravity_vector[-1], ratio, tension, headroom, has_lid)


def _check_zone(side: str, zone: Zone, case: Any) -> None:
    grid, name = case.grid, f"the {type(zone).__name__} at {side}"
    *sideways, up = case.gravity_vector
    if callable(case.gravity) or not -up > np.abs(sideways).max():
        raise CaseError(f"{name} needs a constant gravity, that points down the last axis")
    if AXES.index(side[0]) == grid.ndim - 1:
        raise CaseError(f"{name} must be on an upright side")
    if case.liquid.density <= case.gas.density:
        raise CaseError(f"{name} needs a liquid that is denser than the gas")
    if grid.ndim == 2 and any(getattr(zone, angle, 0) for angle in ("direction", "spread")):
        raise CaseError(f"{name} can have a direction or a spread only on a 3D grid")
    if not zone.depth < grid.size[-1]:
        raise CaseError(f"the water of {name} stands at {zone.depth:g} m, above the domain")


def require_room(grid: Grid, zones: Mapping[str, Zone], seas: Mapping[str, Sea]) -> None:
    for side, zone in zones.items():
        if not (crest := zone.depth + seas[side].crest) < grid.size[-1]:
            raise CaseError(
                f"the water of the {type(zone).__name__} at {side} reaches {crest:.3g} m, "
                "above the domain"
            )
    for axis, size in zip(AXES, grid.size):
        own = {side: sea.length for side, sea in seas.items() if side[0] == axis}
        if sum(own.values()) > size:
            taken = " and ".join(f"{length:.3g} m at {side}" for side, length in own.items())
            raise CaseError(
                f"the zones of waves take {taken}, but the domain is {size:g} m long: lengthen it, "
                "or give a shorter length"
            )


def zones_of(sides: Mapping[str, Any]) -> dict[str, Zone]:
    return {side: own for side, own in sides.items() if isinstance(own, Zone)}


def _check_zones(sides: Sides, rules: dict[str, SideRule], case: Any) -> None:
    """Waves over solids, or under a heavy gas, are left for the simulation to check."""
    zones, has_lid = zones_of(sides), not [*rules.values()][-1].open
    for side, zone in zones.items():
        _check_zone(side, zone, case)
    layers = {side: layers_of(case, zone, has_lid) for side, zone in zones.items()}
    has_solids = case.obstacle is not None or bool(case.bodies)
    if not has_solids and all(len(own.fluids) == 1 for own in layers.values()):
        require_room(case.grid, zones, {s: zone._sea_in(layers[s]) for s, zone in zones.items()})


def _require_way_out(sides: Sides, rules: dict[str, SideRule], case: Any) -> None:
    """An obstacle may cover parts of inlets, and driven ones vary. The simulation checks those."""
    inlets = {side: rule for side, rule in rules.items() if rule.is_inlet}
    flows = [_inflow(case.grid, side, rule) for side, rule in inlets.items()]
    if any(rule.is_driven for rule in inlets.values()):
        may_balance = sum(p._rule(()).is_inlet for s in inlets for p in parts_of(sides[s])) > 1
    else:
        may_balance = abs(sum(flows)) <= BALANCED * sum(map(abs, flows))
        may_balance |= (case.obstacle is not None or bool(case.bodies)) and min(
            flows, default=0
        ) < 0 < max(flows)
    if not (may_balance or any(rule.open for rule in rules.values())):
        others = ", ".join(side for side in rules if side not in inlets)
        raise CaseError(
            f"the inlet at {', '.join(inlets)} has no way out: make a side Open() ({others})"
        )


def checked_sides(given: object, case: Any) -> Sides:
    if not isinstance(given, Mapping):
        raise CaseError(f"boundaries must be like {{'y+': Open()}}, not {check.shown(given)}")
    grid = case.grid
    named = {_side_name(side, grid.ndim): own for side, own in given.items()}
    if len(named) < len(given):
        raise CaseError("boundaries names a side twice")
    sides = Sides(
        {side: _checked_parts(side, own, inward(side, grid.ndim)) for side, own in named.items()}
    )
    for side, own in sides.items():
        for part in parts_of(own):
            _check_part(side, part, grid)
    rules = side_rules(sides, grid.ndim)
    for side, rule in rules.items():
        opposite = side[0] + ("+" if side[1] == "-" else "-")
        if rule.joined and not rules[opposite].joined:
            raise CaseError(f"side {side} is periodic, so {opposite} must be periodic too")
    if grid.axisymmetric and rules["x-"] != SideRule(velocity=(0, 0)):
        raise CaseError("side x- is the axis of an axisymmetric grid, and must be Slip()")
    _check_zones(sides, rules, case)
    _require_way_out(sides, rules, case)
    return sides
