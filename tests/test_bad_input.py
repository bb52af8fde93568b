import dataclasses

import numpy as np
import pytest

from nn4pdes import (
    Box,
    Case,
    CaseError,
    DeviceError,
    Fluid,
    Grid,
    Inlet,
    NoSlip,
    Open,
    Periodic,
    Region,
    Scheme,
    Simulation,
    SimulationError,
    Slip,
    Sphere,
    cases,
)

from .helpers import assert_identical, disguises

GRID = Grid((12, 10), (1.2, 1))
NAN = np.where(np.eye(12, 10), np.nan, 0)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"fill": NAN}, "fill holds NaN"),
        ({"fill": np.full((12, 10), 1.5)}, "fill must lie between 0 and 1"),
        ({"fill": np.zeros((10, 12))}, r"fill has shape \(10, 12\)"),
        ({"fill": [[1], [1, 2]]}, "fill is not an array"),
        ({"fill": "water"}, "fill must hold real numbers"),
        ({"fill": Sphere((0, 0, 0), 1)}, "fill has a 3D Sphere"),
        ({"fill": Region(lambda x, y: x * np.nan)}, "fill: .*NaN"),
        ({"fill": Region(lambda x, y: x < 1)}, "fill: .*negative inside"),
        ({"obstacle": Region(lambda x: x)}, "obstacle: .*failed on 2 arrays"),
        ({"velocity": [NAN, NAN]}, "velocity holds NaN"),
        ({"velocity": (1, 2, 3)}, "velocity must be 2 numbers"),
        ({"velocity": (1e60, 0)}, "velocity"),
        ({"obstacle": np.ones((12, 10), bool)}, "obstacle fills the whole domain"),
        ({"obstacle": np.full((12, 10), 0.5)}, "obstacle must be"),
        ({"absorption": -np.ones((12, 10))}, "absorption must be at least 0"),
        ({"gravity": -9.81}, "gravity"),
        ({"surface_tension": -1}, "surface_tension"),
        ({"liquid": 1000}, "liquid must be a Fluid"),
        ({"boundaries": {"x-": Periodic()}}, r"x- is periodic, so x\+"),
        ({"boundaries": {"x-": Inlet((1, 0), 1)}}, "inlet at x- has no way out"),
        ({"boundaries": {"z+": Open()}}, r"unknown side .*'z\+'"),
        ({"boundaries": {"y+": Open}}, r"boundaries\['y\+'\]"),
        ({"boundaries": {"y+": NoSlip((0, 1))}}, "its own plane"),
        (
            {"boundaries": {"x-": Inlet(1), "x+": Open()}, "obstacle": Box((0.5, 0), (0.7, 1))},
            "x- no way out",
        ),
    ],
)
def test_a_bad_case_names_its_cause(arguments, message):
    with pytest.raises(CaseError, match=message):
        Simulation(Case(GRID, **arguments))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Fluid(-1, 1), "density"),
        (lambda: Fluid(1, np.nan), "viscosity"),
        (lambda: Fluid(1, 1, power=0), "power"),
        (lambda: Fluid(1, 1, yield_stress=-1), "yield_stress"),
        (lambda: Fluid(1, 1, max_viscosity=0), "max_viscosity"),
        (lambda: Slip(-1), "contact_angle"),
        (lambda: Slip(np.nan), "contact_angle"),
        (lambda: NoSlip(contact_angle=181), "contact_angle"),
        (lambda: NoSlip(slip_length=-1e-3), "slip_length"),
        (lambda: Grid((0, 4), (1, 1)), "shape"),
        (lambda: Grid((4.5, 4), (1, 1)), "shape"),
        (lambda: Grid((4, 4), (1, 1, 1)), "size"),
        (lambda: Grid((4, 4, 4), (1, 1, 1), True), "axisymmetric"),
        (lambda: Box((1, 0), (0, 1)), "below"),
        (lambda: Scheme("compresive"), "did you mean 'compressive'"),
        (lambda: Scheme(order=4), "order"),
        (lambda: Scheme(dt=0), "dt"),
        (lambda: cases.dam_break(metod="thinc"), "did you mean 'method'"),
        (lambda: Simulation(Case(GRID), dtype="int32"), "dtype"),
        (lambda: Simulation(Case(GRID), threads=0), "threads"),
        (lambda: Simulation(Case(GRID)).run(-1), "before the present"),
        (lambda: Simulation(Case(GRID)).run(1, every=0), "every"),
        (lambda: Simulation(Case(GRID)).run(np.inf), "until"),
        (lambda: Simulation(Case(GRID)).step(-1), "n must"),
        (
            lambda: Simulation(Case(Grid((65536, 65536, 2), (1, 1, 2 / 65536)))),
            r"needs [\d,.]+ GB.* has [\d,.]+ GB",
        ),
    ],
)
def test_a_bad_argument_is_named(make, message):
    with pytest.raises(CaseError, match=message):
        make()


@pytest.mark.parametrize("device", ["tpu", "cuda:99", "hip:99", None])
def test_a_missing_device(device):
    with pytest.raises(DeviceError, match=r"use|reinstall"):
        Simulation(Case(GRID), device=device)


def test_a_speck_of_the_obstacle_does_not_vanish_in_silence():
    with pytest.warns(UserWarning, match="thinner than a cell"):
        Simulation(Case(GRID, obstacle=Box((0, 0), (0.3, 0.3)) | Sphere((0.9, 0.7), 0.01)))


def test_arrays_are_accepted_however_they_are_held():
    fill, velocity = np.tri(12, 10), np.arange(240.0).reshape(2, 12, 10) % 3
    reference = Simulation(Case(GRID, fill=fill, velocity=velocity))
    reference.step(2)
    for a, b in zip(
        [*disguises(fill), fill.astype(bool)], [*disguises(velocity), velocity.astype("i2")]
    ):
        sim = Simulation(Case(GRID, fill=a, velocity=b))
        sim.step(2)
        assert_identical(sim, reference)


def test_a_case_keeps_its_own_copy():
    fill = np.tri(12, 10)
    case = Case(GRID, fill=fill, boundaries={"y+": Open()})
    fill[:] = np.nan
    assert case == dataclasses.replace(case, fill=np.tri(12, 10)) != Case(GRID)
    with pytest.raises(TypeError, match="frozen"):
        case.boundaries["y+"] = Periodic()


def test_an_unstable_dt_gives_a_safe_one(method):
    with pytest.raises(CaseError, match="safe dt") as refusal:
        Simulation(cases.dam_break(32, method=method, dt=0.14))
    Simulation(
        cases.dam_break(
            32, method=method, dt=float(str(refusal.value).split("safe dt is ")[1].split()[0])
        )
    )


def test_a_dt_that_becomes_unstable_writes_no_nan(method):
    xarray = pytest.importorskip("xarray")
    sim = Simulation(cases.dam_break(32, method=method, dt=0.02))
    with pytest.raises(SimulationError, match="safe dt"):
        sim.run(2, 0.02, "out.nc")
    with xarray.open_dataset("out.nc") as result:
        assert result.sizes["time"] == sim.steps + 1
        assert np.isfinite(result["velocity"]).all()
    sim.save("still-whole")


def test_a_solve_that_fails_reports_and_spares_the_checkpoint():
    sim = Simulation(cases.dam_break(32, tolerance=1e-30))
    sim.save("checkpoint")
    with pytest.raises(SimulationError, match=r"after \d+ iterations the residual is"):
        sim.step()
    for action in (sim.step, lambda: sim.save("checkpoint")):
        with pytest.raises(SimulationError, match="failed part of the way"):
            action()
    assert Simulation.load("checkpoint").steps == 0
