"""What the gradients of `Solver` cost, and how far into a splash they hold. All on one thread."""

import copy
import dataclasses
from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

from nn4pdes import Case, Fluid, Simulation, cases

from .timing import header, in_turns, row

STEPS = 16


def _ratios(case: Case) -> list[float]:
    """Every contender repeats the same steps, once the flow is under way."""
    from nn4pdes.torch import Solver

    sim, solver, dt = Simulation(case, threads=1), Solver(case), case.scheme.dt
    sim.step(20)
    start = solver.rollout(solver.initial(), dt, 20)
    solver.liquid_viscosity.requires_grad_()

    def both_ways(calls: int) -> None:
        state = start
        for _ in range(calls):
            state = solver.rollout(state, dt, STEPS // calls)
        state.velocity.square().sum().backward()

    rounds = 6
    copies = [copy.deepcopy(sim) for _ in range(rounds)]
    plain, *others = in_turns(
        rounds, lambda: copies.pop().step(STEPS), partial(both_ways, 1), partial(both_ways, STEPS)
    )
    return [min(own) / min(plain) for own in others]


def cost(_: Namespace) -> None:
    import torch

    torch.set_num_threads(1)
    header("case", "in a rollout", "with a call for each step")
    for name, case in (
        ("256² column", cases.dam_break(256, dt=5e-4)),
        ("64³ column", cases.dam_break(64, 3, dt=1.5e-3)),
        ("128 × 256 bubble", cases.hysing(1, 128, dt=1e-3)),
        ("48 × 48 × 96 bubble", cases.adelsberger(48, dt=2e-3)),
    ):
        row(name, *_ratios(case))
    header("case", "with a network as the force")
    for cells in (64, 256):
        row(f"{cells}² column", _ratio_with_a_network(cases.dam_break(cells, dt=0.128 / cells)))


def _ratio_with_a_network(case: Case) -> float:
    """The network's own time is taken on the same states, and left out."""
    import torch

    from nn4pdes.torch import Solver

    sim, solver, dt = Simulation(case, threads=1), Solver(case), case.scheme.dt
    sim.step(20)
    start = solver.rollout(solver.initial(), dt, 20)
    layers = torch.nn.Conv2d(2, 4, 3, padding=1), torch.nn.Tanh(), torch.nn.Conv2d(4, 2, 1)
    network = torch.nn.Sequential(*layers)

    def force(state: Any) -> Any:
        return network(state.velocity)

    def coupled() -> None:
        solver.rollout(start, dt, STEPS, force).velocity.square().sum().backward()

    def alone() -> None:
        state = dataclasses.replace(start, velocity=start.velocity.clone().requires_grad_())
        each = [force(state) for _ in range(STEPS)]
        torch.autograd.backward(each, [start.velocity] * STEPS)

    rounds = 6
    copies = [copy.deepcopy(sim) for _ in range(rounds)]
    plain, both, own = map(min, in_turns(rounds, lambda: copies.pop().step(STEPS), coupled, alone))
    return (both - own) / plain


def through_a_splash(_: Namespace) -> None:
    """The slope of the liquid's mean position by gravity, against the secant over 1% each way."""
    import torch

    from nn4pdes.torch import Solver

    torch.set_num_threads(1)
    times = (0.2, 0.4, 0.6, 0.8, 1.0, 1.5)
    header("column", *(f"{time:g} s" for time in times))
    for name, cells, viscosity in (
        ("water", 32, 1e-3),
        ("water", 64, 1e-3),
        ("water", 128, 1e-3),
        ("oil", 64, 0.1),
        ("syrup", 64, 1.0),
    ):
        case = cases.dam_break(cells, liquid=Fluid(1000, viscosity))
        solver, dt = Solver(case, torch.float64), 0.032 / cells
        x, gravity = torch.tensor(case.grid.centres[0])[:, None], solver.gravity
        scale = torch.tensor([1, 0.99, 1.01], dtype=torch.float64, requires_grad=True)
        found: list[Any] = []
        for own in (scale[0], *scale[1:].detach()):
            solver.gravity = gravity * own
            state, places = solver.initial(), []
            for time in times:
                state = solver.rollout(state, dt, round((time - state.time) / dt))
                places.append((x * state.fraction).sum() / solver.fill.sum())
            found.append(places)
        slopes = [torch.autograd.grad(own, scale, retain_graph=True)[0][0] for own in found[0]]
        secants = (np.array(found[2]) - np.array(found[1])) / 0.02
        row(f"{name}, {cells}²", *(float(a) / float(b) for a, b in zip(slopes, secants)))
