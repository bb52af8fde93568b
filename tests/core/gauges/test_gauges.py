"""Gauges, against the fields and exact values, and the history in files."""

import csv
import dataclasses
from pathlib import Path

import numpy as np
import pytest
import xarray
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import (
    Box,
    Case,
    CaseError,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Simulation,
    cases,
    gauges,
    measure,
)
from nn4pdes._cli import main

from ...helpers import periodic

SHARES = st.sampled_from([0.0, 1.0]) | st.floats(0, 1)


@pytest.mark.parametrize("ndim", [2, 3])
@given(shares=st.tuples(SHARES, SHARES, st.floats(0, 0.9)))
def test_gauges_read_what_the_measurements_do(ndim, shares):
    point = tuple(0.512 * x for x in shares[-ndim:])
    own = {"p": gauges.Pressure(point), "u": gauges.Velocity(point), "h": gauges.Level(*point[:-1])}
    sides = {"x-": NoSlip((0,) * (ndim - 1) + (0.1,)), "xyz"[ndim - 1] + "+": Open()}
    sim, rows = (
        Simulation(cases.dam_break(10, ndim, gauges=own, boundaries=sides), dtype="float64"),
        [],
    )

    def note(sim):
        probe = measure.probe(sim, point)
        rows.append(
            [sim.time, probe.pressure, *probe.velocity, measure.water_height(sim, *point[:-1])]
        )

    note(sim)
    sim.run(0.08, each_step=note)
    history = sim.history
    found = np.column_stack([history.time, history["p"], history["u"], history["h"]])
    np.testing.assert_allclose(found, rows, atol=1e-9)


def test_a_level_counts_the_solid_under_the_surface():
    solid = (
        Box((0, 0), (0.5, 0.2))
        | Box((0, 0.3), (0.25, 0.4))
        | Box((0, 0.8), (1, 0.9))
        | Box((0.8, 0), (1, 0.7))
    )
    own = {f"at {x}": gauges.Level(x) for x in (0.1, 0.4, 0.6, 0.9)}
    case = Case(Grid((20, 20), (1, 1)), fill=Box((0, 0), (1, 0.53)), obstacle=solid, gauges=own)
    assert Simulation(case).history.to_array().values[:, 0] == pytest.approx(
        [0.53, 0.53, 0.53, 0.7]
    )


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize(
    "grid", [Grid((9, 20), (2, 1)), Grid((9, 20), (2, 1), True), Grid((9, 5, 20), (2, 1, 1))]
)
def test_the_hydrostatic_load(grid, is_open):
    up = "xyz"[grid.ndim - 1]
    own = {"wall": gauges.Force("x+"), "floor": gauges.Force(up + "-")}
    fill = Box((0,) * grid.ndim, (2,) * (grid.ndim - 1) + (0.5,))
    case = Case(grid, fill=fill, boundaries={up + "+": Open()} if is_open else {}, gauges=own)
    history = Simulation(case, dtype="float64").history.isel(time=0)
    wall = 0 if grid.axisymmetric else 9.81 * (999 * 0.5**2 + 1) / 2
    weight = 9.81 * 500.5 * (4 * np.pi if grid.axisymmetric else 2)
    assert history["wall"].values == pytest.approx([wall] + [0] * (grid.ndim - 1), abs=1e-3)
    assert history["floor"].values == pytest.approx([0] * (grid.ndim - 1) + [-weight], abs=1e-3)


def test_the_shear_on_the_walls_of_couettes_flow():
    oil, sides = (
        Fluid(1, 3),
        periodic("x") | {"y-": NoSlip(), "y+": NoSlip((2, 0), slip_length=0.5)},
    )
    own = {side: gauges.Force(side) for side in ("y-", "y+")}
    sim = Simulation(Case(Grid((5, 8), (1, 1)), oil, oil, gravity=0, boundaries=sides, gauges=own))
    sim.run(2)
    assert sim.history.to_array().values[:, -1, 0] == pytest.approx([4, -4], rel=1e-3)


