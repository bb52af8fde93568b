"""Checkpoints: an uncompressed zip of meta.json and .npy arrays of the whole grid.

Arrays are in Fortran order, so they are written a slab at a time, and each process maps its part.
"""

import dataclasses
import json
import math
import struct
import zipfile
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from .._base import MOST_COPIED_BYTES, Array, Claims, as_path, atomic, check, check_version
from .._case import Case, forms, has_history
from .._casefile import to_table
from .._casefile.schema import Entries, from_table
from .._core import CLOCK
from .._engine import Engine
from .._engine.history import History
from .._errors import CaseError, CheckpointError
from .._identity.fingerprint import (
    code_contents,
    entry,
    fingerprint,
    has_function,
    require_same_case,
)
from .._machine.partition import slab_ranges
from .._machine.teams import team_of
from .._setup import initial
from .._setup.bodies import STATE_SHAPE, laid_contents, placed_bodies
from .._setup.fields import face_axis, frame_fields, stored_shapes
from .._setup.settings import case_fields, is_vector, partition_of
from .._version import __version__
from . import legacy

FORMAT = "nn4pdes checkpoint"
VERSION = 3
MOST_META_BYTES = 1 << 24
_LOCAL_HEADER = struct.Struct("<26xHH")


def _write_array(
    archive: zipfile.ZipFile | None,
    name: str,
    shape: tuple[int, ...],
    dtype: Any,
    slabs: Iterable[Array],
) -> None:
    """Every process draws on `slabs`; only the one with the archive gets any."""
    with ExitStack() as stack:
        if archive is not None:
            member = stack.enter_context(archive.open(f"{name}.npy", "w", force_zip64=True))
            header = {"descr": np.dtype(dtype).str, "fortran_order": True, "shape": shape}
            np.lib.format.write_array_header_1_0(member, header)
        for slab in slabs:
            if archive is not None:
                member.write(slab.tobytes("F"))


def _write_whole(archive: zipfile.ZipFile | None, name: str, value: Array) -> None:
    spans = slab_ranges(value.shape[-1], math.prod(value.shape[:-1]))
    _write_array(archive, name, value.shape, value.dtype, (value[..., s] for s in spans))


def _write_case_array(
    archive: zipfile.ZipFile | None, engine: Engine, key: str, value: object
) -> None:
    """The case's own array, or else what its shape gave on this grid."""
    part, name = engine.part, f"case/{key}"
    if isinstance(value, np.ndarray):
        _write_whole(archive, name, value)
        return
    changing, components = frame_fields(engine.case), (len(part.cells),) * is_vector(key)
    held = {own: name for name, own in case_fields(engine.case).items() if name not in changing}
    if key in held:
        local = engine.solid if key == "obstacle" else engine.read(held[key])
    else:
        local = np.empty((*components, *part.cells), engine.dtype, "F")
        initial.write_field(engine.case, key, part, local)
    slabs = (slab for _, slab in part.slabs(local))
    _write_array(archive, name, (*components, *part.shape), local.dtype, slabs)


def save_checkpoint(engine: Engine, path: object, claims: Claims, frame_due: float | None) -> None:
    engine.require_whole()
    part, arrays, named = engine.part, dict[str, object](), []

    lattices = {f"bodies.{own.name}.shape": own.lattice.whole for own in engine.bodies}

    def store(key: str, value: object) -> Entries:
        if (own := lattices.get(key)) is not None:
            arrays[key] = own.cover
            about = {"first": own.first, "spacing": own.spacing, "pinned": own.pinned}
            about |= {"margins": own.margins} if own.margins else {}
            return {"sampled": about | {"cover": {"array": f"case/{key}.npy"}}}
        if not (isinstance(value, np.ndarray) or (key in forms(Case) and forms(Case)[key].cells)):
            named.append(key)
            return entry(value, None)
        arrays[key] = value
        return {"array": f"case/{key}.npy"}

    meta = {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "dtype": engine.dtype.name,
        "clock": engine.clock._asdict(),
        "optional": sorted(engine.optional),
        "frame_due": frame_due,
        "case": to_table(engine.case, store),
    }
    with part.together(), ExitStack() as stack:
        archive = None
        if part.rank == 0:
            target, known = as_path("the checkpoint", path), engine.fingerprint()
            meta["contents"] = {key: known[key] for key in arrays if key in known}
            meta["contents"] |= {key: engine.contents[key] for key in arrays if key in lattices}
            meta |= {"named": named, "fingerprint": known} if named else {}
            stack.enter_context(claims.holding("checkpoint", target))
            file = stack.enter_context(atomic(target, is_claimed=True))
            archive = stack.enter_context(zipfile.ZipFile(file, "w"))
            archive.writestr(zipfile.ZipInfo("meta.json"), json.dumps(meta, indent=1))
        for name, shape in stored_shapes(engine.case, engine.optional).items():
            slabs = (slab for _, slab in part.slabs(engine.read(name), face_axis(name)))
            _write_array(archive, name, shape, engine.dtype, slabs)
        for key, value in arrays.items():
            _write_case_array(archive, engine, key, value)
        if engine.case.bodies:
            _write_whole(archive, "bodies", engine.solver.body_states().T)
        if has_history(engine.case):
            _write_whole(archive, "history", engine.history.table.T)
        # The file is renamed only if no process has failed.
        part.everyone(None)


