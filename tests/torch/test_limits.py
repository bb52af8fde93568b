"""The layers refuse the steps that the native core refuses, and no others."""

import itertools

import pytest

from nn4pdes import Box, Case, Fluid, Grid, Periodic, Scheme, SimulationError, Sphere

torch = pytest.importorskip("torch")
from nn4pdes.torch import Network  # noqa: E402

DROP = Sphere((0.08, 0.08), 0.04)
AROUND = {side: Periodic() for side in ("x-", "x+", "y-", "y+")}
# Each with a step that is stable, one that is not, and the cause.
LIMITS = {
    "viscosity": ({"liquid": Fluid(1000, 2000)}, None, 2e-6, 2e-3, "implicit viscosity"),
    "gas viscosity": ({"gas": Fluid(1, 1)}, None, 5e-6, 1e-4, "implicit viscosity"),
    "gravity": ({"fill": Box((0, 0), (1, 0.08))}, None, 5e-3, 0.05, "gravity"),
    "tension": ({"surface_tension": 7, "gravity": 0}, None, 1e-3, 0.02, "tension"),
    "force": ({"gravity": 0}, (0, 1e4), 1e-4, 0.01, "unstable"),
    "speed": (
        {"velocity": (1, 1), "boundaries": AROUND, "gravity": 0},
        None,
        1e-3,
        9e-3,
        "unstable",
    ),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_step_beyond_a_limit_is_refused_with_and_without_the_core(name):
    changes, force, stable, unstable, cause = LIMITS[name]
    given = {"fill": DROP, "scheme": Scheme("compressive")} | changes
    case = Case(Grid((16, 16), (0.16, 0.16)), **given)
    nets = [Network(case, torch.float64, native) for native in (True, False)]
    state = nets[0].initial()
    for net in nets:
        assert net(state, stable, force).velocity.isfinite().all()
        with pytest.raises(SimulationError, match=cause):
            net(state, unstable, force)
    is_refused = {}
    for share, net in itertools.product((0.35, 0.7), nets):
        try:
            net(state, stable * (unstable / stable) ** share, force)
            refusal = None
        except SimulationError as error:
            refusal = str(error)
        assert is_refused.setdefault(share, refusal) == refusal