@pytest.mark.parametrize("is_pipe", [False, True])
def test_the_discharge_of_a_duct(is_pipe):
    own = {f"at {y}": gauges.Discharge(y=y) for y in (0, 0.37, 1)}
    sides = {"y-": Inlet.discharge(0.2), "y+": Open(fraction=1)}
    sim = Simulation(
        Case(
            Grid((16, 17), (1, 1), is_pipe), fill=Box((0, 0), (1, 1)), boundaries=sides, gauges=own
        )
    )
    sim.run(3)
    readings = sim.history.to_array().values
    assert readings[[0, 2], 1:] == pytest.approx(0.2, rel=1e-3)
    assert readings[1, -1] == pytest.approx(0.2, rel=0.005)


def test_no_sample_is_lost_in_a_long_burst():
    sim = Simulation(cases.sloshing(8))
    sim._engine.advance(3000, np.inf, np.inf)
    sim.step(3000)
    times = sim.history.time.values
    assert len(times) == sim.steps + 1 > 4000
    assert (np.diff(times) > 0).all()
    assert times[-1] == sim.time


def test_the_start_follows_an_edit():
    sim = Simulation(cases.sloshing(10))
    with sim.edit() as fields:
        fields.fraction[0] = 1
    sim.time = 3
    assert sim.history["left"].sel(time=[3]).values == pytest.approx([0.6])


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"a": gauges.Level(2)}, "gauge 'a': x = 2 is outside"),
        ({"a": gauges.Level(0.1, 0.1)}, "takes x on a 2D grid"),
        ({"a": gauges.Pressure((0.45, 0.05))}, "gauge 'a': it is inside the obstacle"),
        ({"a": gauges.Force("right")}, r"did you mean 'x\+'"),
        ({"a": gauges.Force("y+")}, "no wall"),
        ({"time": gauges.Level(0)}, "cannot be named"),
        ({"a": 3}, "must be one of gauges"),
    ],
)
def test_bad_gauges_are_refused(given, message):
    with pytest.raises(CaseError, match=message):
        Simulation(cases.dam_break(16, obstacle=Box((0.35, 0), (1, 0.2)), gauges=given))


def read_table(path):
    with Path(path).open() as file:
        heading, *rows = csv.reader(file)
    return heading, np.array(rows, float)


def stored_history(path):
    if path.endswith(".pvd"):
        return read_table(path[:-4] + "_frames/history.csv")[1]
    with xarray.open_dataset(path, group="history", engine="h5netcdf") as own:
        assert own["load"].attrs["units"] == "N"
        return np.column_stack([own.time, own["left"], own["right"], own["load"]])


@pytest.mark.parametrize("suffix", [".nc", ".vtkhdf", ".pvd"])
def test_results_hold_the_history_across_a_restart(suffix):
    sim, path = Simulation(cases.sloshing(12)), "run" + suffix
    sim.run(0.4, 0.2, path, checkpoint="run.checkpoint")
    sim.run(0.6, 0.2, path, append=True)
    resumed = Simulation.load("run.checkpoint")
    resumed.run(1, 0.2, path, append=True)
    sim.run(1, 0.2)
    assert resumed.history.identical(sim.history)
    np.testing.assert_array_equal(stored_history(path), sim._engine.history.table)

    other = Simulation.load(
        "run.checkpoint",
        case=dataclasses.replace(
            sim.case, scheme=dataclasses.replace(sim.case.scheme, max_dt=0.03)
        ),
    )
    with pytest.warns(UserWarning, match="parts from"):
        other.run(0.8, 0.2, path, append=True)
    np.testing.assert_array_equal(stored_history(path), other._engine.history.table)
    assert stored_history("run-abandoned" + suffix)[-1, 0] == 1


def test_the_command_line_writes_the_gauges():
    assert main(["run", "sloshing", "--set", "cells=12", "--until", "0.5", "--output", "a.nc"]) == 0
    heading, table = read_table("a.gauges.csv")
    assert heading == ["time", "left", "right", "load_x", "load_y"]
    np.testing.assert_array_equal(table, stored_history("a.nc"))
    assert (
        main(
            [
                "sweep",
                "sloshing",
                "--vary",
                "cells=8,10",
                "--until",
                "0.2",
                "--output",
                "b.nc",
                "--workers",
                "1",
            ]
        )
        == 0
    )
    with xarray.open_dataset("b.nc") as sweep:
        assert sweep["gauge_left"].values == pytest.approx(0.3, abs=0.01)
