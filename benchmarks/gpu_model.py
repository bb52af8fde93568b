"""What can be known of the GPU kernels with no GPU: the compilers' reports, and counts."""

import os
import re
from argparse import Namespace
from pathlib import Path

from nn4pdes import Simulation, cases
from nn4pdes._core import KERNELS
from nn4pdes._machine.devices import Device

from .timing import header, row

STEPS = 25
HOT = (
    *("plic_flux", "update_fraction", "face_stabiliser", "carry_momentum", "diffuse_curvature"),
    *("compression", "viscous_stress", "height_curvature", "accelerate", "correct", "sweep"),
    *("restrict_residual", "tiled_passes", "krylov_apply", "run_program", "convolve_staged"),
)
# Each gives a kernel's mangled name, and its registers and spills.
REPORTS = {
    "cuda": r"function '(?P<name>\w+)' for 'sm_80'.*?(?P<spills>\d+) bytes spill stores"
    r".*?Used (?P<registers>\d+) registers",
    "hip": r"Function Name: (?P<name>\w+).*? VGPRs: (?P<registers>\d+)"
    r".*?VGPRs Spill: (?P<spills>\d+)",
}


def registers(_: Namespace) -> None:
    """For 3D float32, from the last build of both back ends in NN4PDES_BUILD_CACHE."""
    cache = Path(os.environ.get("NN4PDES_BUILD_CACHE", "build/objects"))
    names = list(KERNELS)
    table: dict[str, list[str]] = {name: [] for name in HOT}
    for kind, pattern in REPORTS.items():
        log = max(cache.glob(f"libnn4pdes_{kind}-kernels-4-3-*.log"), key=os.path.getmtime)
        found = {}
        for kernel in re.finditer(pattern, log.read_text(), re.DOTALL):
            number = re.search(r"KernelId(\d+)E", kernel["name"])
            label = (
                names[int(number[1])] if number else re.split(r"3d\d+|E3Job|ILb", kernel["name"])[1]
            )
            # The first architecture reported is gfx90a.
            found.setdefault(label, [kernel["registers"], kernel["spills"]])
        for name in HOT:
            table[name] += found[name]
    header("kernel", "sm_80 registers", "spills", "gfx90a vector registers", "spills")
    for name, values in table.items():
        row(f"`{name}`", *values)


def _in_a_step(sim: Simulation, counters: object, names: tuple[str, ...]) -> list[int]:
    before = [getattr(counters, name) for name in names]
    sim.step()
    return [getattr(counters, name) - first for name, first in zip(names, before)]


def launches(_: Namespace) -> None:
    """Counted by the tests' stand-in for the runtime, in the second step of the 64³ column."""
    from tests.stand_in import build_stand_in, counters_of

    library = build_stand_in(watched=True)
    counters = counters_of(library)
    names = ("launches", "downloads", "uploads", "words_read", "words_written")
    header(
        *("method", "iterations", "launches", "host round trips", "uploads", "bytes/cell held"),
        *("bytes/cell read", "bytes/cell written"),
    )
    for method in ("plic", "compressive"):
        sim = Simulation(cases.dam_break(64, 3, method=method), Device("cuda", 0, library))
        sim.step()
        counts = _in_a_step(sim, counters, names)
        moved = [round(4 * words / 64**3) for words in counts[3:]]
        row(method, sim.statistics.iterations, *counts[:3], sim.statistics.bytes / 64**3, *moved)
    library = build_stand_in()
    sim = Simulation(cases.dam_break(64, 3), Device("cuda", 0, library))
    sim.step()
    most = map(max, *(_in_a_step(sim, counters_of(library), names[:3]) for _ in range(STEPS - 1)))
    print(f"\nThe most launches, round trips and uploads in any step from 2 to {STEPS}:", *most)
