"""Run by test_mpi.py under mpiexec: python -m tests.machine.mpi_checks NAME [ARGUMENT]"""

import contextlib
import dataclasses
import gc
import sys
import tracemalloc

import numpy as np
import pytest
from mpi4py import MPI

from nn4pdes import (
    Body,
    Box,
    Case,
    CaseError,
    DeviceError,
    Grid,
    Harmonic,
    Motion,
    Region,
    Simulation,
    Sphere,
    cases,
    measure,
)
from nn4pdes._machine.devices import Device

from ..helpers import FIELDS, THICK, assortment, difference
from ..stand_in import counters_of

WORLD = MPI.COMM_WORLD
ROOT = WORLD.rank == 0


def measurements(sim):
    grid = sim.case.grid
    point = [(0.8 if sim.case.bodies else 0.41) * length for length in grid.size]
    values = [
        measure.volume(sim),
        measure.energy(sim),
        measure.front(sim),
        measure.column_height(sim),
    ]
    values += [measure.outflow(sim), measure.water_height(sim, *point[:-1])]
    for part in (measure.probe(sim, point), measure.bubble(sim)):
        values += list(np.hstack(dataclasses.astuple(part)))
    if sim.case.obstacle is not None:
        values += measure.obstacle_force(sim)
    if grid.ndim == 2 and not grid.axisymmetric:
        values.append(measure.circularity(sim))
    return values + list(sim._engine.history.table.ravel())


def compare(case, steps=50, limit=1e-9, **options):
    sim, iterations = Simulation(case, dtype="float64", comm=WORLD, **options), []
    for _ in range(steps):
        sim.step()
        iterations.append(sim.statistics.iterations)
    fields, values = {name: sim.gather(name) for name in FIELDS}, measurements(sim)
    assert WORLD.allreduce(sim.fraction.size) == case.grid.cells
    assert (fields["fraction"] is None) != ROOT
    if ROOT:
        whole = Simulation(case, dtype="float64", threads=1)
        for count in iterations:
            whole.step()
            assert count <= whole.statistics.iterations * (1 if limit == 1e-9 else 1.5) + 1
        for name in FIELDS:
            assert difference(fields[name], getattr(whole, name)) < limit, (name, case)
        assert values == pytest.approx(measurements(whole), rel=10 * limit, abs=limit)


def parity(names):
    for method in ("plic", "thinc", "compressive"):
        for name in names.split(","):
            compare(assortment(method)[name], *(6, 1e-5) * (name in THICK), threads=1)


def shared_levels():
    """Large enough that coarse levels are split too, and that threads are used."""
    compare(cases.hysing(1, 200), 3, threads=2)
    compare(cases.dam_break(51, 3, order=3), 3, threads=2)


def on_devices(library):
    compare(assortment("plic")["periodic"], 3, device=Device("cuda", 0, library))


def one_device_fails(library):
    sim = Simulation(cases.dam_break(16), Device("cuda", 0, library), comm=WORLD)
    sim.step()
    sim.save("saved")
    if WORLD.rank == 1:
        counters_of(library).fail_after = 50
    # As the command line does, which then ends in the ordinary way.
    with contextlib.suppress(DeviceError):
        sim.run(1)


def corner(size):
    fill = Region(lambda x, y, z: x + y + z - size)
    return dataclasses.replace(assortment("plic")["column_3d"], fill=fill)


def write():
    for suffix in (".nc", ".pvd", ".vtkhdf"):
        sim = Simulation(corner(0.4), dtype="float64", comm=WORLD)
        sim.run(0.04, 0.02, f"out{suffix}", checkpoint="saved")


def resume():
    with pytest.raises(CaseError, match="another fill"):
        Simulation.load("saved", comm=WORLD, case=corner(0.41))
    sim = Simulation.load("saved", comm=WORLD, case=corner(0.4))
    with sim.edit() as fields:
        fields.velocity *= 0.5
    sim.run(0.06)
    sim.save("resumed")


def rivals():
    def rival(_):
        with pytest.raises(BlockingIOError, match="another run"):
            Simulation(case, comm=WORLD).run(0.01, output="a.nc", append=True)

    case = cases.dam_break(32)
    sim = Simulation(case, comm=WORLD)
    sim.run(0.02, 0.01, "a.nc", rival, checkpoint="saved")
    sim.run(0.05, 0.01, "a.nc", append=True)
    sim = Simulation.load("saved", comm=WORLD)
    sim.run(0.03, 0.01, "a.nc", append=True)
    sim.set_body_force((5000, 0))
    with pytest.warns(UserWarning, match="replaces its last 2 frames"):
        sim.run(0.04, 0.01, "a.nc", append=True)


def memory():
    case = cases.dam_break(128, 3)
    sim = Simulation(case, comm=WORLD)
    assert sim.statistics.bytes < 100 * case.grid.cells / WORLD.size
    sim.run(0, output="first.nc")
    tracemalloc.start()
    sim.run(0, output="out.nc", checkpoint="saved")
    sim.save("saved")
    assert tracemalloc.get_traced_memory()[1] < 4 * 4 * case.grid.cells


def errors():
    def fail_on_last(sim):
        if WORLD.rank == WORLD.size - 1:
            raise KeyError("from the last rank")
        measure.volume(sim)

    with pytest.raises(CaseError, match="NaN"):
        Simulation(
            cases.dam_break(32, fill=Region(lambda x, y: np.where(x + y > 1, np.nan, 1))),
            comm=WORLD,
        )
    with pytest.raises(CaseError, match="too small"):
        Simulation(cases.dam_break(4), comm=WORLD)
    sim = Simulation(cases.dam_break(32), comm=WORLD)
    with pytest.raises(KeyError, match="from the last rank"):
        sim.run(0.1, 0.01, callback=fail_on_last)
    with pytest.raises(IsADirectoryError):
        sim.save("..")
    with pytest.raises(CaseError, match="fraction"), sim.edit() as fields:
        fields.fraction[0, 0] = 2 * ROOT
    sim.run(0.05)


def communicators():
    def next_handle():
        made = [WORLD.Dup() for _ in range(3)]
        last = made[-1].py2f()
        for own in made:
            own.Free()
        return last

    case, first = cases.dam_break(16), next_handle()
    for _ in range(5):
        comm = WORLD.Dup()
        sim = Simulation(case, comm=comm)
        with pytest.raises(CaseError, match="different times"):
            sim.time = WORLD.rank
        comm.Free()
        sim.step(2)
    gc.collect()
    assert next_handle() == first + 1
    # Only one process still has it at exit.
    globals()["kept"] = sim if ROOT else None


def clock():
    paddle = Body(Sphere((0.3, 0.25), 0.1), motion=Motion(Harmonic((0.1, 0), 2)))
    case = Case(Grid((32, 20), (1, 0.6)), fill=Box((0, 0), (1, 0.3)), bodies={"paddle": paddle})
    split, whole = (Simulation(case, dtype="float64", comm=comm) for comm in (WORLD, None))
    for sim in (split, whole):
        sim.time = 0.4
        sim.run(0.5)
        with pytest.raises(CaseError, match="would leap"):
            sim.time = 0
        sim.time = 2.5
        sim.run(2.6)
    np.testing.assert_allclose(split.fraction, whole.fraction[split.window], atol=1e-7)
    np.testing.assert_allclose(split.history.time, whole.history.time, rtol=1e-7)


def one_rank_dies(how):
    sim = Simulation(cases.dam_break(32), comm=WORLD)
    if WORLD.rank == 1:
        raise {"raises": ValueError, "exits": SystemExit}[how]("the cause")
    sim.run(1e9)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
