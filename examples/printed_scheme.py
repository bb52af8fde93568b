"""The four stages of Chen et al., made of nn4pdes.ops, on the collapsing column.

Only the misprints are put right: signs, mass factors, and k_square, which is left out. The scheme
works at a density ratio of 2 and diverges at 1000; docs/method.md says why.
"""

import math

import numpy as np

from nn4pdes import cases, ops

G, VISCOSITY, ORDER = 9.81, 1e-3, 1
# How each field continues beyond the slip walls and the open top.
PRESSURE = {"y+": "odd"}
VELOCITY = [{"x-": "odd", "x+": "odd"}, {"y-": "odd"}]


def run(ratio: float, until: float, cells: int = 64) -> np.ndarray:
    """The fraction at the end. Raises OverflowError if the flow diverges."""
    case = cases.dam_break(cells)
    spacing = case.grid.spacing
    filters = [ops.weights(kind, ORDER, spacing) for kind in ("dx", "dy")]
    steps = math.ceil(until / (0.05 * spacing[0]))
    dt = until / steps

    def gradient(field: np.ndarray, sides: object = "even") -> np.ndarray:
        return np.array([ops.convolve(ops.pad(field, ORDER, sides), w) for w in filters])

    def solve(source: np.ndarray) -> np.ndarray:
        return ops.poisson(source, spacing, ORDER, PRESSURE, method="sawtooth", cycles=20)

    def acceleration(q: np.ndarray, density: np.ndarray) -> np.ndarray:
        result = []
        for u, sides in zip(q, VELOCITY):
            k = ops.petrov_galerkin(u, q, spacing, ORDER, sides)
            k = density * np.minimum(k.k_abs, k.k_max) + VISCOSITY
            result.append(
                ops.diffusion(u, k, spacing, ORDER, sides) / density
                - (q * gradient(u, sides)).sum(0)
            )
        return np.array(result)

    def transport(c: np.ndarray, q: np.ndarray) -> np.ndarray:
        k = ops.compressive_diffusivity(c, q, spacing, dt, ORDER)
        spread = sum(ops.diffusion(c, k[d], spacing, ORDER, axis=d) for d in range(2))
        return spread - (q * gradient(c)).sum(0)

    fraction = case.fill.fraction(case.grid)
    velocity, pressure = np.zeros((2, cells, cells)), np.zeros((cells, cells))
    for step in range(steps):
        density = 1000 * (1 / ratio + (1 - 1 / ratio) * fraction)
        # 1. The hydrostatic pressure. The floor bears the weight, so it has no halo of its own.
        weight = np.array([0 * density, -G * density])
        hydrostatic = solve(gradient(weight[1], VELOCITY[1])[1])
        # 2. The velocity, in two passes.
        forced = (weight - gradient(hydrostatic + pressure, PRESSURE)) / density
        forced[1, :, 0] = (
            weight[1, :, 0]
            - np.diff(hydrostatic[:, :2])[:, 0] / spacing[1]
            - gradient(pressure, PRESSURE)[1, :, 0]
        ) / density[:, 0]
        middle = velocity + dt / 2 * (acceleration(velocity, density) + forced)
        velocity = velocity + dt * (acceleration(middle, density) + forced)
        # 3. Two corrections of the remaining pressure.
        for _ in range(2):
            outflow = sum(gradient(density * velocity[d], VELOCITY[d])[d] for d in range(2))
            correction = solve((outflow - (velocity * gradient(density)).sum(0)) / dt)
            velocity = velocity - dt * gradient(correction, PRESSURE) / density
            pressure = pressure + correction
        if abs(velocity).max() > 100:
            raise OverflowError(f"{abs(velocity).max():.3g} m/s in step {step + 1}")
        # 4. The fraction, in two passes.
        fraction = fraction + dt * transport(
            fraction + dt / 2 * transport(fraction, velocity), velocity
        )
    return fraction


if __name__ == "__main__":
    for ratio in (2, 1000):
        try:
            floor = run(ratio, 0.1)[:, 0]
            print(
                f"density ratio {ratio}: the water covers {(floor > 0.5).sum()} cells of the floor"
            )
        except OverflowError as error:
            print(f"density ratio {ratio}: diverged, with {error}")
