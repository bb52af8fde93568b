"""A boundary is its rule, and nothing else."""

import dataclasses
import re

import pytest

from nn4pdes import Inlet, Open, Simulation, cases, measure
from nn4pdes._case.boundaries import KINDS, Boundary, SideRule

from ..helpers import ROOT, assert_identical


@dataclasses.dataclass(frozen=True)
class Spring(Boundary):
    _name = "spring"
    speed: float

    def _rule(self, inward):
        velocity = tuple(self.speed * n for n in inward)
        return SideRule(crossed=True, sticks=True, velocity=velocity, fraction=1)


def test_a_new_kind_needs_only_its_class(method, monkeypatch):
    monkeypatch.setitem(KINDS, "spring", Spring)
    new, known = (
        Simulation(cases.dam_break(16, boundaries={"x+": side, "y+": Open()}, method=method))
        for side in (Spring(0.3), Inlet(0.3))
    )
    new.save("new.checkpoint")
    new = Simulation.load("new.checkpoint")
    for sim in (new, known):
        sim.run(0.05)
    assert_identical(new, known)
    point = (new.case.grid.size[0], 0.1)
    assert measure.probe(new, point).velocity == pytest.approx((-0.3, 0))


def test_no_other_module_imports_a_kind():
    names = "|".join(kind.__name__ for kind in KINDS.values())
    users = [
        p.name
        for p in ROOT.glob("nn4pdes/**/*.py")
        if re.search(rf"import .*\b({names})\b", p.read_text())
    ]
    # apparent.py and clock.py hold refusals that concern `Waves` alone.
    assert sorted(users) == ["__init__.py", "apparent.py", "bodies.py", "cases.py", "clock.py"]
