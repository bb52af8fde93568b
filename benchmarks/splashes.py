"""Long splashes, beside an earlier commit of the project."""

import json
import os
import subprocess
import sys
from argparse import Namespace
from pathlib import Path

from .timing import header, row

ROOT = Path(__file__).parent.parent
FIRST_RELEASE = "5c5b7f4"
SPLASHES = {
    "256² column to 1.5 s": "cases.dam_break(256), 1.5",
    "Model 3, coarsened 8 times": "cases.paper_model(3, coarsen=8), cases.paper_end_time(3)",
}
# The contenders take turns at this many parts of a run, so that they meet the same noise.
PARTS = 30
PROGRAM = """
import json, sys, time
from nn4pdes import Simulation, cases
case, until = {splash}
began = time.process_time()
sim = Simulation(case, threads=1)
for part in range(1, {parts} + 1):
    sys.stdin.readline()
    sim.run(until * part / {parts}, progress=False)
    report = time.process_time() - began, sim.steps, sim.statistics.total_iterations
    print(json.dumps(report), flush=True)
"""


def built(commit: str) -> Path | None:
    """A copy of that commit, with its core. None if git does not have it."""
    folder = ROOT / "build" / f"commit-{commit}"
    if any(folder.glob("nn4pdes/_core*.so")):
        return folder
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=False)
    if archive.returncode:
        return None
    folder.mkdir(parents=True, exist_ok=True)
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=folder, check=True)
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, env=os.environ | {"NN4PDES_GPU": "none"}, check=True)
    return folder


def _race(splash: str, folders: list[Path]) -> list[list[float]]:
    """Each folder's CPU seconds, steps and iterations."""
    command = [sys.executable, "-c", PROGRAM.format(splash=splash, parts=PARTS)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    runs = [subprocess.Popen(command, cwd=folder, **pipes) for folder in folders]
    for _ in range(PARTS):
        reports = []
        for run in runs:
            print(file=run.stdin, flush=True)
            reports.append(json.loads(run.stdout.readline()))
    for run in runs:
        run.communicate()
    return reports


def splashes(options: Namespace) -> None:
    folders = {"this": ROOT, options.against: built(options.against)}
    folders = {name: folder for name, folder in folders.items() if folder}
    header("case", "commit", "steps", "iterations a step", "seconds", "times this one's")
    for name, splash in SPLASHES.items():
        reports = _race(splash, list(folders.values()))
        for commit, (seconds, steps, iterations) in zip(folders, reports):
            row(name, commit, steps, iterations / steps, seconds, seconds / reports[0][0])
