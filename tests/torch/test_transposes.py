"""The dot-product test of each transpose, on the launches of real steps (csrc/adjoint/audit.c)."""

from collections import defaultdict

import numpy as np
import pytest

from nn4pdes import _core

from ..helpers import vector_levels
from ..stand_in import KERNELS
from .flows import flow, flows

torch = pytest.importorskip("torch")
from nn4pdes.torch import Solver  # noqa: E402

TRANSPOSES = {name for name, is_transposed in _core.KERNELS.items() if is_transposed}


def misfits_in(case):
    solver = Solver(case, torch.float64)
    velocity = solver.start_velocity.clone().requires_grad_()
    solver.initial(velocity=velocity).velocity.sum().backward()
    [[core]] = solver._rollouts.cores._idle.values()
    core.solver.audit()
    forces = 50 * torch.arange(2 * velocity.numel()).sin().reshape(2, *velocity.shape)
    state = solver.rollout(solver.initial(velocity=velocity), case.scheme.dt, 2, forces)
    state.velocity.sum().backward()
    return core.solver.audit()


@pytest.mark.filterwarnings("ignore:the fill is a broad mixture")
@pytest.mark.parametrize("level", vector_levels()[:2])
@pytest.mark.parametrize("ndim", [2, 3])
def test_each_transpose_agrees_with_its_kernel(ndim, level, monkeypatch):
    """AVX-512 has those of AVX2. A launch that meets a tie of three ways, as on a flat surface,
    has no one slope, so a few may differ."""
    monkeypatch.setenv("NN4PDES_VECTOR", level)
    found = defaultdict(list)
    # Beside a pure cell the limiter divides one rounding by another, which no difference follows.
    mist = 0.5 + 0.45 * np.sin(30 * flow(ndim).velocity.sum(0))
    for case in (flows(ndim) | {"compressive": flow(ndim, "compressive", fill=mist)}).values():
        for kernel, misfit in misfits_in(case):
            found[KERNELS[int(kernel)]].append(misfit)
    assert set(found) == TRANSPOSES - {"wave_surface"}  # Nothing that it reads has a gradient.
    for name, misfits in found.items():
        assert np.median(misfits) < 1e-6, name
        assert np.quantile(misfits, 0.9) < 1e-5, name
