"""Warnings about a case that will run, but perhaps not as its author means it to."""

from collections.abc import Iterator

from .._geometry.grid import AXES
from .._geometry.shapes import shape_doubts
from .boundaries import parts_of
from .case import Case, periodic_axes, rules
from .form import forms
from .parts import shape_of

SEPARATES = "the fluids do not mix, so it will separate into drops of the grid's own size"


def doubts(case: Case) -> Iterator[str]:
    grid = case.grid
    for shape in filter(None, (shape_of(getattr(case, name)) for name in forms(case))):
        yield from shape_doubts(shape, grid)
    for body in (case.bodies or {}).values():
        yield from shape_doubts(body.shape, grid) if body.motion is None else ()
    for side, part in (
        (side, part) for side, own in case.boundaries.items() for part in parts_of(own)
    ):
        rule = part._rule(())
        if 0 < rule.fraction < 1:
            yield f"side {side} lets in a mixture, of fraction {rule.fraction:g}; {SEPARATES}"
    has_drag = any(rule.sticks for rule in rules(case).values()) or bool(case.bodies)
    if not (case.hold_weight or has_drag) and case.obstacle is None and case.absorption is None:
        for axis, gravity, is_periodic in zip(AXES, case.gravity_vector, periodic_axes(case)):
            if gravity and is_periodic:
                yield (
                    f"gravity acts along the periodic axis {axis} and nothing holds the fluid up, "
                    "so it all falls freely; Case(hold_weight=True) holds up its mean weight"
                )
