"""A 2 mm drop of water strikes a dry, waxy wall at 1 m/s, spreads and recoils. x is the radius."""

import matplotlib.pyplot as plt
import numpy as np

from nn4pdes import Case, Grid, NoSlip, Open, Simulation, Sphere

case = Case(
    Grid((144, 180), (0.004, 0.005), axisymmetric=True),
    surface_tension=0.072,
    fill=Sphere((0, 0.0011), 0.001),
    velocity=lambda x, y: (0, np.where(np.hypot(x, y - 0.0011) < 0.00105, -1, 0)),
    boundaries={"y-": NoSlip(contact_angle=(90, 110), slip_length=3e-5), "y+": Open()},
)
sim = Simulation(case)
figure, axes = plt.subplots(2, 2, figsize=(9, 6), layout="constrained", sharex=True, sharey=True)
for time, ax in zip((0.0006, 0.0025, 0.006, 0.01), axes.flat):
    sim.run(time)
    sim.plot(ax=ax)
    ax.label_outer()
figure.savefig("impact.png", dpi=90)
