"""Runs a function over a product of parameters."""

import itertools
import os
import pickle
import queue
import traceback
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any

from .._base import as_folder, check, progress_bar, warn
from .._case import DEFAULT_METHOD, FORMER_METHOD
from .._engine.engine import methods_used
from .._errors import CaseError
from .folder import Folder
from .records import Record, assemble, to_record
from .workers import pool_for

if TYPE_CHECKING:
    import xarray

MOST_POINTS = 10**6


def _failure(error: BaseException) -> Record:
    return Record({}, " ".join("".join(traceback.format_exception_only(error)).split()))


def _call(function: Any, point: Any, *arguments: Any) -> Record:
    """In the worker. Bytes are from cloudpickle, which can send a notebook's functions."""
    try:
        if isinstance(function, bytes):
            function, point = pickle.loads(function), pickle.loads(point)
        with methods_used() as methods:
            record = to_record(function(*arguments, **point), point)
        record.methods = sorted(methods)
        return record
    except (Exception, SystemExit) as error:
        return _failure(error)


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


def checked_axes(parameters: object) -> dict[str, list[Any]]:
    if not isinstance(parameters, Mapping):
        raise CaseError(f"parameters must be a dict of lists, not {check.shown(parameters)}")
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


def points_of(axes: Mapping[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(axes, values)) for values in itertools.product(*axes.values())]


def sweep(
    function: Callable[..., Any],
    parameters: Mapping[str, Iterable[Any]],
    executor: Any = None,
    folder: str | os.PathLike[str] | None = None,
    *,
    workers: int | None = None,
    progress: bool | None = None,
) -> "xarray.Dataset":
    """Calls `function(**point)` for each combination, and collects the dicts that it returns.

    Points run in local processes, which share out the cores, or on any `concurrent.futures`
    executor. A point that fails has NaN for its results and its message in `error`. `folder`
    keeps each finished point, and a later sweep with that folder runs only the rest.
    """
    if not callable(function):
        raise CaseError(f"function must be callable, not {check.shown(function)}")
    axes = checked_axes(parameters)
    store = None if folder is None else Folder(as_folder("folder", folder), axes)
    return run_points(function, axes, executor, store, workers, progress)


def run_points(
    function: Callable[..., Any],
    axes: Mapping[str, list[Any]],
    executor: Any,
    store: Folder | None,
    workers: int | None = None,
    progress: bool | None = None,
    takes_name: bool = False,
) -> "xarray.Dataset":
    """With `takes_name`, the function's first argument is the point's name in `store`."""
    import cloudpickle

    from .generators import warn_of_shared_generator

    if executor is not None and not hasattr(executor, "submit"):
        raise CaseError(f"executor must be a concurrent.futures one, not {check.shown(executor)}")
    points = points_of(axes)
    records = {k: r for k, point in enumerate(points) if store and (r := store.read(k, point))}
    if old := sum(record.by_former_default for record in records.values()):
        warn(
            f"{old} of {len(points)} points were finished by nn4pdes 0.1, and are kept. "
            f'"{FORMER_METHOD}" made them, unless their case named a method; the default is now '
            f'"{DEFAULT_METHOD}". To run them again, use another folder'
        )
    waiting = [k for k in range(len(points)) if k not in records]
    pack: Callable[[Any], Any] = cloudpickle.dumps
    if isinstance(executor, ThreadPoolExecutor):
        pack = lambda value: value  # noqa: E731
    elif waiting and len(points) > 1:
        warn_of_shared_generator(function, axes, "point")
    packed, finished = pack(function), queue.SimpleQueue[Future[Record]]()
    has_warned = False
    futures: dict[Future[Record], int] = {}
    bar = progress_bar(progress, len(points), initial=len(records), unit="point")

    def collect(future: Future[Record]) -> None:
        nonlocal has_warned
        k = futures.pop(future)
        try:
            records[k] = future.result()
        except Exception as error:
            records[k] = _failure(error)
        try:
            if store:
                store.write(k, records[k])
        except OSError as error:
            if not has_warned:
                warn(f"the sweep goes on, but its folder could not keep a point: {error}")
            has_warned = True
        if bar is not None:
            bar.update()

    with pool_for(executor, workers, len(waiting)) as pool:
        try:
            for k in waiting:
                name = [store.names[k]] if store and takes_name else []
                futures[future := pool.submit(_call, packed, pack(points[k]), *name)] = k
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
    ordered = [records[k] for k in range(len(points))]
    result = assemble(axes, ordered)
    if failed := [(point, record) for point, record in zip(points, ordered) if record.error]:
        point, record = failed[0]
        message = f"{len(failed)} of {len(points)} points failed; at {point}: {record.error}"
        warn(message)
    return result
