"""nn4pdes run"""

import argparse
import itertools
import os
import time
from collections.abc import Iterable
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from .._base import Claims, as_path, choice, free_names, require_folder
from .._case import has_history
from .._casefile.casefile import CaseFile, RunOptions
from .._errors import CaseError
from .._io.readings import write_csv
from .._io.series import checked_output
from .._machine.partition import Team
from .._machine.teams import team_of
from .._run.frames import frame_count
from .._run.outputs import claiming
from .._simulation import Simulation
from .catalogue import find_case, settings_of

PICTURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")
# What Open MPI, MPICH and Slurm's srun set for each process: the size, and its rank.
LAUNCHERS = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)


def _launched() -> tuple[int, int]:
    for size, rank in LAUNCHERS:
        with suppress(KeyError, ValueError):
            return int(os.environ[size]), int(os.environ[rank])
    return 1, 0


def launcher_rank() -> int:
    return _launched()[1]


def _processes() -> tuple[Any, Team]:
    size = _launched()[0]
    if size == 1:
        return None, Team()
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise CaseError(f"{size} processes need mpi4py: pip install 'nn4pdes[mpi]'") from error
    if MPI.COMM_WORLD.Get_size() != size:
        raise CaseError(f"{size} processes were started, but not by the MPI that mpi4py uses")
    return MPI.COMM_WORLD, team_of(MPI.COMM_WORLD)


def _claim(
    stack: ExitStack, team: Team, plan: RunOptions, checkpoints: Iterable[Path]
) -> tuple[Claims, Path]:
    """Takes the output, and the first of these checkpoints that no other run has."""
    claims = Claims()
    stack.enter_context(claiming(team, claims, output=plan.output))
    for checkpoint in checkpoints:
        try:
            stack.enter_context(claiming(team, claims, checkpoint=checkpoint))
            return claims, checkpoint
        except BlockingIOError as error:
            refusal = error
    raise refusal


def _start(
    options: argparse.Namespace, found: CaseFile, checkpoint: Path, comm: Any, team: Team
) -> Simulation:
    plan, is_named = found.run, isinstance(options.resume, str)
    if options.resume and team.max(is_named or checkpoint.exists()):
        source = options.resume if is_named else checkpoint
        return Simulation.load(source, plan.device, plan.dtype, plan.threads, comm, found.case)
    sim = Simulation(found.case, plan.device, plan.precision, plan.threads, comm)
    # That of the run being replaced must not be resumed into this one's output.
    team.on_root(lambda: checkpoint.unlink(missing_ok=True))
    return sim


def _history_path(options: argparse.Namespace, found: CaseFile, stem: str) -> Path | None:
    """By default beside the output. Another run's is replaced only by one that was told to."""
    if not has_history(found.case):
        if options.history:
            raise CaseError("--history needs a case with [gauges] or [bodies]")
        return None
    output, may_replace = found.run.output, options.overwrite or options.resume
    path = as_path(
        "the history",
        options.history or f"{Path(output).with_suffix('') if output else stem}.gauges.csv",
    )
    choice("suffix of the history", path.suffix, (".csv",))
    require_folder(path)
    if options.history and path.exists() and not may_replace:
        raise CaseError(f"{path} exists: pass --overwrite to replace it")
    return path if may_replace else next(free_names(path))


def run(options: argparse.Namespace) -> None:
    """run a case"""
    comm, team = _processes()
    overwrite, append = options.overwrite and not options.resume, bool(options.resume)
    with team.together():
        found, stem = find_case(options.case, settings_of(options)), Path(options.case).stem
        plan, until = found.run, found.run.until
        if until is None:
            raise CaseError("no end time: pass --until, or set until in the [run] table")
        frame_count(0, until, plan.every)
        if picture := options.picture and as_path("the picture", options.picture):
            choice("suffix of the picture", picture.suffix, PICTURE_SUFFIXES)
            require_folder(picture)
        table = _history_path(options, found, stem)
        named = options.resume if isinstance(options.resume, str) else None
        beside = f"{plan.output or stem}.checkpoint"
        first = as_path("the checkpoint", plan.checkpoint or named or beside)
    # Unasked, it is only a precaution against being stopped.
    is_wanted = bool(plan.checkpoint or plan.checkpoint_every or options.resume)
    spares = () if is_wanted or plan.output or comm is not None else free_names(first)
    began = time.perf_counter()
    with ExitStack() as stack:
        claims, checkpoint = _claim(stack, team, plan, itertools.chain([first], spares))
        if not (overwrite or append) and team.max(checkpoint.exists()):
            with team.together():
                raise CaseError(f"{checkpoint} exists: pass --resume to go on, or --overwrite")
        if plan.output:
            team.on_root(lambda: checked_output(plan.output, overwrite, append))
        sim = _start(options, found, checkpoint, comm, team)
        sim._outputs.claims = claims
        try:
            sim.run(
                until,
                plan.every,
                plan.output,
                progress=False if options.quiet else None,
                overwrite=overwrite,
                append=append,
                checkpoint=checkpoint,
                checkpoint_every=plan.checkpoint_every,
                checkpoint_at_end=is_wanted,
                twin=plan.twin,
            )
        finally:
            if table is not None and team.rank == 0:
                write_csv(table, sim._engine.history, sim._engine.history.table)
    seconds = time.perf_counter() - began
    written = [plan.output, table, checkpoint if is_wanted else None]
    if picture or (plan.output is None and comm is None):
        written.append(picture := picture or next(free_names(Path(f"{stem}.png"))))
        sim.plot(path=picture)
    if team.rank == 0 and not options.quiet:
        files = ", ".join(str(file) for file in written if file)
        print(f"t = {sim.time:g} s after {sim.steps} steps, in {seconds:.3g} s", end="")
        print(f"; wrote {files}" if files else "")
