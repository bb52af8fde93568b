"""Runs a function over a product of parameters."""

import itertools
import os
import pickle
import queue
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from .._base import check, progress_bar
from .._case import DEFAULT_METHOD, FORMER_METHOD
from .._engine import thread_count
from .._engine.engine import methods_used
from .._errors import CaseError
from .records import Folder, Record, assemble, to_record

if TYPE_CHECKING:
    import xarray

THREAD_VARIABLES = ("NN4PDES_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def _failure(error: BaseException) -> Record:
    return Record({}, " ".join("".join(traceback.format_exception_only(error)).split()))


def _call(function: Any, point: Any) -> Record:
    """In the worker. Bytes are from cloudpickle, which can send a notebook's functions."""
    try:
        if isinstance(function, bytes):
            function, point = pickle.loads(function), pickle.loads(point)
        with methods_used() as methods:
            record = to_record(function(**point), point)
        record.methods = sorted(methods)
        return record
    except (Exception, SystemExit) as error:
        return _failure(error)


def _end_with_parent(parent: int) -> None:
    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


class _LocalProcesses(Executor):
    """Each worker is a pool of its own, so one that crashes fails only the point that it had."""

    def __init__(self, workers: int, threads: int) -> None:
        self._drivers = ThreadPoolExecutor(workers)
        self._environment = {name: str(threads) for name in THREAD_VARIABLES}
        self._pools: dict[int, Any] = {}
        self._lock, self._closed = threading.Lock(), False

    def _drive(self, function: Callable[..., Any], *arguments: Any) -> Any:
        import loky

        driver = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RuntimeError("the sweep has ended")
            if driver not in self._pools:
                self._pools[driver] = loky.ProcessPoolExecutor(
                    1, initializer=_end_with_parent, initargs=(os.getpid(),), env=self._environment
                )
            future = self._pools[driver].submit(function, *arguments)
        try:
            return future.result()
        except loky.BrokenProcessPool as error:
            with self._lock:
                self._pools.pop(driver).shutdown(kill_workers=True)
            raise RuntimeError(f"the worker process died: {error}") from None

    def submit(self, fn: Callable[..., Any], /, *args: Any, **_: Any) -> Future[Any]:
        return self._drivers.submit(self._drive, fn, *args)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with self._lock:
            self._closed, pools = True, list(self._pools.values())
        for pool in pools:
            pool.shutdown(kill_workers=cancel_futures)
        self._drivers.shutdown(wait, cancel_futures=True)


@contextmanager
def _executor(given: Any, workers: int | None, points: int) -> Iterator[Executor]:
    if given is not None:
        # A Dask client has an executor, but is not one.
        yield given.get_executor(pure=False) if hasattr(given, "get_executor") else given
        return
    cores = thread_count(None)
    count = max(1, min(points, cores if workers is None else check.integer("workers", workers, 1)))
    local = _LocalProcesses(count, max(1, cores // count))
    try:
        yield local
    except BaseException:
        local.shutdown(cancel_futures=True)
        raise
    local.shutdown()


def checked_axes(parameters: object) -> dict[str, list[Any]]:
    if not isinstance(parameters, Mapping):
        raise CaseError(f"parameters must be a dict of lists, not {check.shown(parameters)}")
    axes = {}
    for name, values in parameters.items():
        if not isinstance(name, str) or name == "error":
            raise CaseError(f"a parameter cannot be named {name!r}")
        if isinstance(values, str | bytes | Mapping) or not isinstance(values, Iterable):
            raise CaseError(
                f"parameter {name!r} must be a list of values, not {check.shown(values)}"
            )
        axes[name] = [v.item() if getattr(v, "ndim", None) == 0 else v for v in values]
        if not axes[name]:
            raise CaseError(f"parameter {name!r} has no values")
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
    import cloudpickle

    from .generators import warn_of_shared_generator

    if not callable(function):
        raise CaseError(f"function must be callable, not {check.shown(function)}")
    if executor is not None and not hasattr(executor, "submit"):
        raise CaseError(f"executor must be a concurrent.futures one, not {check.shown(executor)}")
    axes = checked_axes(parameters)
    points, store = points_of(axes), None if folder is None else Folder(folder)
    records = {k: r for k, point in enumerate(points) if store and (r := store.read(point))}
    if old := sum(record.by_former_default for record in records.values()):
        warnings.warn(
            f"{old} of {len(points)} points were finished by nn4pdes 0.1, and are kept. "
            f'"{FORMER_METHOD}" made them, unless their case named a method; the default is now '
            f'"{DEFAULT_METHOD}". To run them again, use another folder',
            stacklevel=2,
        )
    waiting = [k for k in range(len(points)) if k not in records]
    pack: Callable[[Any], Any] = cloudpickle.dumps
    if isinstance(executor, ThreadPoolExecutor):
        pack = lambda value: value  # noqa: E731
    elif waiting and len(points) > 1:
        warn_of_shared_generator(function, axes, "point")
    packed, finished = pack(function), queue.SimpleQueue[Future[Record]]()
    futures: dict[Future[Record], int] = {}
    bar = progress_bar(progress, len(points), initial=len(records), unit="point")

    def collect(future: Future[Record]) -> None:
        k = futures.pop(future)
        try:
            records[k] = future.result()
        except Exception as error:
            records[k] = _failure(error)
        if store:
            store.write(points[k], records[k])
        if bar is not None:
            bar.update()

    with _executor(executor, workers, len(waiting)) as pool:
        try:
            for k in waiting:
                futures[future := pool.submit(_call, packed, pack(points[k]))] = k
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
        warnings.warn(message, stacklevel=2)
    return result
