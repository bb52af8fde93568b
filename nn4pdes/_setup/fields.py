"""The fields that the core holds for a case, by the names that files give them."""

from collections.abc import Iterable

from .._base import check
from .._case import Case
from .._core import FIELDS
from .._geometry import AXES
from .settings import case_fields, is_vector

# What a result file says of each field that it may hold.
DESCRIBED = {
    name: {"units": units, "long_name": long_name}
    for name, (_, _, units, long_name) in FIELDS.items()
    if units
}
# Those that every case has, in the order that users see.
VISIBLE = ("fraction", "velocity", "pressure")
# A field on faces is stored an axis at a time, with one more value along that axis.
FACES = {
    f"{name}_{axis}": (name, d)
    for name, (place, *_) in FIELDS.items()
    if place == "faces"
    for d, axis in enumerate(AXES)
}


def frame_fields(case: Case) -> list[str]:
    """Those of a result that change from frame to frame."""
    more = [name for name in case_fields(case) if name in DESCRIBED]
    return [*VISIBLE, *more, *["open_volume"] * bool(case.bodies)]


def face_axis(name: str) -> int:
    return FACES.get(name, (name, -1))[1]


def stored_shapes(case: Case, optional: Iterable[str] = ()) -> dict[str, tuple[int, ...]]:
    """The fields that one step hands to the next, with these of the caller's."""
    grid, shapes = case.grid, {}
    callers = [name for name, (_, source, *_) in FIELDS.items() if source == "caller"]
    extras = [*case_fields(case), *(check.choice("field", name, callers) for name in optional)]
    for name, (place, source, *_) in FIELDS.items():
        if place == "faces":
            for d, axis in enumerate(AXES[: grid.ndim]):
                shapes[f"{name}_{axis}"] = tuple(n + (e == d) for e, n in enumerate(grid.shape))
        elif source == "step" or name in extras:
            shapes[name] = (grid.ndim,) * is_vector(name) + grid.shape
    return shapes
