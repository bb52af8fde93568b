"""Gradients through the solver find a syrup's viscosity from one frame. It needs PyTorch."""

import matplotlib.pyplot as plt
import torch

from nn4pdes import Fluid, NoSlip, Open, Simulation, cases
from nn4pdes.torch import Solver

true_viscosity, dt, steps = 3.0, 0.002, 30
sides = {"y-": NoSlip(), "y+": Open()}
fluids = {"liquid": Fluid(1000, true_viscosity), "gas": Fluid(10, 0.01)}
case = cases.dam_break(32, width=0.15, boundaries=sides, dt=dt, **fluids)
sim = Simulation(case, dtype="float64")
sim.step(steps)
observed, solver, guesses = torch.tensor(sim.fraction), Solver(case, dtype=torch.float64), []
logarithm = torch.zeros((), dtype=torch.float64, requires_grad=True)


def misfit() -> torch.Tensor:
    solver.liquid_viscosity, logarithm.grad = logarithm.exp(), None
    guesses.append(solver.liquid_viscosity.item())
    state = solver.rollout(solver.initial(), dt, steps)
    loss = (state.fraction - observed).square().sum()
    loss.backward()
    return loss


torch.optim.LBFGS([logarithm], max_eval=6, line_search_fn="strong_wolfe").step(misfit)
figure, (frame, course) = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
sim.plot(ax=frame)
course.plot(guesses, "o-")
course.axhline(true_viscosity, color="black", linestyle=":")
course.set(xlabel="trial", ylabel="viscosity (Pa s)")
figure.savefig("fit.png", dpi=90)
