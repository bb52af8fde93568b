"""A 4 mm drop strikes a thin film of water, and throws up a crown. x is the radius."""

import matplotlib.pyplot as plt
import numpy as np

from nn4pdes import Box, Case, Grid, NoSlip, Open, Simulation, Sphere

grid = Grid((336, 192), (0.014, 0.008), axisymmetric=True)
case = Case(
    grid,
    surface_tension=0.0728,
    fill=Box((0, 0), (0.014, 0.0008)) | Sphere((0, 0.0029), 0.002),
    # A box round the drop falls, so that the cells which it partly fills have its whole speed.
    velocity=lambda x, y: (0, np.where((y > 0.00085) & (x < 0.0021) & (y < 0.005), -2.2, 0)),
    boundaries={"y-": NoSlip(), "y+": Open()},
)
sim = Simulation(case)
figure, axes = plt.subplots(2, 2, figsize=(10, 4.4), layout="constrained", sharex=True, sharey=True)
for time, ax in zip((0.0005, 0.002, 0.004, 0.007), axes.flat):
    sim.run(time)
    sim.plot(ax=ax)
    ax.label_outer()
figure.savefig("crown.png", dpi=90)
