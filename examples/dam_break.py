"""A dam break over a step, with a pressure gauge, a NetCDF result and a picture."""

from nn4pdes import Box, Case, Grid, Open, Simulation, measure

case = Case(
    grid=Grid(shape=(128, 128), size=(0.512, 0.512)),
    fill=Box((0, 0), (0.128, 0.256)),
    obstacle=Box((0.256, 0), (0.280, 0.048)),
    boundaries={"y+": Open()},
)


def report(sim: Simulation) -> None:
    push, _ = measure.obstacle_force(sim)
    print(f"t = {sim.time:.2f} s: {push:6.1f} N on each metre of the step")


sim = Simulation(case)
sim.run(until=0.3, every=0.05, output="step.nc", overwrite=True, callback=report)
sim.plot(path="step.png")
