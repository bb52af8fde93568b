"""nn4pdes run"""

import argparse
import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from .._base import as_path, choice
from .._case import fingerprint, same_case
from .._engine import team_of
from .._engine.partition import Team
from .._errors import CaseError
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


def _free_name(stem: str) -> Path:
    path, count = Path(f"{stem}.png"), 1
    while path.exists():
        path = Path(f"{stem}-{(count := count + 1)}.png")
    return path


def run(options: argparse.Namespace) -> None:
    """run a case"""
    comm, team = _processes()
    with team.together():
        found, stem = find_case(options.case, settings_of(options)), Path(options.case).stem
        plan, until = found.run, found.run.until
        if until is None:
            raise CaseError("no end time: pass --until, or set until in the [run] table")
        if options.picture:
            choice("suffix of the picture", Path(options.picture).suffix, PICTURE_SUFFIXES)
        beside = f"{plan.output}.checkpoint" if plan.output else f"{stem}.checkpoint"
        named = options.resume if isinstance(options.resume, str) else None
        checkpoint = as_path("the checkpoint", plan.checkpoint or named or beside)
        source = Path(named or checkpoint)
    resumes = bool(options.resume) and team.max(bool(named) or source.exists())
    if team.max(checkpoint.exists()) and not (options.resume or options.overwrite):
        with team.together():
            raise CaseError(f"{checkpoint} exists: pass --resume to go on, or --overwrite")
    began = time.perf_counter()
    if resumes:
        sim = Simulation.load(source, plan.device, None, plan.threads, comm)
        with team.together():
            same_case(found.case, fingerprint(sim.case), True, f"cannot resume from {source}")
    else:
        sim = Simulation(found.case, plan.device, plan.dtype, plan.threads, comm)
        if options.overwrite:
            # That of the run being replaced must not be resumed into this one's output.
            team.on_root(lambda: checkpoint.unlink(missing_ok=True))
    # Unasked, it is only a precaution against being stopped.
    is_wanted = bool(plan.checkpoint or plan.checkpoint_every or options.resume)
    sim.run(
        until,
        plan.every,
        plan.output,
        progress=False if options.quiet else None,
        overwrite=options.overwrite and not options.resume,
        append=bool(options.resume),
        checkpoint=checkpoint,
        checkpoint_every=plan.checkpoint_every,
        checkpoint_at_end=is_wanted,
    )
    seconds, written = time.perf_counter() - began, [plan.output, checkpoint if is_wanted else None]
    if options.picture or (plan.output is None and comm is None):
        written.append(picture := options.picture or _free_name(stem))
        sim.plot(path=picture)
    if team.rank == 0 and not options.quiet:
        files = ", ".join(str(file) for file in written if file)
        print(f"t = {sim.time:g} s after {sim.steps} steps, in {seconds:.3g} s", end="")
        print(f"; wrote {files}" if files else "")
