"""The processes in which a sweep's points run."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from .._base import check
from .._machine.devices import WORKER_VARIABLE, thread_count

THREAD_VARIABLES = ("NN4PDES_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
# Keeps the working folder off the path of a Python that is starting. A worker then takes the
# caller's path.
SAFE_PATH = "PYTHONSAFEPATH"


def _set_safe_path(value: str | None) -> None:
    os.environ.pop(SAFE_PATH, None)
    if value is not None:
        os.environ[SAFE_PATH] = value


def _start_trackers() -> None:
    """A pool would start these helper processes itself, without its environment."""
    from multiprocessing import resource_tracker as standard

    from loky.backend import resource_tracker

    before = os.environ.get(SAFE_PATH)
    _set_safe_path("1")
    try:
        standard.ensure_running()
        resource_tracker.ensure_running()
    finally:
        _set_safe_path(before)


def _begin_worker(parent: int, safe_path: str | None) -> None:
    """It ends with its parent."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    _set_safe_path(safe_path)
    threading.Thread(target=watch, daemon=True).start()


class _LocalProcesses(Executor):
    """Each worker is a pool of its own, so one that crashes fails only the point that it had."""

    def __init__(self, workers: int, threads: int) -> None:
        self._drivers = ThreadPoolExecutor(workers)
        self._environment = {name: str(threads) for name in THREAD_VARIABLES} | {SAFE_PATH: "1"}
        self._pools: dict[int, Any] = {}
        self._numbers: dict[int, int] = {}
        self._lock, self._closed = threading.Lock(), False

    def _drive(self, function: Callable[..., Any], *arguments: Any) -> Any:
        import loky

        driver = threading.get_ident()
        with self._lock:
            if self._closed:
                raise RuntimeError("the sweep has ended")
            if driver not in self._pools:
                _start_trackers()
                caller = (os.getpid(), os.environ.get(SAFE_PATH))
                number = self._numbers.setdefault(driver, len(self._numbers))
                own = self._environment | {WORKER_VARIABLE: str(number)}
                self._pools[driver] = loky.ProcessPoolExecutor(
                    1, initializer=_begin_worker, initargs=caller, env=own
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
def pool_for(given: Any, workers: int | None, points: int) -> Iterator[Executor]:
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
