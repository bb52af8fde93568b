"""Threads and MPI ranks. Under mpiexec this file is the program that `ranks` starts."""

import copy
import os
import shutil
import subprocess
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from statistics import median

from nn4pdes import Simulation, cases
from nn4pdes._machine.devices import usable_cores

from .timing import best_of, header, in_turns, row

ROUNDS = 20
SHARE = ("two separate runs", "share of that, %")


def _side_by_side(pool: ThreadPoolExecutor, sims: list[Simulation], steps: int) -> None:
    list(pool.map(lambda sim: sim.step(steps), sims))


def _gains(
    alone: Sequence[float], shared: Sequence[float], pair: Sequence[float]
) -> tuple[float, float, int]:
    """Over all rounds."""
    gain, most = sum(alone) / sum(shared), 2 * sum(alone) / sum(pair)
    return gain, most, round(100 * gain / most)


def threads(_: Namespace) -> None:
    """Two threads, beside the throughput of two one-thread simulations that run at once."""
    header("grid", "one thread, ns/cell/step", "two threads, times faster", *SHARE)
    for cells, ndim, steps in ((32, 2, 1000), (128, 2, 200), (512, 2, 15), (128, 3, 1)):
        sims = [Simulation(cases.dam_break(cells, ndim), threads=count) for count in (1, 2, 1, 1)]
        with ThreadPoolExecutor(2) as pool:
            one, two, pair = in_turns(
                ROUNDS,
                partial(sims[0].step, steps),
                partial(sims[1].step, steps),
                partial(_side_by_side, pool, sims[2:], steps),
            )
        row(
            f"{cells}{'²³'[ndim - 2]}",
            1e9 * median(one) / steps / cells**ndim,
            *_gains(one, two, pair),
        )

    sim = Simulation(cases.dam_break(384), threads=usable_cores())
    copies = [copy.copy(sim), copy.copy(sim)]
    with ThreadPoolExecutor(2) as pool:
        together, once = best_of(5, partial(_side_by_side, pool, copies, 20), partial(sim.step, 20))
    print(f"\nTwo simulations, each on every core, take {together / once:.2f} times one's time.")


def ranks(_: Namespace) -> None:
    if not shutil.which("mpiexec"):
        print("This needs mpiexec.")
        return
    # Open MPI refuses to run as root, as in a container, without these.
    allowed = {"OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
    command = ["mpiexec", "-n", "2", sys.executable, "-m", __name__]
    subprocess.run(command, check=True, env=allowed | dict(os.environ))


def _compare_ranks() -> None:
    import time

    from mpi4py import MPI

    world, case = MPI.COMM_WORLD, cases.dam_break(128, 3)
    split = Simulation(case, threads=1, comm=world)
    whole, other = Simulation(case, threads=1), Simulation(case, threads=1)

    def on_all(work: Callable[[], object]) -> None:
        work()
        # A plain barrier would spin, and slow the rank that is still at work.
        request = world.Ibarrier()
        while not request.Test():
            time.sleep(0.0002)

    before = split._engine.solver.report()
    on_all(int)
    works = (whole.step if world.rank == 0 else int, split.step, other.step)
    times = in_turns(ROUNDS, *(partial(on_all, work) for work in works))
    after = split._engine.solver.report()
    if world.rank == 0:
        messages, size, trips = (
            (after[key] - before[key]) / split.steps
            for key in ("messages", "message_bytes", "round_trips")
        )
        traffic = ("halo messages a step", "MB a step", "sums a step")
        header("ranks", "times faster", *SHARE, "share of the memory", *traffic)
        memory = split.statistics.bytes / whole.statistics.bytes
        row(world.size, *_gains(*times), memory, messages, size / 1e6, trips - messages)


if __name__ == "__main__":
    _compare_ranks()
