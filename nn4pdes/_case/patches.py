"""What each face of a side does, when the side has patches or signals."""

import dataclasses
import functools
import operator
from typing import Any, NamedTuple

import numpy as np

from .._base import Array, check
from .._errors import CaseError
from .._geometry.grid import AXES, Grid, along
from .._geometry.raster import rasterise
from .._geometry.shapes import Box, Shape
from .boundaries import Boundary, Drive, SideRule, parts_of
from .case import Case
from .sides import inward

# A shape is cut by a layer this many times thinner than a cell.
THINNER = 1024
# A profile is taken at this many points along each face, and each way.
PROFILE_POINTS = 4
# A smaller share of a face is rounding.
LEAST_SHARE = 1e-9


class Patch(NamedTuple):
    """`weights` is 1 on an open patch's faces. On any other it multiplies the velocity."""

    rule: SideRule
    drive: Drive
    weights: Array


class Faces(NamedTuple):
    """Arrays of one layer of the grid. `grip` is 2 where the fluid sticks and 0 where it slides.

    `cosines` has the middle of the contact angle's cosines and half their range, if they vary.
    """

    is_open: Array
    grip: Array
    cosines: tuple[Array, ...]
    patches: list[Patch]


def face_areas(grid: Grid, axis: int, place: float) -> Array:
    """Of the cells' sections by the plane at this place along an axis."""
    shape = [1 if d == axis else count for d, count in enumerate(grid.shape)]
    area = np.full(shape, np.prod(grid.spacing) / grid.spacing[axis])
    if grid.axisymmetric:
        area *= 2 * np.pi * (place if axis == 0 else along(grid.centres[0], 0, 2))
    return area


def side_areas(grid: Grid, side: str) -> Array:
    axis = AXES.index(side[0])
    return face_areas(grid, axis, grid.size[axis] * (side[1] == "+"))


def _finer(grid: Grid, axis: int, points: int) -> Grid:
    shape = tuple(count * (1 if d == axis else points) for d, count in enumerate(grid.shape))
    return dataclasses.replace(grid, shape=shape)


def _share(shape: Shape | None, grid: Grid, side: str) -> Array:
    axis = AXES.index(side[0])
    if shape is None:
        return np.ones_like(side_areas(grid, side))
    counts = [count * (THINNER if d == axis else 1) for d, count in enumerate(grid.shape)]
    window = [slice(0, count) for count in counts]
    window[axis] = slice(0, 1) if side[1] == "-" else slice(counts[axis] - 1, counts[axis])
    share = rasterise(shape, dataclasses.replace(grid, shape=tuple(counts)), tuple(window))
    return np.where(share > LEAST_SHARE, share, 0)


def _both(*shapes: Shape | None) -> Shape | None:
    given = [shape for shape in shapes if shape is not None]
    return functools.reduce(operator.and_, given) if given else None


def _below(case: Case, level: float | None) -> Shape | None:
    if level is None:
        return None
    up, far = case._upright_axis, 2 * max(*case.grid.size, abs(level))
    corners = [[sign * far] * case.grid.ndim for sign in (-1, 1)]
    corners[case.gravity_vector[up] <= 0][up] = level
    return Box(*map(tuple, corners))


def _regions(case: Case, side: str) -> list[tuple[Boundary, Shape | None]]:
    """Each boundary of a side, with the shape in which it acts; None for everywhere."""
    parts = parts_of(case.boundaries[side])
    drives = [part._drive(inward(side, case.grid.ndim)) for part in parts]
    taken = [drive.where or _below(case, drive.below) for drive in drives]
    return [
        (part, _both(own.where, _below(case, own.below), *(~s for s in taken[k + 1 :] if s)))
        for k, (part, own) in enumerate(zip(parts, drives))
    ]


