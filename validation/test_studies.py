"""The default method on finer and finer grids, and on flows that do not follow them."""

import itertools

import pytest

from . import studies

pytestmark = pytest.mark.parametrize("method", ["plic"])


@pytest.fixture
def refined(run):
    def errors(name, flow, sizes, *arguments, key="error"):
        return [abs(run(f"{name}_{n:03}", flow, n, *arguments)[key]) for n in sizes]

    return errors


def falls(errors, factor):
    return all(finer < coarser / factor for coarser, finer in itertools.pairwise(errors))


def test_taylor_green(run):
    results = [run(f"vortices_{n:03}", studies.taylor_green, n) for n in (32, 64, 128)]
    assert 0 < results[1]["energy_lost"] < 0.01
    assert falls([result["error"] for result in results], 3)


def test_splash(run):
    assert abs(run("splash", studies.splash)["error"]) < 0.02


@pytest.mark.parametrize(
    ("name", "ratio", "stream", "limit"),
    [
        ("carried", 1, (1, 0), 0.005),
        ("heavy", 1000, (1, 0), 0.017),
        ("slanted", 1, (0.8, 0.6), 0.005),
    ],
)
def test_carried_drop(refined, name, ratio, stream, limit):
    errors = refined(name, studies.carried_drop, (32, 64, 128), ratio, stream)
    assert errors[1] <= limit
    assert falls(errors, 1)


def test_carried_sphere(refined):
    errors = refined("sphere", studies.carried_drop, (24, 48), 1, (1, 0, 0))
    assert errors[1] < min(0.004, errors[0])


def test_gravity_wave(refined):
    errors = refined("wave", studies.gravity_wave, (16, 32, 64))
    assert errors[0] <= 0.04
    assert errors[1] <= 0.012
    assert falls(errors, 2)


def test_air_over_a_wave(run):
    for k, options in enumerate(itertools.product((32, 64), (0.5, 0.41), (False, True))):
        assert run(f"air_{k}", studies.air_over_wave, *options)["ratio"] < 3


@pytest.mark.parametrize("shape", [(48, 48), (24, 24, 24)])
@pytest.mark.parametrize("ground", ["", "beach", "ball"])
@pytest.mark.parametrize("degrees", [1, 10, -30])
def test_tilted_pool(run, shape, ground, degrees):
    name = f"tilted_{len(shape)}_{ground}_{degrees}"
    result = run(name, studies.tilted_pool, shape, degrees, ground)
    assert result["early"] < 1e-4
    assert result["late"] < 1e-2


def test_spinning_drop(refined):
    assert max(refined("spin", studies.spinning_drop, (12, 24), key="lost")) < 0.005


def test_ringing_drop(refined):
    errors = refined("ringing", studies.ringing_drop, (32, 64, 128), key="frequency_error")
    assert errors[0] < 0.05
    assert max(errors[1:]) < 0.01