class _Reader:
    def __init__(self, file: BinaryIO, verifies: bool) -> None:
        self.file, self.verifies = file, verifies
        if file.read(2) != b"PK":
            raise CaseError("it is not an nn4pdes checkpoint, or is empty or corrupt")
        try:
            self.archive = zipfile.ZipFile(file)
        except zipfile.BadZipFile:
            raise CaseError("it is truncated or corrupt: its index is missing") from None

    def _member(self, name: str) -> zipfile.ZipInfo:
        if name not in self.archive.namelist():
            raise CaseError(f"it is corrupt, or not an nn4pdes checkpoint: it has no {name}")
        return self.archive.getinfo(name)

    def meta(self) -> Entries:
        with self.archive.open(self._member("meta.json")) as member:
            text = member.read(MOST_META_BYTES + 1)
        if len(text) > MOST_META_BYTES:
            raise CaseError(f"its description is larger than {MOST_META_BYTES >> 20} MiB")
        meta = json.loads(text)
        if not isinstance(meta, dict) or meta.get("format") != FORMAT:
            raise CaseError("it is not an nn4pdes checkpoint")
        check_version("it", meta.get("version"), VERSION)
        return meta

    def array(self, name: str) -> Array:
        info = self._member(name)
        if info.compress_type != zipfile.ZIP_STORED:
            raise CaseError(f"it is corrupt, or was repacked: {name} is compressed")
        with self.archive.open(info) as member:
            np.lib.format.read_magic(member)
            shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
            start = member.tell()
            size = start + math.prod(shape) * dtype.itemsize
            if dtype.kind not in "biuf" or size != info.file_size:
                raise CaseError(f"it is corrupt: {name} does not match its header")
            # Reading to the end checks the sum.
            while self.verifies and member.read(1 << 22):
                pass
        self.file.seek(info.header_offset)
        start += _LOCAL_HEADER.size + sum(_LOCAL_HEADER.unpack(self.file.read(_LOCAL_HEADER.size)))
        return np.memmap(
            self.file, dtype, "r", info.header_offset + start, shape, "F" if fortran else "C"
        )

    def case_array(self, name: str) -> Array:
        array = self.array(name)
        return np.array(array) if array.nbytes <= MOST_COPIED_BYTES else array


def _clock(stored: Entries) -> dict[str, float]:
    least = {"time": -math.inf, "outflow": -math.inf, "liquid": -math.inf}
    # A float counts further only in twos.
    check.integer("steps", stored["steps"], 0, 2**52)
    clock = legacy.whole_clock(stored)
    return {name: check.number(name, clock[name], least.get(name, 0)) for name in CLOCK}


class _Stored(NamedTuple):
    case: Case
    dtype: Any
    clock: dict[str, float]
    fields: dict[str, Array]
    frame_due: float | None
    contents: dict[str, Entries]
    history: Array | None
    states: Array | None
    # Whether the case is the caller's.
    is_supplied: bool


def _contents(meta: Entries, case: Case) -> dict[str, Entries]:
    found = {}
    for key in forms(case):
        if isinstance(array := getattr(case, key), np.ndarray):
            own = meta.get("contents", {}).get(key) or legacy.array_entry(array)
            found[key] = {name: str(own[name]) for name in ("omitted", "digest") if name in own}
    for key, own in meta.get("contents", {}).items():
        if key.startswith("bodies."):
            found[key] = {name: str(own[name]) for name in ("omitted", "digest") if name in own}
    return found


def _states(reader: _Reader, case: Case) -> Array | None:
    if not case.bodies:
        return None
    states = check.field("it is corrupt: a body's state", reader.array("bodies.npy").T)
    has_obstacle = case.obstacle is not None and any(own._is_free for own in case.bodies.values())
    if states.shape != (len(case.bodies) + has_obstacle, math.prod(STATE_SHAPE)):
        raise CaseError("it is corrupt: it does not have the case's bodies")
    return np.array(states, float)


