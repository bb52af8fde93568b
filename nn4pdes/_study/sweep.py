"""Runs a function over a product of parameters."""

import itertools
import os
import queue
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, TypeAlias

from .._base import as_folder, check, progress_bar, warn
from .._errors import CaseError
from .._io import legacy
from .folder import Folder
from .point import failure, run_point
from .records import Listed, Record, assemble
from .records import points_of as points_of
from .relay import pass_on
from .sending import packer
from .work import Work
from .workers import pool_for

if TYPE_CHECKING:
    import xarray

MOST_POINTS = 10**6
Parameters: TypeAlias = Mapping[str, Iterable[Any]] | Sequence[Mapping[str, Any]]


def _values(name: str, values: Iterable[Any], most: int) -> list[Any]:
    """One more than `most`, if there are that many."""
    if (
        isinstance(values, str | bytes | Mapping)
        or not isinstance(values, Iterable)
        or getattr(values, "ndim", None) == 0
    ):
        raise CaseError(f"parameter {name!r} must be a list of values, not {check.shown(values)}")
    first = itertools.islice(values, most + 1)
    return [value.item() if getattr(value, "ndim", None) == 0 else value for value in first]


def _listed(points: Sequence[Any]) -> Listed:
    if len(points) > MOST_POINTS:
        raise CaseError(f"the sweep has more points than the limit, {MOST_POINTS:,}")
    for k, point in enumerate(points):
        if not isinstance(point, Mapping) or not point:
            raise CaseError(f"point {k} must be a dict of parameters, not {check.shown(point)}")
        if odd := point.keys() ^ points[0].keys():
            raise CaseError(f"only one of the points 0 and {k} has the parameter {odd.pop()!r}")
    for name in points[0]:
        if not isinstance(name, str) or name in ("error", "point"):
            raise CaseError(f"a parameter in a list of points cannot be named {name!r}")
    return Listed(
        {name: _values(name, [own[name] for own in points], len(points)) for name in points[0]}
    )


def checked_axes(parameters: object) -> dict[str, list[Any]]:
    if isinstance(parameters, list | tuple) and parameters:
        return _listed(parameters)
    if not isinstance(parameters, Mapping):
        raise CaseError(
            f"parameters must be a dict of lists or a list of dicts, not {check.shown(parameters)}"
        )
    axes, room = {}, MOST_POINTS
    for name, values in parameters.items():
        if not isinstance(name, str) or name == "error":
            raise CaseError(f"a parameter cannot be named {name!r}")
        axes[name] = _values(name, values, room)
        if not axes[name]:
            raise CaseError(f"parameter {name!r} has no values")
        if not (room := room // len(axes[name])):
            raise CaseError(
                f"with parameter {name!r} the sweep has more points than the limit, {MOST_POINTS:,}"
            )
    return axes


def sweep(
    function: Callable[..., Any],
    parameters: Parameters,
    executor: Any = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
    reuse: bool = False,
) -> "xarray.Dataset":
    """Calls `function(**point)` for each combination, and collects the dicts that it returns.

    `parameters` may instead be a list of dicts, one for each point. The result then has the one
    dimension `point`.

    Points run in local processes, which share out the cores, or on any `concurrent.futures`
    executor. A point that fails has NaN for its results and its message in `error`. `folder`
    keeps each finished point, and a later sweep with that folder runs only the rest, and those
    whose function, or a value or a file that it reads, has changed. `reuse=True` keeps these too.
    Each point gets its own numbers from any random generator that the points share.
    """
    if not callable(function):
        raise CaseError(f"function must be callable, not {check.shown(function)}")
    axes, path = checked_axes(parameters), None if folder is None else as_folder("folder", folder)
    work = Work(function, axes, is_kept=path is not None)
    store = None if path is None else Folder(path, work, reuse)
    return run_points(work, axes, executor, store, workers, progress)


def _run_missing(
    work: Work,
    records: dict[int, Record],
    executor: Any,
    store: Folder | None,
    workers: int | None,
    progress: bool | None,
) -> list[OSError]:
    """Adds them to `records`. Returns the errors of the folder."""
    waiting = [k for k in range(len(work.points)) if k not in records]
    finished, errors = queue.SimpleQueue[Future[Record]](), []
    futures: dict[Future[Record], int] = {}

    def collect(future: Future[Record]) -> None:
        k = futures.pop(future)
        try:
            records[k] = future.result()
        except Exception as error:
            records[k] = failure(error)
        try:
            if store:
                store.write(k, records[k])
        except OSError as error:
            errors.append(error)
        if bar is not None:
            bar.update()

    with pool_for(executor, workers, len(waiting)) as pool:
        pack: Callable[[Any], Any] = lambda value: value  # noqa: E731
        if not isinstance(executor, ThreadPoolExecutor):
            pack = packer(work, pool if executor is None else None, bool(waiting))
        packed, streams = pack(work.function), work.streams()
        bar = progress_bar(progress, len(work.points), initial=len(records), unit="point")
        try:
            for k in waiting:
                future = pool.submit(run_point, packed, pack(work.points[k]), work.task(k, streams))
                futures[future] = k
                future.add_done_callback(finished.put)
                while not finished.empty():
                    collect(finished.get())
            while futures:
                collect(finished.get())
        finally:
            for future in futures:
                future.cancel()
            if bar is not None:
                bar.close()
            if store and waiting and executor is not None:
                store.learn_function()
    return errors


def run_points(
    work: Work,
    axes: Mapping[str, list[Any]],
    executor: Any,
    store: Folder | None,
    workers: int | None = None,
    progress: bool | None = None,
) -> "xarray.Dataset":
    if executor is not None and not hasattr(executor, "submit"):
        raise CaseError(f"executor must be a concurrent.futures one, not {check.shown(executor)}")
    points = work.points
    records = {k: r for k in range(len(points)) if store and (r := store.read(k))}
    legacy.warn_of_former_method(points, {k: own.version for k, own in records.items()})
    for error in _run_missing(work, records, executor, store, workers, progress)[:1]:
        warn(f"the sweep went on, but its folder could not keep a point: {error}")
    ordered = [records[k] for k in range(len(points))]
    pass_on(points, [record.notices for record in ordered])
    result = assemble(axes, ordered)
    if failed := [(point, record) for point, record in zip(points, ordered) if record.error]:
        point, record = failed[0]
        message = f"{len(failed)} of {len(points)} points failed; at {point}: {record.error}"
        warn(message)
    return result
