"""All that reads what older releases stored: pickles, checkpoints, results and sweep folders.

Release 0.1 wrote version 1 of each format. docs/formats.md says what becomes of each old file.
"""

import json
import pickle
import pkgutil
import sys
from collections.abc import Callable, Container, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from .._base import Array, atomic, warn
from .._base.files import leave_note, read_note
from .._case.case import Case
from .._case.parts import DEFAULT_METHOD, Scheme, is_unnamed
from .._core import CLOCK, METHODS
from .._engine.engine import UNMEASURED
from .._errors import CaseError
from .._geometry.mesh import Mesh
from .._geometry.shapes import Region, Shape
from .._geometry.surface.reading import Surface
from .._identity.fingerprint import UNKNOWN, entry
from .._identity.identity import Identity, digest, hashed, lasting

# The default method of release 0.1.
FORMER_METHOD = "thinc"

# Pickles

# The modules that old pickles name, and where their contents are now. New pickles name only public
# things, so this table grows only when one of the private objects that old ones name is moved.
MOVED_MODULES = {
    "_boundaries": "_case.boundaries",
    "_case.grid": "_geometry.grid",
    "_case.mesh": "_geometry.mesh",
    "_case.sampled": "_geometry.sampled",
    "_case.shapes": "_geometry.shapes",
    "_case.solids": "_geometry.solids",
    "_case.surface": "_geometry.surface",
    "_case.surface.rays": "_geometry.surface.rays",
    "_engine.bodies": "_setup.bodies",
    "_filters": "ops._filters",
    "_grid": "_geometry.grid",
    "_mesh": "_geometry.mesh",
    "_plot": "",
    "_poisson": "ops._poisson",
    "_shapes": "_geometry.shapes",
    "_sweep": "_study.sweep",
    "_well": "_study.well",
    "torch._forces": "torch._state",
    "torch._layers": "torch._network.layers",
    "torch._native": "torch._network.native",
    "torch._network": "torch._state",
}


def _case(fields: bytes) -> Case:
    case = Case.__new__(Case)
    case.__setstate__(fields)
    return case


def _region(function: bytes) -> Region:
    return Region(pickle.loads(function))


class _StoredMesh(Mesh):
    """Becomes a Mesh. Up to version 2, a pickle has only the triangles, already placed."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        object.__setattr__(self, "__class__", Mesh)
        vars(self).update(state)
        if (triangles := vars(self).pop("_triangles", None)) is not None:
            self._take(Surface(triangles), 1, (0, 0, 0), [])


def _simulation(
    case: Case,
    options: tuple[str, str, int],
    fields: dict[str, Array],
    clock: Any,
    kept: dict[str, Any] | None = None,
    states: Array | None = None,
) -> object:
    kept = {"contents": {}, "frame_due": None, "history": None} | (kept or {})
    clock = whole_clock(clock if isinstance(clock, dict) else dict(zip(CLOCK, clock)))
    fields = fields | {"velocity_ahead": fields[field_for("velocity_ahead", clock)]}
    if (history := kept["history"]) is not None:
        kept["history"] = with_rising_times(history.table)
    state = {"case": case, "options": options, "fields": fields, "clock": clock, "bodies": states}
    sim = object.__new__(pkgutil.resolve_name("nn4pdes:Simulation"))
    sim.__setstate__(state | kept)
    return sim


def name_old_modules() -> None:
    """Lets plain `pickle.loads` find what old pickles name, in the modules imported so far."""

    def module(name: str) -> ModuleType:
        whole = f"nn4pdes.{name}".rstrip(".")
        return sys.modules.setdefault(whole, ModuleType(whole))

    for old, new in MOVED_MODULES.items():
        if "nn4pdes.torch" in sys.modules or not old.startswith("torch"):
            for name, value in vars(module(new)).items():
                if callable(value):
                    vars(module(old)).setdefault(name, value)
    for old in ("_mesh", "_case.mesh"):
        vars(module(old))["Mesh"] = _StoredMesh
    for old in ("_shapes", "_case.shapes"):
        vars(module(old))["_unpickle_region"] = _region
    vars(module("_case.case"))["_unpickle"] = _case
    statistics = module("_engine.flow").Statistics
    vars(module("_simulation")).update(_rebuild=_simulation, Statistics=statistics)


# Checkpoints

# Every release has stored these values of the clock.
FIRST_CLOCK = CLOCK[:13]


def whole_clock(stored: Mapping[str, Any]) -> dict[str, Any]:
    """A later value that it lacks is 0. Only release 0.1 lacks `inherited`, which says so.

    Before version 3, bodies that overlap left other volumes open, so the liquid is measured again.
    """
    if "survey_reach" not in stored:
        stored = {**stored, "liquid": UNMEASURED}
    return dict.fromkeys(CLOCK[len(FIRST_CLOCK) :], 0.0) | {"inherited": 1.0, **stored}


def field_for(name: str, clock: Mapping[str, float]) -> str:
    """The stored field that fills this one. Release 0.1 had no velocity but the one ahead."""
    return "velocity" if name == "velocity_ahead" and clock["inherited"] else name


def array_entry(array: Array) -> dict[str, Any]:
    """Version 1 has no digests, and does not say which of its arrays stand for shapes."""
    return entry(array, array) | {"omitted": UNKNOWN}


def with_rising_times(history: Array) -> Array:
    """Version 2 left a fall in the times where the clock was set back. It becomes a usual step."""
    table, steps = np.array(history), np.diff(history[:, 0])
    for k in np.flatnonzero(steps <= 0).tolist():
        table[: k + 1, 0] += steps[k] - np.median(steps[steps > 0] if steps.max() > 0 else 0)
    return table


# Results


def keeps_frames(version: int) -> bool:
    """No run repeats the frames of version 1, whose velocities are half a step late."""
    return version == 1


def warn_of_kept_frames(path: object, time: float) -> None:
    warn(f"{path} is from nn4pdes 0.1, and keeps the frames that it has after {time:g} s")


def variable_name(group: Container[str], given: str, present: str) -> str:
    """Version 2 stored the name of each reading as it was given."""
    return given if present != given and given in group else present


# Sweep folders


class _FormerIdentity(Identity):
    """As release 0.1 had it. That left out a scheme's "thinc", which was its default."""

    def array(self, value: Any) -> Any:
        return self.of(value.tolist())

    def mapping(self, value: Mapping[Any, Any]) -> Any:
        return {str(key): self.of(item) for key, item in value.items()}

    def fields(self, value: Any, leaving: tuple[str, ...] = ()) -> Any:
        is_default = isinstance(value, Scheme) and value.method == FORMER_METHOD
        return super().fields(value, ("method",) * is_default)

    def shape(self, value: Shape) -> Any:
        return self.fields(value)

    def other(self, value: Any) -> Any:
        name = lasting(getattr(value, "__qualname__", None) or repr(value))
        if "..." in name:
            raise CaseError("values that differ had this name")
        return name


