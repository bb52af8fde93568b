"""The pressure solve on awkward grids and in splashes: its cost, and the volume that it keeps."""

import dataclasses

import numpy as np
import pytest
from scipy import ndimage

from nn4pdes import (
    Box,
    Case,
    Grid,
    Open,
    Scheme,
    Simulation,
    cases,
    measure,
    ops,
)
from validation import flows

from ...helpers import periodic


def test_cells_of_four_to_one(method):
    case = cases.hysing(1, method=method)
    sim = Simulation(dataclasses.replace(case, grid=Grid((24, 192), (1, 2))))
    sim.run(1)
    assert measure.bubble(sim).centroid[1] == pytest.approx(0.6696, rel=0.02)
    assert sim.statistics.total_iterations < 8 * sim.steps


@pytest.mark.parametrize("shape", [(96, 65), (97, 61), (50, 30, 7), (512, 4), (1, 40), (3, 2, 1)])
def test_awkward_grids_take_the_usual_iterations(method, shape):
    size = np.array(shape) * 0.004
    fill = Box(0 * size, size * (0.3, *[0.6] * (len(shape) - 1)))
    sides = {"xyz"[len(shape) - 1] + "+": Open()}
    sim = Simulation(Case(Grid(shape, size), fill=fill, boundaries=sides, scheme=Scheme(method)))
    volume = measure.volume(sim)
    sim.step(40)
    assert sim.statistics.total_iterations < 8 * 40
    assert flows.drift(sim, volume) < 1e-5


@pytest.mark.parametrize(
    "changes",
    [{}, {"boundaries": periodic("xy"), "gravity": 1}, {"obstacle": Box((0.24, 0), (0.28, 1))}],
)
def test_closed_domains_keep_the_pressure_bounded(method, changes):
    fill = Box((0, 0), (0.1, 0.2)) | Box((0.4, 0), (1, 0.3))
    sim = Simulation(
        cases.dam_break(45, method=method, **({"fill": fill, "boundaries": {}} | changes))
    )
    volume, peaks = measure.volume(sim), []
    sim.run(1, 0.02, callback=lambda sim: peaks.append(abs(sim.pressure).max()))
    assert max(peaks) < 5e4
    assert flows.drift(sim, volume) < 1e-5


def bubbles_of_film(shape):
    """Gas, with shells of liquid under three cells thick; and a source."""
    rng, places = np.random.default_rng(1), np.indices(shape).T
    density = np.ones(shape)
    for centre in rng.uniform(0.2, 0.8, (4, len(shape))) * shape:
        density[abs(np.linalg.norm(places - centre, axis=-1).T - shape[0] / 8) < 1.2] = 800
    return density, rng.normal(size=shape)


@pytest.mark.parametrize(("shape", "most"), [((256, 256), 37), ((96, 96, 96), 28)])
def test_thin_sheets_cost_few_iterations(shape, most):
    density, source = bubbles_of_film(shape)
    spacing, options = (1,) * len(shape), {"tolerance": 1e-8, "max_iterations": most}
    found = ops.poisson(source, spacing, sides="odd", density=density, **options)
    outflow = 0
    for d in range(len(shape)):
        ends = [(int(d == e),) * 2 for e in range(len(shape))]
        pressure, mass = (np.moveaxis(np.pad(f, ends, "edge"), d, 0) for f in (found, density))
        pressure[[0, -1]] *= -1
        flux = np.diff(pressure, axis=0) * 2 / (mass[1:] + mass[:-1])
        outflow += np.moveaxis(np.diff(flux, axis=0), 0, d)
    np.testing.assert_allclose(outflow, source, atol=1e-7)


def test_a_splash_keeps_its_volume_in_few_iterations():
    sim = Simulation(cases.dam_break(128))
    volume = measure.volume(sim)
    sim.run(0.5)
    assert measure.volume(sim) + measure.outflow(sim) == pytest.approx(volume, rel=1e-6)
    sim.run(1.5)
    assert measure.volume(sim) + measure.outflow(sim) == pytest.approx(volume, rel=4e-6)
    assert sim.statistics.total_iterations < 4.5 * sim.steps


@pytest.mark.parametrize("tolerance", [None, 1e-6])
def test_air_that_is_trapped_under_a_wave_keeps_its_volume(tolerance):
    pocket = Box((0.2, 0.14), (0.3, 0.2))
    case = Case(
        Grid((96, 96), (0.5, 0.5)),
        fill=(Box((0, 0), (0.5, 0.3)) | Box((0, 0), (0.1, 0.42))) - pocket,
        obstacle=Box((0.19, 0.08), (0.31, 0.21)) - Box((0.2, 0), (0.3, 0.2)),
        boundaries={"y+": Open()},
        scheme=Scheme(tolerance=tolerance),
    )

    def trapped(sim):
        gas = (1 - sim.fraction.astype(float)) * ~sim.solid
        pieces = ndimage.label(gas > 1e-5)[0]
        return gas[pieces == pieces[48, 36]].sum()

    sim = Simulation(case)
    before, residuals = trapped(sim), []
    sim.run(0.4, each_step=lambda sim: residuals.append(sim.statistics.residual))
    assert trapped(sim) == pytest.approx(before, rel=2e-4)
    assert tolerance is None or max(residuals) <= 2 * tolerance
