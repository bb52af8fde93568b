"""Timing on a noisy machine: the contenders take turns, and each keeps its best."""

import time
from collections.abc import Callable
from functools import partial

from nn4pdes import Simulation

# The steps of one case are timed for about this long, but no more of them than a column's collapse.
STEPPING_SECONDS, MOST_STEPS = 0.3, 40


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(rounds: int, *contenders: Callable[[], object]) -> list[tuple[float, ...]]:
    """Each contender's times."""
    return list(zip(*([seconds(work) for work in contenders] for _ in range(rounds))))


def best_of(rounds: int, *contenders: Callable[[], object]) -> list[float]:
    return [min(own) for own in in_turns(rounds, *contenders)]


def step_seconds(sim: Simulation, step: Callable[[Simulation], object] | None = None) -> float:
    """From the fifth step on. `step` takes one step in place of the usual bursts."""
    sim.step(3)
    count = max(1, min(int(STEPPING_SECONDS / seconds(sim.step)), MOST_STEPS))
    work = (lambda: [step(sim) for _ in range(count)]) if step else partial(sim.step, count)
    return seconds(work) / count


def row(*cells: object) -> None:
    texts = [f"{float(f'{c:.3g}'):g}" if isinstance(c, float) else str(c) for c in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def header(*names: str) -> None:
    row(*names)
    row("---", *["--:"] * (len(names) - 1))