def former_digest(value: object) -> str | None:
    """None if release 0.1 had no name for it, or none of its own."""
    try:
        return hashed(_FormerIdentity().of(value))
    except (CaseError, RecursionError):
        return None


def point_of_version_1(
    folder: Path,
    point: Mapping[str, Any],
    identity: object,
    name: str,
    version_of: Callable[[Path], int | None],
) -> list[Path]:
    """Its file, if there is one. `identity` and `name` are those that version 2 gives it.

    Version 1 named files and functions, not their content. The first to ask gets its point.
    """
    file = folder / f"point-{former_digest(point)}.npz"
    if version_of(file) != 1:
        return []
    owner = file.with_suffix(".owner")
    if '"digest"' in json.dumps(identity) and not owner.exists():
        with suppress(OSError), atomic(owner) as stream:
            stream.write(name.encode())
    return [file] * (read_note(owner) in ("", name))


def adopt(point: Path, origin: Mapping[str, Any]) -> None:
    """Before version 3 a point does not say what made it, so a note beside it does."""
    leave_note(point.with_suffix(".origin"), json.dumps(origin))


def adopted_origin(point: Path) -> Any:
    return json.loads(read_note(point.with_suffix(".origin")))


def job_name(file: Path, case: str, settings: list[tuple[str, Any]]) -> str:
    """In version 2, `nn4pdes sweep` had a subfolder for each text of the case file."""
    text = file.read_bytes().hex() if file.is_file() else case
    return digest({"case": text, "settings": repr(settings)})


def job_point(identity: dict[str, Any], contents: Mapping[str, Any]) -> dict[str, Any]:
    """There a point's identity also had the digests of its case's arrays and meshes."""
    return identity | ({"": contents} if contents else {})


def _names_method(point: Mapping[str, Any]) -> bool:
    """By a parameter that is a method's name, or a scheme or a case that has one."""
    methods = [getattr(getattr(v, "scheme", v), "method", v) for v in point.values()]
    return any(isinstance(m, str) and m.lower() in METHODS and not is_unnamed(m) for m in methods)


def warn_of_former_method(
    points: Sequence[Mapping[str, Any]], versions: Mapping[int, int | None]
) -> None:
    """`versions` has that of each stored point, by its place."""
    if old := sum(own == 1 and not _names_method(points[k]) for k, own in versions.items()):
        warn(
            f"{old} of {len(points)} points were finished by nn4pdes 0.1, and are kept. "
            f'"{FORMER_METHOD}" made them, unless their case named a method; the default is now '
            f'"{DEFAULT_METHOD}". To run them again, use another folder'
        )
