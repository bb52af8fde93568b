"""A PyTorch model inside a native run: it reads the velocity in place, and sets a body force."""

import torch

from nn4pdes import Simulation, cases, measure

# Stands for a trained closure. These weights make it a drag of 2 kg/(m³ s).
model = torch.nn.Conv2d(2, 2, kernel_size=1, bias=False).requires_grad_(False)
model.weight.copy_(-2 * torch.eye(2)[..., None, None])

plain, coupled = Simulation(cases.dam_break(64)), Simulation(cases.dam_break(64))
velocity = torch.from_dlpack(coupled.dlpack("velocity"))
coupled.run(0.2, each_step=lambda sim: sim.set_body_force(model(velocity)))
plain.run(0.2)
print(f"{measure.energy(plain):.4f} J alone, and {measure.energy(coupled):.4f} J with the model")
