"""Notices a flow that moves too little in a step for float32."""

from typing import TYPE_CHECKING

import numpy as np

from ._boundaries import Inlet
from ._doubts import warn
from ._initial import windows

if TYPE_CHECKING:
    from ._state import State

# In cells a step. The pressure solve's tolerance is then over 2% of the flow.
SLOWEST = 2e-5
# A pool at rest is as slow as that. A flow is real if its pressure is this far from hydrostatic.
LEAST_DRIVE = 0.02
FIRST_CHECK = 10


def _is_driven(state: "State") -> bool:
    """Weighs the mean force that friction bears in the liquid against the range of the pressure."""
    case, part, grid = state.case, state.part, state.case.grid
    fraction, pressure = state.read("fraction"), state.read("pressure")
    force = state.read("body_force") if "body_force" in state.optional else None
    sums = np.zeros((2, grid.ndim))
    for local, _ in windows(part, 2):
        for d, (h, gravity) in enumerate(zip(grid.spacing, case.gravity_vector)):
            if case.hold_weight and part.periodic[d]:
                continue
            full, own = (np.moveaxis(f[local], d, 0) for f in (fraction, pressure))
            excess = np.diff(own, axis=0) / h - case.liquid.density * gravity
            if force is not None:
                pushed = np.moveaxis(force[d][local], d, 0)
                excess -= (pushed[1:] + pushed[:-1]) / 2
            wet = np.minimum(full[1:], full[:-1]) > 0.999
            sums[:, d] += abs(excess[wet]).sum(dtype=float), wet.sum()
    total, count = part.sum(sums)
    scale = part.max(float(pressure.max())) + part.max(-float(pressure.min()))
    # The errors of the curvature drive a resting drop's small currents.
    scale += case.surface_tension / min(grid.spacing)
    return bool((total / count.clip(1)).max() * max(grid.size) > LEAST_DRIVE * scale)


class RoundingWatch:
    """Looks ever more rarely, and warns once."""

    def __init__(self) -> None:
        self.due: float = FIRST_CHECK

    def look(self, state: "State") -> None:
        clock, case = state.clock, state.case
        self.due, moved = 2 * clock.steps, clock.speed * clock.planned
        if state.dtype != np.float32 or moved >= SLOWEST:
            return
        fraction = state.read("fraction")
        has_both = state.part.max(fraction.max() > 0.5) and state.part.max(fraction.min() < 0.5)
        has_inlet = any(
            isinstance(s, Inlet) and np.any(s.velocity) for s in case.boundaries.values()
        )
        if (has_both or case.absorption is not None) and (has_inlet or _is_driven(state)):
            self.due = np.inf
            warn(
                f"the flow moves only {moved:.1g} of a cell in a step, so float32 loses some of it "
                'to rounding: use dtype="float64"'
            )
