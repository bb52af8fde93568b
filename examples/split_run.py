"""One simulation on several processes: mpiexec -n 4 python split_run.py"""

from mpi4py import MPI

from nn4pdes import Simulation, cases, measure

sim = Simulation(cases.dam_break(48, ndim=3), comm=MPI.COMM_WORLD)
sim.run(until=0.15, every=0.05, output="column.vtkhdf", overwrite=True)
height = measure.centroid(sim)[2]  # Every process makes every call.
if MPI.COMM_WORLD.rank == 0:
    print(f"the water's centroid is {height:.4f} m above the floor")
