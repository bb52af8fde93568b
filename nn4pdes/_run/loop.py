"""Drives a simulation to a time: frames, callbacks, checkpoints, progress and signals."""

import itertools
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from .._base import PathLike, progress_bar
from .._base.check import positive
from .._case.case import signals_of
from .._case.signals import require_tables_in_reach
from .._engine import Engine
from .._errors import RefusedError
from .._io.series import Series
from .frames import SAME_FRAME, frame_times
from .outputs import Outputs

# The core is left alone for about this long, so that an interrupt is seen promptly.
BURST_SECONDS = 0.1
# A run that `each_step` may drive takes this many steps, if nothing else limits them.
LEAST_DRIVEN_STEPS = 100


class Pacer:
    """Steps in bursts. Where a burst ends has no effect on the result."""

    def __init__(self, engine: Engine, cap: float = math.inf) -> None:
        self.engine, self.cap = engine, cap
        self.burst = 1

    def advance(self, most: int, target: float = math.inf, following: float = math.inf) -> int:
        steps, began = min(self.burst, most), time.perf_counter()
        before = self.engine.clock.steps
        if before == 0 and target == math.inf:
            require_tables_in_reach(signals_of(self.engine.case), self.engine.clock.time)
        self.engine.part.everyone(None)
        self.engine.advance(steps, target, following, self.cap)
        taken = int(self.engine.clock.steps - before)
        if most > 1:
            seconds = self.engine.part.max(time.perf_counter() - began)
            self.burst = max(1, min(4 * self.burst, int(BURST_SECONDS * taken / (seconds + 1e-9))))
        return taken


@contextmanager
def deferred_signals(numbers: Sequence[int]) -> Iterator[list[int]]:
    """Notes these signals instead of acting on them, and acts when the block ends."""
    caught: list[int] = []
    previous: dict[int, Any] = {}
    if threading.current_thread() is threading.main_thread():
        for number in numbers:
            if signal.getsignal(number) not in (None, signal.SIG_IGN):
                previous[number] = signal.signal(number, lambda n, _: caught.append(n))
    try:
        yield caught
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
    if caught and previous.get(caught[0], signal.SIG_DFL) == signal.SIG_DFL:
        raise SystemExit(128 + caught[0])
    if caught:
        signal.raise_signal(caught[0])


class Checkpoints:
    """When a run saves itself."""

    def __init__(
        self, engine: Engine, outputs: Outputs, path: PathLike, every: object, at_end: bool
    ) -> None:
        self.engine, self.outputs, self.path = engine, outputs, path
        self.at_end, self.saved_steps = at_end, -1.0
        self.every = None if every is None else positive("checkpoint_every", every)
        self._plan()

    def _plan(self) -> None:
        now, every = self.engine.clock.time, self.every
        self.due = math.inf
        if every:
            done = now / every + SAME_FRAME
            self.due = (math.floor(done) + 1 - SAME_FRAME) * every if math.isfinite(done) else now

    def steps_left(self) -> int:
        clock = self.engine.clock
        steps = (self.due - clock.time) / clock.last_step if clock.last_step else 1
        return max(1, math.ceil(min(steps, 1e9)))

    def save(self) -> None:
        if self.engine.clock.steps != self.saved_steps:
            self.outputs.save(self.engine, self.path)
        self.saved_steps = self.engine.clock.steps
        self._plan()


def _driven_step(engine: Engine, length: float) -> float:
    case, ignored = engine.case, ["gravity"] * (not any(engine.case.gravity_vector))
    limits = [x for name, x in engine.solver.report()["limits"].items() if name not in ignored]
    return math.inf if case.scheme.max_dt or min(limits) < length else length / LEAST_DRIVEN_STEPS


def run_until(
    engine: Engine,
    outputs: Outputs,
    until: float,
    every: float | None,
    series: Series | None,
    at_frame: Callable[[], None] | None,
    each_step: Callable[[], None] | None,
    progress: bool | None,
    checkpoints: Checkpoints | None,
) -> None:
    part, start = engine.part, engine.clock.time
    require_tables_in_reach(signals_of(engine.case), start, until)
    pacer = Pacer(engine, _driven_step(engine, until - start) if each_step else math.inf)
    if each_step:
        engine.solver.ease_force(pacer.cap)
    bar_format = "{percentage:3.0f}%|{bar}| {desc} [{elapsed}<{remaining}]"
    bar = progress_bar(progress if part.rank == 0 else False, 1.0, bar_format=bar_format)
    watched = [signal.SIGTERM, signal.SIGINT] if checkpoints else [signal.SIGINT] * (part.size > 1)

    def finish_frame() -> None:
        if series:
            series.finish_frame()

    def save() -> None:
        """Never past a frame that failed, which a restart would leave out."""
        if checkpoints:
            finish_frame()
            checkpoints.save()

    def write_frame() -> None:
        try:
            if series:
                series.add_frame()
        except OSError:
            with suppress(OSError):
                save()
            raise

    def follow(caught: list[int]) -> None:
        now = engine.clock.time
        times = itertools.chain(frame_times(now, until, every), [math.inf])
        for target, following in itertools.pairwise(times):
            outputs.frame_due = target
            while now < target:
                most = 1 if each_step else checkpoints.steps_left() if checkpoints else 1 << 30
                pacer.advance(most, target, following)
                now = engine.clock.time
                if each_step:
                    each_step()
                    engine.solver.ease_force(pacer.cap)
                if now >= target:
                    write_frame()
                if now >= target and at_frame:
                    finish_frame()
                    at_frame()
                if checkpoints and now >= checkpoints.due:
                    save()
                if bar is not None:
                    bar.set_description_str(f"t = {now:.4g} s", refresh=False)
                    bar.update(min((now - start) / (until - start), 1 - 1e-12) - bar.n)
                if watched and (number := part.max(caught[0] if caught else 0)):
                    caught.insert(0, number)
                    return

    try:
        # A handler of the caller's may let the run go on.
        while engine.clock.time < until:
            with deferred_signals(watched) as caught:
                follow(caught)
                if checkpoints and (caught or checkpoints.at_end):
                    save()
    except RefusedError:
        save()
        raise
    finally:
        if bar is not None:
            bar.close()
