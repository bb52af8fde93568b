"""Each point draws its own random numbers, and its warnings reach the caller."""

import random
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.stats

from nn4pdes import sweep

SAMPLES = {"k": range(4)}


def held(generator, draw):
    return lambda k: {"x": float(draw(generator))}


def with_numpys(seed):
    np.random.seed(seed)  # noqa: NPY002
    return lambda k: {"x": np.random.rand()}  # noqa: NPY002


def with_scipys(seed):
    np.random.seed(seed)  # noqa: NPY002
    return held(scipy.stats.norm(), lambda law: law.rvs())


def with_pythons(seed):
    random.seed(seed)
    return lambda k: {"x": random.random()}


def with_torchs(seed, is_own=False):
    torch = pytest.importorskip("torch")
    if is_own:
        return held(torch.Generator().manual_seed(seed), lambda g: torch.rand(1, generator=g))
    torch.manual_seed(seed)
    return lambda k: {"x": torch.rand(1).item()}


MAKERS = {
    "Generator": lambda seed: held(np.random.default_rng(seed), lambda g: g.random()),
    "spawned": lambda seed: held(np.random.default_rng(seed), lambda g: g.spawn(1)[0].random()),
    "SeedSequence": lambda seed: held(
        np.random.SeedSequence(seed), lambda s: np.random.default_rng(s.spawn(1)[0]).random()
    ),
    "RandomState": lambda seed: held(np.random.RandomState(seed), lambda g: g.normal()),
    "Random": lambda seed: held(random.Random(seed), lambda g: g.gauss()),
    "np.random": with_numpys,
    "scipy": with_scipys,
    "random": with_pythons,
    "torch": with_torchs,
    "torch.Generator": lambda seed: with_torchs(seed, True),
}


def drawn(function, parameters=SAMPLES, threads=2, **options):
    with ThreadPoolExecutor(threads) as pool:
        return sweep(function, parameters, pool, **options)["x"].values.ravel().tolist()


@pytest.mark.parametrize("name", MAKERS)
def test_the_numbers_follow_from_the_seed_and_the_point(name):
    make = MAKERS[name]
    whole = drawn(make(1))
    assert len({*whole, *drawn(make(2))}) == 8
    assert drawn(make(1), {"k": [3, 1]}, 1, folder="kept") == [whole[3], whole[1]]
    assert drawn(make(1), folder="kept") == whole
    if name != "random":
        assert drawn(make(2), folder="kept") == drawn(make(2))


def test_processes_draw_as_threads_do():
    def make():
        parts = [MAKERS[name](1) for name in ("Generator", "Random", "np.random", "random")]
        return lambda k: {"x": [part(k)["x"] for part in parts]}

    assert sweep(make(), SAMPLES, workers=2)["x"].values.ravel().tolist() == drawn(make())


def test_the_streams_are_uniform_and_leave_the_generator_as_it_was():
    rng = np.random.default_rng(1)
    values = drawn(held(rng, lambda g: g.random()), {"k": [0] * 200})
    assert scipy.stats.kstest(values, "uniform").pvalue > 0.01
    assert rng.random() == np.random.default_rng(1).random()


def test_a_generator_with_no_seed_keeps_its_finished_points():
    def run(**options):
        return drawn(held(np.random.default_rng(), lambda g: g.random()), **options)

    assert run(folder="kept") == run(folder="kept") != run()


def test_a_generator_among_the_parameters():
    def draw(rng, k=0):
        return {"x": rng.random()}

    assert len(set(drawn(draw, SAMPLES | {"rng": [np.random.default_rng(1)]}))) == 4
    own = [np.random.default_rng(seed).random() for seed in range(3)]
    assert drawn(draw, {"rng": [*map(np.random.default_rng, range(3))]}) == own


@pytest.mark.parametrize("threads", [0, 2])
def test_warnings_reach_the_caller_also_from_the_folder(threads):
    class ThinWarning(RuntimeWarning):
        pass

    def work(k):
        for _ in range(3 * (k > 0)):
            warnings.warn("too thin", ThinWarning, stacklevel=1)
        return {"x": k}

    with ThreadPoolExecutor(2) as pool:
        for action in ("error", "always"):
            with warnings.catch_warnings(record=True, action=action) as told:
                try:
                    sweep(work, SAMPLES, pool if threads else None, "kept", workers=1)
                except ThinWarning as error:
                    told.append(warnings.WarningMessage(error, ThinWarning, __file__, 0))
            found = [(own.category, str(own.message)) for own in told]
            assert found == [(ThinWarning, "too thin (at {'k': 1} and 2 more points)")]
