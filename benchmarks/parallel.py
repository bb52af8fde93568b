"""Threads and MPI ranks. Under mpiexec this file is the program that `ranks` starts."""

import copy
import subprocess
import sys
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from nn4pdes import Simulation, cases
from nn4pdes._engine.devices import usable_cores

from .timing import best_of, header, in_turns, row, seconds


def _side_by_side(sims: list[Simulation], steps: int) -> None:
    with ThreadPoolExecutor(len(sims)) as pool:
        list(pool.map(lambda sim: sim.step(steps), sims))


def threads(_: Namespace) -> None:
    """The last column is the throughput of two one-thread simulations that run at once."""
    header(
        "grid",
        "one thread, ns/cell/step",
        "two threads, times faster",
        "over all rounds",
        "two separate runs",
    )
    for cells, ndim, steps in ((32, 2, 300), (128, 2, 50), (512, 2, 10), (128, 3, 2)):
        sims = [Simulation(cases.dam_break(cells, ndim), threads=count) for count in (1, 2, 1, 1)]
        one, two, pair = in_turns(
            10,
            partial(sims[0].step, steps),
            partial(sims[1].step, steps),
            partial(_side_by_side, sims[2:], steps),
        )
        row(
            f"{cells}{'²³'[ndim - 2]}",
            1e9 * min(one) / steps / cells**ndim,
            min(one) / min(two),
            sum(one) / sum(two),
            2 * sum(one) / sum(pair),
        )

    sim = Simulation(cases.dam_break(384), threads=usable_cores())
    copies = [copy.copy(sim), copy.copy(sim)]
    together, once = best_of(5, partial(_side_by_side, copies, 20), partial(sim.step, 20))
    print(f"\nTwo simulations, each on every core, take {together / once:.2f} times one's time.")


def ranks(_: Namespace) -> None:
    subprocess.run(["mpiexec", "-n", "2", sys.executable, "-m", __name__], check=True)


def _compare_ranks() -> None:
    import time

    from mpi4py import MPI

    world, case, steps, rounds = MPI.COMM_WORLD, cases.dam_break(128, 3), 2, 10
    split = Simulation(case, threads=1, comm=world)
    whole = Simulation(case, threads=1) if world.rank == 0 else None
    before, alone, together = split._engine.solver.report(), [], []
    for _ in range(rounds):
        if whole:
            alone.append(seconds(partial(whole.step, steps)))
        # A plain barrier would spin, and slow the rank that is being timed.
        request = world.Ibarrier()
        while not request.Test():
            time.sleep(0.001)
        together.append(seconds(partial(split.step, steps)))
    after = split._engine.solver.report()
    if whole:
        sent = [
            (after[key] - before[key]) / split.steps
            for key in ("messages", "message_bytes", "round_trips")
        ]
        header(
            "ranks",
            "times faster",
            "share of the memory",
            "halo messages a step",
            "MB a step",
            "sums a step",
        )
        memory = split.statistics.bytes / whole.statistics.bytes
        row(
            world.size,
            min(alone) / min(together),
            memory,
            sent[0],
            sent[1] / 1e6,
            sent[2] - sent[0],
        )


if __name__ == "__main__":
    _compare_ranks()