def _read(path: Path, verifies: bool, supply: Callable[[Entries], Case] | None) -> _Stored:
    """`supply` gives the caller's case for a fingerprint."""
    with path.open("rb") as file:
        try:
            reader = _Reader(file, verifies)
            meta = reader.meta()
            if not meta.get("named"):
                case = from_table(meta["case"], reader.case_array)
            elif supply is not None:
                case = supply(meta["fingerprint"])
            else:
                raise CaseError(
                    f"it cannot hold the function or shape of {', '.join(meta['named'])}: pass the "
                    "case to Simulation.load as case="
                )
            clock = _clock(meta["clock"])
            fields = {}
            for name, shape in stored_shapes(case, meta["optional"]).items():
                fields[name] = reader.array(f"{legacy.field_for(name, clock)}.npy")
                if fields[name].shape != shape:
                    raise CaseError(f"it is corrupt: {name} does not have the grid's shape")
            due = None if (due := meta.get("frame_due")) is None else check.number("frame_due", due)
            dtype = check.precision(meta["dtype"])
            history = np.array(reader.array("history.npy").T, float) if has_history(case) else None
            if history is not None and history.shape[1:] != History(case).table.shape[1:]:
                raise CaseError("it is corrupt: the history does not have the case's gauges")
            if case.bodies and not len(history):  # type: ignore[arg-type]
                raise CaseError("it is corrupt: the history is empty")
            contents = _contents(meta, case)
            states, is_supplied = _states(reader, case), bool(meta.get("named"))
            return _Stored(case, dtype, clock, fields, due, contents, history, states, is_supplied)
        except CaseError as error:
            raise CheckpointError(f"cannot load {path}: {error}") from None
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            raise CheckpointError(f"cannot load {path}: it is corrupt ({cause})") from None


def _laid_contents(given: object, comm: Any) -> dict[str, Entries]:
    if not isinstance(given, Case):
        raise CaseError(f"case must be a Case, not {check.shown(given)}")
    part = partition_of(given, comm)
    contents: dict[str, Entries] = {}
    with part.together():
        for key in forms(given):
            contents |= initial.as_laid(given, key, part)
        if any(has_function(own.shape) for own in (given.bodies or {}).values()):
            contents |= laid_contents(placed_bodies(given))
        own = code_contents(given)
    # The first process wrote the stored ones, and a function may read its rank.
    return contents | part.everyone(own)[0]


def _in_stored_order(case: Case, stored: Entries) -> Case:
    """The rows of the history and of the bodies' states are in that order."""
    changes: dict[str, Any] = {
        key: {name: own[name] for name in stored[key]}
        for key in ("gauges", "bodies")
        if (own := getattr(case, key)) and list(own) != list(stored[key])
    }
    return dataclasses.replace(case, **changes) if changes else case


def load_checkpoint(
    path: object,
    device: object,
    dtype: object,
    threads: object,
    comm: Any,
    case: Case | None = None,
    reuse: object = False,
) -> tuple[Engine, float | None]:
    """With the time of the frame that its run was making for."""
    is_reused = check.flag("reuse", reuse)
    team, contents = team_of(comm), {} if case is None else _laid_contents(case, comm)
    with team.together():
        file = as_path("the checkpoint", path)
        if file.exists() and not file.is_file():
            raise CheckpointError(f"cannot load {file}: it is not a regular file")

        def supply(known: Entries) -> Case:
            """The caller's own case, if it is the same flow."""
            assert case is not None
            require_same_case(case, contents, known, f"cannot resume from {file}", is_reused)
            return _in_stored_order(case, known)

        stored = _read(file, team.rank == 0, None if case is None else supply)
        if case is not None:
            is_supplied = stored.is_supplied
            own = stored.case if is_supplied else supply(fingerprint(stored.case, stored.contents))
            stored = stored._replace(case=own, contents=contents)
    engine = Engine(stored.case, device, stored.dtype if dtype is None else dtype, threads, comm)
    engine.restore(stored.fields, stored.clock, stored.states)
    engine.contents = stored.contents
    if stored.history is not None:
        engine.restore_history(legacy.with_rising_times(stored.history))
    with team.together():
        try:
            for name in stored.fields:
                check.field(name, engine.read(name))
        except CaseError as error:
            raise CheckpointError(f"cannot load {file}: it is corrupt: {error}") from None
    return engine, stored.frame_due
