"""Training data in the HDF5 layout of The Well (Ohana et al., 2024)."""

import functools
import math
import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from . import _checks as check
from ._boundaries import Inlet, Open, Periodic
from ._case import Case
from ._checks import Array
from ._errors import CaseError
from ._files import hidden
from ._grid import AXES, Grid, along
from ._records import point_name
from ._run import frame_times
from ._simulation import Simulation
from ._sweep import sweep

if TYPE_CHECKING:
    import xarray

VERSION = 2


def coarsened(field: Array, grid: Grid, factor: int) -> Array:
    """The mean over blocks of cells, by volume, so that the liquid's volume is kept."""
    if any(count % factor for count in grid.shape):
        raise CaseError(f"coarsen = {factor} does not divide the grid's shape {grid.shape}")
    blocks = [size for count in grid.shape for size in (count // factor, factor)]
    axes = tuple(range(1 - 2 * grid.ndim, 0, 2))
    weight = along(grid.centres[0], 0, grid.ndim) if grid.axisymmetric else 1.0
    weight = np.broadcast_to(weight, grid.shape).reshape(blocks)
    total = (field.reshape(*field.shape[: -grid.ndim], *blocks) * weight).sum(axes)
    return (total / weight.sum(axes)).astype(field.dtype if field.dtype.kind == "f" else np.float32)


def _varying(dataset: Any, sample: bool, time: bool, ndim: int | None = None) -> None:
    dataset.attrs.update(sample_varying=sample, time_varying=time)
    if ndim is not None:
        dataset.attrs["dim_varying"] = [True] * ndim


def _write_sides(file: Any, case: Case, shape: tuple[int, ...]) -> None:
    for axis, count in zip(AXES, shape):
        sides = [case.boundaries[axis + sign] for sign in "-+"]
        kinds = [
            "PERIODIC"
            if isinstance(s, Periodic)
            else "OPEN"
            if isinstance(s, Open | Inlet)
            else "WALL"
            for s in sides
        ]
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
    )
    file.create_group("dimensions").attrs["spatial_dims"] = axes
    for name, values in zip(["time", *axes], [times, *coarse.centres]):
        _varying(
            file.create_dataset(f"dimensions/{name}", data=values, dtype="f4"),
            False,
            name == "time",
        )
    _write_sides(file, sim.case, coarse.shape)
    file.create_group("scalars").attrs["field_names"] = list(scalars)
    for name, value in scalars.items():
        _varying(file.create_dataset(f"scalars/{name}", data=value, dtype="f4"), False, False)
    groups = (["fraction", "pressure"], ["velocity"], list[str]())
    for rank, names in enumerate(groups):
        group = file.create_group(f"t{rank}_fields")
        group.attrs["field_names"] = names
        for name in names:
            shape = (1, len(times), *coarse.shape, *[ndim] * rank)
            _varying(group.create_dataset(name, shape, "f4"), True, True, ndim)


def _trajectory(
    make_case: Callable[..., Case],
    folder: Path,
    until: float,
    every: float,
    factor: int,
    name: str,
    options: dict[str, Any],
    /,
    **point: Any,
) -> dict[str, str]:
    import h5py

    sim = Simulation(make_case(**point), **options)
    grid, times = sim.case.grid, [0.0, *frame_times(0, until, every)]
    solid = coarsened(sim.solid, grid, factor)
    path = folder / f"{name}-{point_name(point)}.hdf5"
    partial, frames = hidden(path, "partial"), iter(range(len(times)))

    def write_frame(_: object = None) -> None:
        frame = next(frames)
        for field in ("fraction", "pressure"):
            file["t0_fields"][field][0, frame] = coarsened(getattr(sim, field), grid, factor)
        file["t1_fields/velocity"][0, frame] = np.moveaxis(
            coarsened(sim.velocity, grid, factor), 0, -1
        )

    try:
        with h5py.File(partial, "w") as file:
            file.attrs["dataset_name"] = name
            _write_header(file, sim, Grid(solid.shape, grid.size, grid.axisymmetric), times, point)
            if sim.case.obstacle is not None:
                file["t0_fields"].attrs["field_names"] = ["fraction", "pressure", "solid"]
                _varying(
                    file.create_dataset("t0_fields/solid", data=solid[None]), True, False, grid.ndim
                )
            write_frame()
            sim.run(until, every, callback=write_frame, progress=False)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    return {"file": path.name}


def write_trajectories(
    make_case: Callable[..., Case],
    parameters: Mapping[str, Iterable[Any]],
    folder: str | os.PathLike[str],
    until: float,
    every: float,
    coarsen: int = 1,
    name: str = "nn4pdes",
    executor: Any = None,
    **options: Any,
) -> "xarray.Dataset":
    """Sweeps `make_case(**point)`, and writes one file a trajectory that `the_well` loads.

    `options` go to `Simulation`. Called again, it writes only the trajectories that are missing.
    Returns the sweep's data set of file names and errors.
    """
    until, every = check.positive("until", until), check.positive("every", every)
    if not math.isclose(until / every, round(until / every), rel_tol=1e-9):
        raise CaseError(f"until = {until:g} must be a multiple of every = {every:g}")
    factor, target = check.integer("coarsen", coarsen, 1), Path(folder).absolute()
    records = target / f".sweep-{point_name({'frames': [name, until, every, factor]})}"
    if any(other != records for other in target.glob(".sweep-*")):
        raise CaseError(f"{target} holds trajectories with another name, until, every or coarsen")
    for record in records.glob("point-*.npz"):
        if not (target / f"{name}-{record.stem.removeprefix('point-')}.hdf5").exists():
            record.unlink()
    work = functools.partial(_trajectory, make_case, target, until, every, factor, name, options)
    return sweep(work, parameters, executor, records)
