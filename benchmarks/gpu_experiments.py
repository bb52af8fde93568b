"""Builds the float32 kernels with each change of hip/experiments.h, and times them on the card."""

import dataclasses
import os
import re
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

from build_support import gpu
from nn4pdes import Simulation, cases
from nn4pdes._machine.devices import Device, find_device

from .gpu_card import grids, kernel_seconds, label
from .timing import header, row, step_seconds

CHANGES = {
    name: int(bit)
    for name, bit in re.findall(
        r"^#define (\w+) (\d+) +/\*",
        (Path(__file__).parent.parent / "hip/experiments.h").read_text(),
        re.MULTILINE,
    )
}
# This one is a matter of the compiler's flags.
FAST_DIVISION = {
    "cuda": ["-prec-div=false", "-prec-sqrt=false"],
    "hip": ["-fno-hip-fp32-correctly-rounded-divide-sqrt"],
}
LEANER = ("NARROW_INDICES", "FAST_DIVISION", "KNOWN_FILTERS", "NO_EXTRAS")
EXPERIMENTS = [
    (),
    *((name,) for name in (*CHANGES, "FAST_DIVISION")),
    LEANER,
    (*LEANER, "UNTILED_CYCLE", "WIDE_LOADS", "WIDE_PROGRAMS"),
]
COMPARED_STEPS = 5


def _built(device: Device, changes: tuple[str, ...]) -> Device:
    folder = Path(os.environ.get("NN4PDES_BUILD_CACHE", "build/objects")).absolute()
    flags = [f"-DEXPERIMENTS={sum(CHANGES.get(name, 0) for name in changes)}"] * bool(changes)
    flags += FAST_DIVISION[device.kind] * ("FAST_DIVISION" in changes)
    library = (
        folder / "-".join(["experiment", device.kind, *changes]) / f"libnn4pdes_{device.kind}.so"
    )
    library.parent.mkdir(parents=True, exist_ok=True)
    gpu.build_back_end(device.kind, library, folder, flags)
    return dataclasses.replace(device, library=str(library))


def _velocity(device: Device) -> object:
    sim = Simulation(cases.dam_break(45, 3), device)
    sim.step(COMPARED_STEPS)
    return sim.velocity


def compare(devices: dict[str, Device], options: Namespace) -> None:
    """The first is the product as it is. A difference far above 1e-5 marks a wrong experiment."""
    columns = {label(*own): cases.dam_break(*own) for own in grids(options)}
    plain = next(iter(devices.values()))
    usual = _velocity(plain)

    def times(device: Device) -> list[float]:
        return [1e3 * step_seconds(Simulation(case, device)) for case in columns.values()]

    header("experiment", *(f"{name}, ms" for name in columns), "velocity differs by")
    for name, device in devices.items():
        row(name, *times(device), float(abs(_velocity(device) - usual).max() / abs(usual).max()))
    with mock.patch.dict(os.environ, NN4PDES_GRAPHS="0"):
        row("no graphs", *times(plain), "")
    row("as it is, again", *times(plain), "")
    largest = max(columns.values(), key=lambda case: case.grid.cells)
    profiles = {name: kernel_seconds(Simulation(largest, own))[1] for name, own in devices.items()}
    kernels = list(dict.fromkeys(k for own in profiles.values() for k in list(own)[:12]))
    print("\nEach kernel's milliseconds in a step of the largest grid:\n")
    header("experiment", *kernels)
    for name, own in profiles.items():
        row(name, *(1e3 * own[kernel][1] if kernel in own else "" for kernel in kernels))


def experiments(options: Namespace) -> None:
    device = find_device(options.device)
    # The first build leaves the objects that all share. Each of the others compiles two.
    devices = [_built(device, EXPERIMENTS[0])]
    with ThreadPoolExecutor(max((os.cpu_count() or 1) // 2, 1)) as pool:
        devices += pool.map(lambda changes: _built(device, changes), EXPERIMENTS[1:])
    names = [" + ".join(own).lower().replace("_", " ") or "as it is" for own in EXPERIMENTS]
    compare(dict(zip(names, devices)), options)
