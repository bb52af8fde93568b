"""The cores that run a batch's members side by side."""

import dataclasses
import threading
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from .._case import Case
from .._engine import Engine
from .parameters import FAINT


class Core(Engine):
    """It takes any state of its case."""

    keeps_history = False


class Build(NamedTuple):
    """What a core is made for, and cannot change."""

    has_tension: bool
    has_absorption: bool
    dtype: Any


class _StoppedError(Exception):
    pass


def go_on() -> None:
    """A call into Python lets it raise an interrupt."""


class Cores:
    """Keeps those of a case that are idle. One that fails is not used again."""

    def __init__(self, case: Case) -> None:
        self._case, self._idle = case, dict[Any, list[Core]]()

    def _take(self, build: Build, threads: int) -> Core:
        try:
            return self._idle.setdefault((build, threads), []).pop()
        except IndexError:
            case = self._case
        changes: dict[str, Any] = {
            "surface_tension": (case.surface_tension or FAINT) * build.has_tension
        }
        if build.has_absorption and case.absorption is None:
            changes["absorption"] = np.zeros(case.grid.shape)
        with warnings.catch_warnings(action="ignore"):  # They were given once already.
            core = Core(dataclasses.replace(case, **changes), "cpu", build.dtype, threads, None)
            core.lay()
        return core

    def each(
        self,
        builds: Sequence[Build],
        threads: int,
        work: Callable[[int, Core, Callable[[], None]], None],
    ) -> None:
        """`work` gets a member's number, its core, and a function to call now and then."""
        workers = min(len(builds), threads)
        keys = {(k % workers, build) for k, build in enumerate(builds)}
        cores = {key: self._take(key[1], threads // workers) for key in keys}
        if workers == 1:
            for k, build in enumerate(builds):
                work(k, cores[0, build], go_on)
        else:
            _share(workers, len(builds), lambda k, ask: work(k, cores[k % workers, builds[k]], ask))
        for (_, build), core in cores.items():
            self._idle[build, threads // workers].append(core)


def _share(workers: int, members: int, work: Callable[[int, Callable[[], None]], None]) -> None:
    """A failure or an interrupt stops all the workers."""
    stop = threading.Event()

    def ask() -> None:
        if stop.is_set():
            raise _StoppedError

    def run(worker: int) -> None:
        try:
            for k in range(worker, members, workers):
                ask()
                work(k, ask)
        except _StoppedError:
            pass
        except BaseException:
            stop.set()
            raise

    with ThreadPoolExecutor(workers) as pool:
        try:
            list(pool.map(run, range(workers)))
        finally:
            stop.set()
