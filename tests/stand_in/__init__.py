"""Builds hip/ for the host, against a stand-in for the CUDA runtime."""

import contextlib
import ctypes
import os
import platform
import re
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from build_support.topics import digest
from nn4pdes import _core

from ..helpers import ROOT

KERNELS = list(_core.KERNELS)
# A real device to test in its place.
REAL = os.environ.get("NN4PDES_TEST_DEVICE")
WATCHED = ["-fsanitize=thread", "--param=tsan-instrument-func-entry-exit=0"]


class Counters(ctypes.Structure):
    """As in stand_in.h."""

    _fields_ = [
        *(
            (name, ctypes.c_long)
            for name in (
                *("launches", "downloads", "uploads", "allocations", "queued", "fail_after"),
                *("cards", "busy", "unbuilt", "contexts", "selected"),
                *("races", "racing_kernel", "words_read", "words_written"),
                *("graphs", "refuses_graphs", "replayed", "bytes_downloaded", "held_updates"),
            )
        ),
        ("alone", ctypes.c_long * len(KERNELS)),
    ]


def counters_of(library):
    return Counters.in_dll(ctypes.CDLL(library), "stand_in")


def build_stand_in(watched=False, experiments=0):
    """With `watched`, races.cpp sees each access of the float32 kernels. Those also get the
    `experiments` of hip/experiments.h."""
    if not shutil.which("g++") or platform.machine() != "x86_64":
        pytest.skip("the stand-in needs g++ on x86-64")
    flags = ["-std=c++17", "-O1", "-fPIC", "-ffp-contract=off", "-fcf-protection=none"]
    flags += ["-Wall", "-Wextra", "-Wno-unknown-pragmas", "-Icsrc", "-Ihip", "-Itests/stand_in"]
    flags += ["-DDLPACK_TYPE=2", *shlex.split(os.environ.get("NN4PDES_CFLAGS", ""))]
    with contextlib.chdir(ROOT):
        stamp = digest(sorted([*Path("hip").iterdir(), *Path("tests/stand_in").glob("*.*")]), flags)
    folder = ROOT / "build" / f"stand-in-{stamp}"
    library = folder / f"lib{'watched' if watched else 'stand_in'}-{experiments}.so"
    special = [*WATCHED * watched, *[f"-DEXPERIMENTS={experiments}"] * bool(experiments)]
    units = [
        ["hip/kernels.cu", f"-DPRECISION={p}", f"-DDIM={d}", *special * (p == 4)]
        for d in (3, 2)
        for p in (4, 8)
    ]
    units += [["hip/device.cu"]]
    units += [[f"tests/stand_in/{name}.cpp"] for name in ("runtime", "threads", "graphs", "races")]

    def made(target, command):
        if not target.exists():
            own = f"{target}.{os.getpid()}"
            subprocess.run(["g++", *flags, *command, "-o", own], cwd=ROOT, check=True)
            os.replace(own, target)
        return str(target)

    def compiled(unit):
        return made(folder / (re.sub(r"\W", "_", "".join(unit)) + ".o"), ["-c", "-x", "c++", *unit])

    folder.mkdir(parents=True, exist_ok=True)
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        return made(library, ["-shared", *pool.map(compiled, units)])
