"""Timing on a noisy machine: the contenders take turns, and each keeps its best."""

import time
from collections.abc import Callable


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def in_turns(rounds: int, *contenders: Callable[[], object]) -> list[tuple[float, ...]]:
    """Each contender's times."""
    return list(zip(*([seconds(work) for work in contenders] for _ in range(rounds))))


def best_of(rounds: int, *contenders: Callable[[], object]) -> list[float]:
    return [min(own) for own in in_turns(rounds, *contenders)]


def row(*cells: object) -> None:
    texts = [f"{float(f'{c:.3g}'):g}" if isinstance(c, float) else str(c) for c in cells]
    print(f"| {' | '.join(texts)} |", flush=True)


def header(*names: str) -> None:
    row(*names)
    row("---", *["--:"] * (len(names) - 1))
