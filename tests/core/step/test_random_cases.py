import dataclasses
from collections.abc import Mapping

import pytest

import nn4pdes
from nn4pdes import Case, CaseError, Harmonic, Series, Shape, gauges
from nn4pdes._case.interpolation import KINDS
from nn4pdes._case.waves import THEORIES
from nn4pdes._core import METHODS

from ...random_cases.cases import random_case
from ...random_cases.dice import Dice
from ...random_cases.laws import check

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SIGNALS = [
    "Case.gravity",
    "Motion.translation",
    "Motion.rotation",
    "Inlet.velocity",
    "Inlet.rate",
    "Open.level",
    "Open.pressure",
]


@pytest.mark.parametrize("first", range(0, 40, 10))
def test_random_cases_keep_the_laws(first):
    causes = [check(seed, without=["bodies"]) for seed in range(first, first + 10)]
    assert causes.count(None) >= 5, causes


def features_in(value):
    """Each class, and each field that is not at its default, with its word or kind of signal."""
    if isinstance(value, Mapping | tuple):
        for own in value.values() if isinstance(value, Mapping) else value:
            yield from features_in(own)
    elif dataclasses.is_dataclass(value):
        yield (kind := type(value).__name__)
        for field in dataclasses.fields(value):
            own, name = getattr(value, field.name), f"{kind}.{field.name}"
            if type(own) is not type(field.default) or own != field.default:
                yield name
            if isinstance(own, str):
                yield f"{name}={own}"
            elif isinstance(own, Harmonic | Series):
                yield f"{name}={type(own).__name__}"
            else:
                yield f"{name}={'function' if callable(own) else 'constant'}"
            yield from features_in(own)


def all_features():
    public = [getattr(module, name) for module in (nn4pdes, gauges) for name in module.__all__]
    kinds = [own for own in public if isinstance(own, type) and dataclasses.is_dataclass(own)]
    assert Case in kinds
    kinds = [own for own in kinds if own not in (nn4pdes.BodyState, nn4pdes.Statistics)]
    for kind in kinds:
        yield kind.__name__
        if not issubclass(kind, Shape):
            yield from (f"{kind.__name__}.{field.name}" for field in dataclasses.fields(kind))
    yield from (f"Scheme.method={method}" for method in METHODS)
    yield from (f"Waves.theory={theory}" for theory in THEORIES)
    yield from (f"Series.kind={kind}" for kind in KINDS)
    for name in SIGNALS:
        yield from (f"{name}={own}" for own in ("constant", "Harmonic", "Series", "function"))


def test_the_random_cases_draw_every_feature(tmp_path):
    """A new field, or a new kind of side, shape or gauge, needs a draw in tests/random_cases."""
    missing = set(all_features())
    for seed in range(1000):
        try:
            missing -= set(features_in(random_case(Dice(seed, tmp_path))))
        except CaseError:
            continue
        if not missing:
            return
    pytest.fail(f"no random case has {sorted(missing)}")