def _profile_means(grid: Grid, side: str, profile: Any, region: Shape | None) -> Array:
    """Over the part of each face that the patch has."""
    axis = AXES.index(side[0])
    fine = _finer(grid, axis, PROFILE_POINTS)
    weights = _share(region, fine, side) * side_areas(fine, side)
    places = [along(x, d, grid.ndim) for d, x in enumerate(fine.centres)]
    places[axis] = np.array(grid.size[axis] * (side[1] == "+"))
    inside, values = weights > 0, np.zeros_like(weights)
    points = [np.broadcast_to(x, inside.shape)[inside] for x in places]
    name = f"the profile of the inlet at {side}"
    try:
        found = np.broadcast_to(profile(*points), points[0].shape)
    except Exception as error:
        raise CaseError(f"{name} failed on {grid.ndim} arrays: {error!r}") from error
    values[inside] = check.field(name, found) if inside.any() else 0
    blocks = [
        n
        for d, count in enumerate(grid.shape)
        for n in ((1, 1) if d == axis else (count, PROFILE_POINTS))
    ]
    total, weight = (
        x.reshape(blocks).sum(tuple(range(1, 2 * grid.ndim, 2)))
        for x in (values * weights, weights)
    )
    return (total / np.where(weight > 0, weight, 1)).squeeze(axis)


def _with_profile_laid(grid: Grid, side: str, part: Any, region: Shape | None) -> Any:
    if not callable(getattr(part, "profile", None)):
        return part
    return dataclasses.replace(part, profile=_profile_means(grid, side, part.profile, region))


def with_profiles_laid(case: Case) -> dict[str, Any]:
    """The case's boundaries, with an array for each profile that is a function."""
    sides = dict(case.boundaries)
    for side, given in sides.items():
        if any(callable(getattr(part, "profile", None)) for part in parts_of(given)):
            parts = [_with_profile_laid(case.grid, side, *own) for own in _regions(case, side)]
            sides[side] = tuple(parts[-len(given) :]) if isinstance(given, tuple) else parts[-1]
    return sides


def _cosines(rules: list[SideRule], shares: Array, is_open: Array) -> tuple[Array, ...]:
    """An inlet is wholly wetted by what enters it, which pins a contact line at its rim. A face
    that several share has the mean of their cosines (Cassie, 1948)."""
    walls = np.array([[own.contact_angle, own.contact_angle + own.hysteresis] for own in rules])
    ends = np.sin(np.radians(90 - walls))
    for own, rule in zip(ends, rules):
        own[:] = 2 * rule.fraction - 1 if rule.is_inlet else own
    is_shut = np.array([not rule.open for rule in rules])
    if len(rules) == 1 or not ends.any():
        return ()
    taken = shares[is_shut].sum(0).clip(LEAST_SHARE)
    most, least = np.tensordot(ends[is_shut].T, shares[is_shut], 1) / taken * ~is_open
    return (most + least) / 2, (most - least) / 2


def faces_of(case: Case, side: str) -> Faces:
    """An inlet has its true share of each face. An open patch has whole faces: those that are half
    its own, and that no inlet touches."""
    grid, axis, regions = case.grid, AXES.index(side[0]), _regions(case, side)
    shares = np.array([_share(region, grid, side) for _, region in regions])
    normal = inward(side, grid.ndim)
    rules = [part._rule(normal) for part, _ in regions]
    is_inlet, opens = np.array([(rule.is_inlet, rule.open) for rule in rules]).T
    is_open = (shares[opens].sum(0) >= 0.5 - LEAST_SHARE) & ~shares[is_inlet].any(0)
    owners = (shares * along(opens, 0, shares.ndim)).argmax(0)
    wall_grip, patches = np.zeros(is_open.shape), []
    for k, ((part, region), rule, share) in enumerate(zip(regions, rules, shares)):
        drive, weights = _with_profile_laid(grid, side, part, region)._drive(normal), share
        if rule.open:
            weights = 1.0 * (is_open & (owners == k))
        elif rule.sticks and not rule.crossed:
            weights = share * ~is_open / (1 + 2 * rule.slip_length / grid.spacing[axis])
            wall_grip += 2 * weights
        covered = weights if rule.crossed else share
        if (k > 0 or (rule.crossed and len(regions) == 1)) and not covered.any():
            cause = "less than half of every face" if share.any() else "none"
            raise CaseError(
                f"the {type(part).__name__} at {side} covers {cause} of the side: its shape must "
                "reach into the domain there, and any level must lie above its foot"
            )
        if drive.profile is not None:
            weights = weights * np.expand_dims(drive.profile, axis)
        patches += [Patch(rule, drive, weights)] * (rule.crossed or any(rule.velocity))
    grip = wall_grip + 2 * shares[is_inlet].sum(0)
    return Faces(is_open, grip, _cosines(rules, shares, is_open), patches)
