"""Training data in the HDF5 layout of The Well (Ohana et al., 2024)."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._base import Array, as_folder, check, replacing
from .._case import Case, rules
from .._errors import CaseError
from .._geometry import AXES, Grid, coarsened
from .._identity.identity import digest
from .._io.results import case_text
from .._run.frames import frame_count, frame_times
from .._setup.fields import VISIBLE, frame_fields
from .._setup.settings import is_vector
from .._simulation import Simulation
from .data_set import (
    MOMENTS,
    WAITING,
    Moments,
    checked_shares,
    places_in,
    share_out,
    write_statistics,
)
from .folder import Folder
from .records import Record
from .sweep import Parameters, checked_axes, run_points
from .work import Work

if TYPE_CHECKING:
    import xarray

VERSION = 3
# Of one trajectory. Its header lists every time.
MOST_FRAMES = 10**6
MOST_NAME_BYTES = 200
# A parameter becomes an attribute of the root, where these have other meanings.
OWN_ATTRIBUTES = (
    "dataset_name",
    "grid_type",
    "n_spatial_dims",
    "n_trajectories",
    "simulation_parameters",
    "nn4pdes_format_version",
    "nn4pdes_method",
    "nn4pdes_case",
)
COMPRESSIONS = ("gzip", "lzf")
FIELDS = (*VISIBLE, "open_volume", "solid")


def _check_name(what: str, name: object, taken: tuple[str, ...] = ()) -> None:
    """It becomes the name of a file, or of an array in one."""
    if not isinstance(name, str) or not name.isprintable() or len(name.encode()) > MOST_NAME_BYTES:
        raise CaseError(f"{what} must be a short line of text, not {check.shown(name)}")
    if "/" in name:
        raise CaseError(f"{what} cannot have a / in it: {name!r}")
    if name in taken:
        raise CaseError(f"{what} cannot be {name!r}, which has another meaning in the files")


def _varying(dataset: Any, sample: bool, time: bool, ndim: int | None = None) -> None:
    dataset.attrs.update(sample_varying=sample, time_varying=time)
    if ndim is not None:
        dataset.attrs["dim_varying"] = [True] * ndim


def _write_sides(file: Any, case: Case, shape: tuple[int, ...]) -> None:
    for axis, count in zip(AXES, shape):
        sides = [rule for side, rule in rules(case).items() if side[0] == axis]
        kinds = ["PERIODIC" if s.joined else "OPEN" if s.crossed else "WALL" for s in sides]
        for kind in dict.fromkeys(kinds):
            mask = np.zeros(count, bool)
            mask[[end for end, own in zip((0, -1), kinds) if own == kind]] = True
            group = file.create_group(f"boundary_conditions/{axis}_{kind.lower()}")
            group.attrs.update(bc_type=kind, associated_dims=[axis], associated_fields=[])
            _varying(group, False, False)
            group["mask"], group["values"] = mask, np.zeros(count, np.float32)


def _write_header(file: Any, sim: Simulation, coarse: Grid, times: list[float], point: Any) -> None:
    ndim, axes = coarse.ndim, list(AXES[: coarse.ndim])
    scalars = {name: float(value) for name, value in point.items() if check.is_number(value)}
    file.attrs.update(scalars)
    file.attrs.update(
        grid_type="cylindrical" if coarse.axisymmetric else "cartesian",
        n_spatial_dims=ndim,
        n_trajectories=1,
        simulation_parameters=list(scalars),
        nn4pdes_format_version=VERSION,
        nn4pdes_method=str(sim.case.scheme.method),
        nn4pdes_case=case_text(sim._engine.fingerprint()),
    )
    file.create_group("dimensions").attrs["spatial_dims"] = axes
    for name, values in zip(["time", *axes], [times, *coarse.centres]):
        dataset = file.create_dataset(f"dimensions/{name}", data=values, dtype="f4")
        _varying(dataset, False, name == "time")
    _write_sides(file, sim.case, coarse.shape)
    file.create_group("scalars").attrs["field_names"] = list(scalars)
    for name, value in scalars.items():
        _varying(file.create_dataset(f"scalars/{name}", data=value, dtype="f4"), False, False)


def _add_fields(
    file: Any, names: list[str], frames: int, coarse: Grid, compression: str | None
) -> dict[str, Any]:
    """A compressed chunk is one frame, which is what a reader takes at a time."""
    datasets, ndim = {}, coarse.ndim
    for rank in range(3):
        group = file.create_group(f"t{rank}_fields")
        group.attrs["field_names"] = own = [name for name in names if is_vector(name) == rank]
        for name in own:
            frame, times = (*coarse.shape, *[ndim] * rank), [frames] * (name != "solid")
            packing = {
                "chunks": (1, *[1] * len(times), *frame),
                "compression": compression,
                "shuffle": True,
            }
            datasets[name] = group.create_dataset(
                name, (1, *times, *frame), "f4", **packing if compression else {}
            )
            _varying(datasets[name], True, bool(times), ndim)
    return datasets


def coarse_field(sim: Simulation, name: str, factor: int) -> Array:
    """The fluid's mean over each block, so that its product with the open volume keeps its sum.

    A block that is all solid has the plain mean.
    """
    grid, field = sim.case.grid, getattr(sim, name)
    mean = coarsened(field, grid, factor)
    if name == "open_volume" or factor == 1:
        return mean
    opening = sim.open_volume.astype(float)
    total, share = coarsened(field * opening, grid, factor), coarsened(opening, grid, factor)
    return np.divide(total, share, out=mean, where=share > 0)


class _Contents(NamedTuple):
    name: str
    until: float
    every: float
    coarsen: int
    fields: list[str] | None
    compression: str | None


def _names_of(case: Case, wanted: list[str] | None) -> list[str]:
    """A case that has no solids still has these two, if they are asked for."""
    return wanted or [*frame_fields(case), *["solid"] * (case.obstacle is not None)]


def _trajectory(
    folder: Path,
    contents: _Contents,
    options: dict[str, Any],
    make_case: Callable[..., Case],
    label: str,
    /,
    **point: Any,
) -> dict[str, str]:
    import h5py

    sim = Simulation(make_case(**point), **options)
    grid, times = sim.case.grid, [0.0, *frame_times(0, contents.until, contents.every)]
    solid = coarsened(sim.solid, grid, contents.coarsen)
    coarse, names = (
        Grid(solid.shape, grid.size, grid.axisymmetric),
        _names_of(sim.case, contents.fields),
    )
    path = folder / f"{contents.name}-{label}.hdf5"
    frames, moments = iter(range(len(times))), {name: Moments(grid.ndim) for name in names}

    def write_frame(_: object = None) -> None:
        frame = next(frames)
        for name, dataset in datasets.items():
            if name != "solid":
                values = np.moveaxis(
                    coarse_field(sim, name, contents.coarsen), 0, -int(is_vector(name))
                )
                dataset[0, frame] = values = np.array(values, "f4", order="C")
                moments[name].add(values)

    with replacing(path) as partial, h5py.File(partial, "w") as file:
        file.attrs["dataset_name"] = contents.name
        _write_header(file, sim, coarse, times, point)
        datasets = _add_fields(file, names, len(times), coarse, contents.compression)
        if "solid" in datasets:
            datasets["solid"][0] = solid
            moments["solid"].add(solid)
        write_frame()
        sim.run(contents.until, contents.every, callback=write_frame, progress=False)
        for name, dataset in datasets.items():
            dataset.attrs[MOMENTS] = moments[name].table
    return {"file": path.name}


def _checked_fields(fields: object) -> list[str] | None:
    if fields is None:
        return None
    given = [fields] if isinstance(fields, str) or not isinstance(fields, Iterable) else fields
    chosen = {check.choice("field", name, FIELDS) for name in given}
    if not chosen - {"solid"}:
        raise CaseError("fields must name one that varies in time")
    return [name for name in FIELDS if name in chosen]


def _checked_options(options: Mapping[str, Any]) -> str:
    """They would fail at every point. Returns the precision, which decides the results."""
    passed = dict(inspect.signature(Simulation).parameters)
    del passed["case"]
    for key in sorted(options.keys() - passed.keys()):
        own = list(inspect.signature(write_trajectories).parameters)[:-1]
        raise check.unknown("option", key, [*own, *passed])
    if options.get("threads") is not None:
        check.integer("threads", options["threads"], 1)
    return check.precision(options.get("dtype", passed["dtype"].default)).name


def write_trajectories(
    make_case: Callable[..., Case],
    parameters: Parameters,
    folder: str | os.PathLike[str],
    until: float,
    every: float,
    coarsen: int = 1,
    name: str = "nn4pdes",
    executor: Any = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    reuse: bool = False,
    fields: Iterable[str] | None = None,
    compression: str | None = None,
    split: str | Mapping[str, float] | None = None,
    **options: Any,
) -> "xarray.Dataset":
    """Sweeps `make_case(**point)`, and writes one file a trajectory that `the_well` loads.

    `fields` chooses among fraction, velocity, pressure, open_volume and solid. `compression` is
    "gzip" or "lzf", and loses nothing. `split` is "train", "valid" or "test", or a dict of their
    shares. The folder also gets the statistics that The Well's normalisation reads.

    `options` go to `Simulation`. Called again, it writes only the trajectories that are missing.
    A folder that holds those of another function, or of other files, is refused unless `reuse`.
    Returns the sweep's data set of file names and errors.
    """
    if not callable(make_case):
        raise CaseError(f"make_case must be callable, not {check.shown(make_case)}")
    dtype = _checked_options(options)
    until, every = check.positive("until", until), check.positive("every", every)
    frame_count(0, until, every, MOST_FRAMES)
    if not math.isclose(until / every, round(until / every), rel_tol=1e-9):
        raise CaseError(f"until = {until:g} must be a multiple of every = {every:g}")
    factor, axes = check.integer("coarsen", coarsen, 1), checked_axes(parameters)
    _check_name("name", name)
    for key, values in axes.items():
        if any(map(check.is_number, values)):
            _check_name("a parameter's name", key, ("", ".", *OWN_ATTRIBUTES))
    target = as_folder("folder", folder).absolute()
    packing = (
        None if compression is None else check.choice("compression", compression, COMPRESSIONS)
    )
    contents = _Contents(name, until, every, factor, _checked_fields(fields), packing)
    shares = checked_shares(split)
    more = [contents.fields, bool(shares)] * bool(contents.fields or shares)
    records = target / f".sweep-{digest({'frames': [name, until, every, factor, *more]})}"
    if any(other != records for other in target.glob(".sweep-*")):
        raise CaseError(
            f"{target} holds trajectories with another name, until, every or coarsen, "
            f"other fields, or {'no' if shares else 'a'} split"
        )

    def has_file(record: Record) -> bool:
        return any(places_in(target, str(value.array)) for value in record.values.values())

    (written := target / WAITING if shares else target).mkdir(parents=True, exist_ok=True)
    runner = functools.partial(_trajectory, written, contents, options)
    work = Work(make_case, axes, is_kept=True, runner=runner, settings=dtype)
    store = Folder(records, work, reuse, has_file)
    # A reader takes every file in the folder, so the old and the new cannot share it.
    if not reuse and (count := store.outdated()):
        raise CaseError(
            f"{target} holds {count} trajectories from before a change to make_case, to a value or "
            "a file that it reads, or to dtype. Use another folder; or, if the change makes no "
            "difference to them, pass reuse=True"
        )
    result = run_points(work, axes, executor, store, workers, progress)
    if shares and "file" in result:
        names = result["file"].values
        share_out(target, filter(None, names.flat), shares)
        paths = [
            own and places_in(target, own)[0].relative_to(target).as_posix() for own in names.flat
        ]
        result["file"] = result["file"].copy(data=np.reshape(paths, names.shape))
    write_statistics(target, bool(shares))
    return result
