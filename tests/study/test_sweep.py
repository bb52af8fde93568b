import os
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
import xarray

from nn4pdes import CaseError, Scheme, Simulation, cases, measure, sweep

from ..helpers import wait_for


def make_front():
    """A closure, which like a notebook's function cannot be imported."""

    def front(height, method):
        sim = Simulation(cases.dam_break(16, height=height, method=method))
        sim.run(0.1)
        return {"front": measure.front(sim), "floor": sim.fraction[:, 0], "name": method.upper()}

    return front


PARAMETERS = {"height": np.array([0.2, 0.1]), "method": ["thinc", "compressive"]}


def assert_right(result):
    assert result["front"].dims == ("height", "method")
    for name, value in make_front()(0.1, "compressive").items():
        np.testing.assert_array_equal(
            result[name].sel({"height": 0.1, "method": "compressive"}), value
        )
    assert (result["error"] == "").all()


def test_local_processes():
    assert_right(sweep(make_front(), PARAMETERS))
    result = sweep(
        lambda k: {"pid": os.getpid(), "threads": Simulation(cases.dam_break(8)).threads},
        {"k": range(64)},
        workers=2,
    )
    assert os.getpid() not in result["pid"]
    assert (result["threads"] <= max(1, os.cpu_count() // 2)).all()


@pytest.mark.parametrize(
    "make", [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, get_context("spawn"))]
)
def test_other_executors(make):
    with make(2) as executor:
        assert_right(sweep(make_front(), PARAMETERS, executor))


def test_dask():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:
        assert_right(sweep(make_front(), PARAMETERS, client.get_executor()))
        assert_right(sweep(make_front(), PARAMETERS, client))


def test_failures_are_recorded_and_the_rest_go_on():
    def work(k):
        if k == 1:
            os._exit(3)
        return [1] if k == 4 else {"inverse": 1 / (k - 2)}

    with pytest.warns(UserWarning, match="3 of 6 points failed"):
        result = sweep(work, {"k": range(6)})
    np.testing.assert_array_equal(result["inverse"], [-0.5, np.nan, np.nan, 1, np.nan, 1 / 3])
    for k, cause in ((1, "died"), (2, "ZeroDivisionError"), (4, "must return a dict")):
        assert cause in result["error"].values[k]


def test_series_are_aligned_and_any_value_can_be_a_parameter():
    def work(n, scheme):
        return {
            "series": xarray.DataArray(np.arange(n) * scheme.order, {"time": np.arange(n) / 2}),
            "ragged": [1] * n,
        }

    with ThreadPoolExecutor(1) as pool:
        first, again = (
            sweep(f, {"n": [2, 3], "scheme": [Scheme(order=3)]}, pool, "kept", reuse=True)
            for f in (work, min)
        )
    np.testing.assert_array_equal(first["series"].sel(time=1)[:, 0], [np.nan, 6])
    np.testing.assert_array_equal(first["ragged"][0, 0], [1, 1, np.nan])
    xarray.testing.assert_identical(first, again)


def test_a_killed_sweep_resumes():
    Path("script.py").write_text("""
import os, time, nn4pdes
def work(k):
    with open("calls", "a") as log:
        print(k, file=log)
    while k == 3 and not os.path.exists("go"):
        time.sleep(0.05)
    return {"square": k * k}
print(*nn4pdes.sweep(work, {"k": range(5)}, folder="points", workers=1)["square"].values)
""")
    with subprocess.Popen([sys.executable, "script.py"], stderr=subprocess.DEVNULL) as process:
        wait_for(
            lambda: len(list(Path().glob("points/*.npz"))) == 3 and "3" in Path("calls").read_text()
        )
        process.kill()
    Path("go").touch()
    assert subprocess.check_output([sys.executable, "script.py"], text=True).split() == [
        "0",
        "1",
        "4",
        "9",
        "16",
    ]
    assert Path("calls").read_text().split() == ["0", "1", "2", "3", "3", "4"]


@pytest.mark.parametrize("parameters", [{"a": 1}, {"a": "xy"}, {"a": []}, [1]])
def test_bad_parameters(parameters):
    with pytest.raises(CaseError, match="parameter"):
        sweep(dict, parameters)
