"""The command line: its arguments, and how it reports a failure."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NoReturn

from .._errors import CaseError, DeviceError, SimulationError
from .._version import __version__
from . import commands, running, selftest, sweeping, template

NO_TWIN = "halve the disk that the output needs; a kill may then damage it"


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="nn4pdes", description="A two-phase flow solver.", allow_abbrev=False)
    parser.add_argument("--version", action="version", version=f"nn4pdes {__version__}")
    subcommands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, function: Any, takes_case: bool = False) -> Any:
        summary = function.__doc__
        own = subcommands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        own.set_defaults(function=function)
        add = own.add_argument
        if takes_case:
            add("case", metavar="CASE", help="a TOML file, or a name from `nn4pdes cases`")
            add("--set", action="append", default=[], metavar="KEY=VALUE", help="change a key")
            add("--until", type=float, metavar="T", help="the end time, in seconds")
            add("--every", type=float, metavar="DT", help="the time between frames")
            add("--device", help="cpu, cuda, hip, cuda:1 or auto")
            add("--dtype", help="float32 or float64")
            add("--threads", type=int, metavar="N")
        return add

    add = command("run", running.run, takes_case=True)
    add("--output", metavar="FILE", help="frames: .nc, .pvd or .vtkhdf")
    add("--overwrite", action="store_true", help="replace an existing output")
    add("--picture", metavar="FILE", help="of the last frame; by default CASE.png if no output")
    add("--history", metavar="FILE", help="the gauges' .csv; by default beside the output")
    add("--checkpoint", metavar="FILE", help="by default beside the output")
    add("--checkpoint-every", type=float, metavar="DT", help="in simulated seconds")
    add("--resume", nargs="?", const=True, metavar="FILE", help="go on from the checkpoint")
    add("--no-twin", action="store_false", dest="twin", default=None, help=NO_TWIN)
    add("--quiet", action="store_true", help="print nothing but errors")

    add = command("new", template.new, takes_case=True)
    add("--output", dest="file", metavar="FILE", help="by default CASE.toml")
    add("--overwrite", action="store_true", help="replace an existing file")

    command("check", commands.check, takes_case=True)

    add = command("plot", commands.plot)
    add("result", metavar="FILE", help="a .nc result or a checkpoint")
    add("--output", metavar="FILE", help="a picture, or a .gif or .mp4; by default FILE.png")
    add("--overwrite", action="store_true", help="replace an existing picture")
    add("--field", default="fraction", help="fraction, pressure, speed, velocity_x, ...")
    add("--time", type=float, metavar="T", help="by default the last frame")
    for axis in "xyz":
        add(f"--{axis}", type=float, help=f"a slice of a 3D grid at this {axis}")

    add = command("sweep", sweeping.sweep, takes_case=True)
    add("--vary", action="append", required=True, metavar="KEY=A,B,C", help="a key's values")
    add("--output", metavar="FILE", help="the measurements: .nc or .csv; by default printed")
    add("--overwrite", action="store_true", help="replace an existing output")
    add("--folder", help="keeps finished points, so that a killed sweep resumes")
    add("--reuse", action="store_true", help="keep them although the case or its files changed")
    add("--workers", type=int, metavar="N", help="processes; by default one a core, or one a GPU")

    command("cases", commands.cases)
    command("info", commands.info)
    add = command("selftest", selftest.selftest)
    add("--device", default="cpu", help="cpu, cuda, hip, cuda:1 or auto")
    return parser


def _one_line(error: BaseException) -> str:
    text = str(error) or type(error).__name__
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        text = text.replace("overwrite=True", "--overwrite").replace("append=True", "--resume")
    return " ".join([*text.split(), *getattr(error, "__notes__", [])])


def _warn(message: Warning | str, *_: object, **__: object) -> None:
    print(f"nn4pdes: warning: {message}", file=sys.stderr)


def main(arguments: Sequence[str] | None = None) -> int:
    # A batch job's locale may have no × or ².
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _warn
            return options.function(options) or 0
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (CaseError, DeviceError, SimulationError, OSError, MemoryError) as error:
        # Under MPI every process has an error that was shared, and the first reports it.
        if running.launcher_rank() == 0 or not getattr(error, "_is_shared", False):
            print(f"nn4pdes: error: {_one_line(error)}", file=sys.stderr, flush=True)
        return 1
    except KeyboardInterrupt:
        print("nn4pdes: interrupted", file=sys.stderr)
        return 130
