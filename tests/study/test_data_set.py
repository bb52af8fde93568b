"""Sweeps over a list of points, and the splits and statistics of training data."""

import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import h5py
import numpy as np
import pytest

from nn4pdes import Box, CaseError, cases, sweep, write_trajectories

HEIGHTS = [{"height": 0.1 + 0.01 * k, "width": 0.2 - 0.01 * k} for k in range(12)]
SHARES = {"train": 0.6, "valid": 0.2, "test": 0.2}


def column(height, width):
    return cases.dam_break(16, height=height, width=width, obstacle=Box((0.4, 0), (0.5, 0.1)))


def write(points, folder="data", **options):
    with ThreadPoolExecutor(1) as pool:
        return write_trajectories(column, points, folder, 0.06, 0.02, executor=pool, **options)


def area(a, b):
    return {"area": a * b, "sides": [a, b], "point": a}


def test_a_list_of_points_shares_a_folder_with_a_product():
    with ThreadPoolExecutor(1) as pool:
        sweep(area, {"a": [1, 2], "b": [3, 4]}, pool, "kept")
        found = sweep(area, [{"a": 2, "b": 3}, {"b": 7, "a": 5}, {"a": 2, "b": 3}], pool, "kept")
    assert found.area.dims == found.a.dims == ("point",)
    assert found.area.values.tolist() == [6, 35, 6]
    assert found.sides.values[1].tolist() == [5, 7]
    assert found.point_result.values.tolist() == [2, 5, 2]
    assert len([*Path("kept").glob("point-*.npz")]) == 4 + 2


@pytest.mark.parametrize(
    ("points", "message"),
    [
        ([{"a": 1, "b": 2}, {"a": 1}], "has the parameter 'b'"),
        ([{"a": 1}, 3], "point 1 must be a dict"),
        ([{"point": 1}], "cannot be named 'point'"),
        ([], "a list of dicts"),
    ],
)
def test_a_bad_list_is_named(points, message):
    with pytest.raises(CaseError, match=message):
        sweep(area, points)


def test_splits_have_their_shares_and_a_point_never_changes_its_own():
    first = write(HEIGHTS[:5], split=SHARES).file.values.tolist()
    assert [len([*Path("data/data", name).iterdir()]) for name in SHARES] == [3, 1, 1]
    later = write(HEIGHTS[:10], split=SHARES).file.values.tolist()
    assert later[:5] == first
    assert all(Path("data", name).is_file() for name in later)
    assert [len([*Path("data/data", name).iterdir()]) for name in SHARES] == [6, 2, 2]
    assert all("/test/" in name for name in write(HEIGHTS[10:], split="test").file.values)
    with pytest.raises(CaseError, match="already in the split"):
        write(HEIGHTS[:5], split="test")
    with pytest.raises(CaseError, match="a split"):
        write(HEIGHTS[:5])


@pytest.mark.parametrize("split", [None, SHARES])
def test_the_statistics_normalise_the_training_data(split):
    data = pytest.importorskip("the_well.data")
    from the_well.data.normalization import RMSNormalization, ZScoreNormalization

    write(HEIGHTS[:5], split=split, compression="gzip")
    options = {"well_split_name": split and "train", "n_steps_input": 4, "n_steps_output": 0}
    for kind in (ZScoreNormalization, RMSNormalization):
        loaded = data.WellDataset(
            "data", use_normalization=True, normalization_type=kind, **options
        )
        values = np.stack([loaded[k]["input_fields"] for k in range(len(loaded))])
        np.testing.assert_allclose(np.square(values).mean((0, 1, 2, 3)), 1, rtol=1e-3)
    changes = np.diff(values, axis=1) * loaded.norm.flattened_rmss["variable"].numpy()
    right = np.sqrt(np.square(changes).mean((0, 1, 2, 3)))
    np.testing.assert_allclose(loaded.norm.flattened_rmss_delta["variable"], right, rtol=1e-3)


@pytest.mark.parametrize("compression", ["gzip", "lzf"])
def test_chosen_fields_are_those_of_a_whole_file(compression):
    whole = write(HEIGHTS[:1], "whole").file.item()
    part = write(HEIGHTS[:1], "part", fields=["fraction"], compression=compression).file.item()
    with h5py.File(Path("whole", whole)) as one, h5py.File(Path("part", part)) as other:
        assert [*other["t0_fields"], *other["t1_fields"]] == ["fraction"]
        fraction = other["t0_fields/fraction"]
        np.testing.assert_array_equal(fraction, one["t0_fields/fraction"])
        assert fraction.id.get_storage_size() < fraction.nbytes / 2
        assert tomllib.loads(other.attrs["nn4pdes_case"])["grid"]["shape"] == [16, 16]
    with pytest.raises(CaseError, match="other fields"):
        write(HEIGHTS[:1], "part")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fields": ["fracton"]}, "did you mean 'fraction'"),
        ({"fields": []}, "varies in time"),
        ({"compression": "zip"}, "unknown compression"),
        ({"split": {"train": 0.5}}, "add up to 1"),
        ({"split": "validation"}, "did you mean 'valid'"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(CaseError, match=message):
        write(HEIGHTS, **options)
