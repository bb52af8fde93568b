"""Any name that a case takes has a place of its own in every file."""

import csv
import itertools
import unicodedata

import numpy as np
import pytest
import xarray

from nn4pdes import Body, Box, Case, Grid, Simulation, Sphere, gauges
from nn4pdes._io import hdf5

SCALARS = [
    "u_x",
    "u[y]",
    "水" * 100,
    "水" * 99 + "火",
    "é",
    "e\u0301",
    "é~2",
    "a" * 56 + "é" * 100,
    "x",
]
SCALARS += ['a,"b"', "a;=1+1", "a;'=1+1"]


def named():
    given = {"u": gauges.Velocity((0.02, 0.03)), "v" * 200: gauges.Velocity((0.03, 0.03))}
    given |= {name: gauges.Pressure((0.01, 0.004 * k)) for k, name in enumerate(SCALARS)}
    bodies = {"船" * 84: Body(Sphere((0.1, 0.04), 0.025))}
    grid, fill = Grid((16, 12), (0.16, 0.12)), Box((0, 0), (0.12, 0.08))
    return Simulation(Case(grid, fill=fill, gauges=given, bodies=bodies))


@pytest.mark.parametrize("suffix", [".nc", ".vtkhdf"])
def test_netcdf_holds_every_variable_under_a_name_that_it_allows(tmp_path, suffix):
    sim, path = named(), tmp_path / f"a{suffix}"
    sim.run(0.01, output=path)
    sim.save(tmp_path / "a.checkpoint")
    (sim := Simulation.load(tmp_path / "a.checkpoint")).run(0.02, output=path, append=True)
    engine = "netcdf4" if suffix == ".nc" else "h5netcdf"
    found = xarray.load_dataset(path, group="history", engine=engine)
    by_name = {own.attrs.get("long_name", name): own for name, own in found.items()}
    assert by_name.keys() == sim.history.keys()
    for name, own in by_name.items():
        np.testing.assert_array_equal(own, sim.history[name])
        is_allowed = len(name.encode()) < 256 and unicodedata.is_normalized("NFC", name)
        assert (own.name == name) == is_allowed


def test_a_file_with_the_names_as_given_can_be_added_to(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(hdf5, "netcdf_names", lambda names: {name: name for name in names})
        (sim := named()).run(0.01, output=tmp_path / "a.nc")
    sim.run(0.02, output=tmp_path / "a.nc", append=True)
    found = xarray.load_dataset(tmp_path / "a.nc", group="history", engine="h5netcdf")
    assert found.equals(sim.history)


def test_csv_headings_differ_and_none_is_a_formula(tmp_path):
    (sim := named()).run(0.01, output=tmp_path / "a.pvd")
    with (tmp_path / "a_frames" / "history.csv").open(encoding="utf-8") as file:
        headings, *rows = csv.reader(file)
    columns = dict(zip(headings, np.array(rows, float).T))
    assert len(columns) == len(headings)
    for name in set(SCALARS) - {"a;=1+1"}:
        np.testing.assert_array_equal(columns[name], sim.history[name])
    np.testing.assert_array_equal(columns["u[[x]]"], sim.history["u"][:, 0])
    assert "v" * 200 + "_y" in columns
    cells = itertools.chain(*(heading.split(";") for heading in headings))
    assert not any(cell.startswith("=") for cell in cells)
