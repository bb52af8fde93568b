"""Linear waves between two level layers of fluid, with surface tension."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._base import Array
from .._core import LIGHT_GAS

# A wavenumber is first sought among these, over the depth.
SCANNED = np.geomspace(1e-8, 1e8, 2000)
# They narrow one step of that scan to rounding.
BISECTIONS = 48


class Layers(NamedTuple):
    """Still liquid on a level bed, and the gas above it."""

    depth: float
    gravity: float
    density_ratio: float = 0.0  # The gas's density over the liquid's.
    tension: float = 0.0  # Surface tension over the liquid's density.
    headroom: float = math.inf  # The depth of the gas.
    has_lid: bool = False  # Otherwise the pressure is fixed at the top.

    @property
    def fluids(self) -> tuple[bool, ...]:
        """For each fluid whose flow matters, whether it is the gas."""
        return (False, True) if self.density_ratio > LIGHT_GAS else (False,)

    def stiffness(self, k: Any) -> Any:
        """What pulls a unit of elevation back, over the liquid's density."""
        return (1 - self.density_ratio) * self.gravity + self.tension * k**2

    def capillarity(self, k: float) -> float:
        """Surface tension's pull over gravity's."""
        return float(self.tension * k**2 / self.stiffness(0))

    def speed(self, k: Any) -> Any:
        """c² = stiffness / k (coth kd + r coth kD) under a lid, and with tanh kD under none."""
        above = np.tanh(k * self.headroom) ** (-1 if self.has_lid else 1)
        inertia = 1 / np.tanh(k * self.depth) + self.density_ratio * above
        return np.sqrt(self.stiffness(k) / (k * inertia))

    def wavenumber(self, frequency: Any, current: Any) -> Array:
        """The least root. It is NaN where a current against the wave stops it."""
        frequency, current = (x[..., None] for x in np.broadcast_arrays(frequency, current))
        k = SCANNED / self.depth
        seen = k * (self.speed(k) + current)
        rises = np.logical_and.accumulate(np.diff(seen, prepend=0) > 0, -1)
        first = (rises & (seen >= frequency)).argmax(-1)[..., None]
        low, high = k[first - 1], k[first]
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            is_past = middle * (self.speed(middle) + current) >= frequency
            low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
        return np.where(first > 0, high, np.nan)[..., 0]

    def factors(self, k: Array, elevation: Array, is_gas: bool) -> tuple[Array, Array]:
        """How a wave's velocity along its way, and upward, vary with the height over the still
        level, which is in rows. In the liquid they are cosh kz and sinh kz, over cosh kd."""
        thickness, sign = (self.headroom, -1) if is_gas else (self.depth, 1)
        towards, back = (
            np.exp(np.multiply.outer(z, k))
            for z in (sign * elevation, -sign * elevation - 2 * thickness)
        )
        scale = 1 + np.exp(-2 * k * thickness)
        even, odd = (towards + back) / scale, (towards - back) / scale
        if not is_gas:
            return even, odd
        return (even, -odd) if self.has_lid else (odd, -even)

    def linear_speeds(self, k: Array, is_gas: bool) -> Array:
        """What multiplies those factors, for a unit amplitude."""
        return k * self.speed(k) / self.factors(k, np.zeros(1), is_gas)[1][0]

    def long_wave_terms(self) -> tuple[float, float]:
        """a and b in the Korteweg-de Vries equation, η_t + c (η_x + a η η_x + b η_xxx) = 0."""
        depth, ratio = self.depth, self.density_ratio
        inertia, steepening, dispersion = 1 / depth, 1.5 / depth**2, depth / 6
        if ratio and self.has_lid:
            inertia += ratio / self.headroom
            steepening -= 1.5 * ratio / self.headroom**2
        if ratio:
            dispersion += ratio * self.headroom / (6 if self.has_lid else 2)
        return steepening / inertia, dispersion / inertia - self.capillarity(1) / 2

    def without_gas(self, k: float) -> "Layers":
        """A free surface, on which this wavenumber has the same speed."""
        gravity = self.stiffness(0)
        scale = float(self.speed(k) / Layers(self.depth, gravity, 0, self.tension).speed(k)) ** 2
        return Layers(self.depth, scale * gravity, 0.0, scale * self.tension)

    def without_tension(self, k: float) -> "Layers":
        """With the gravity that gives this wavenumber the same speed."""
        return self._replace(gravity=self.gravity * (1 + self.capillarity(k)), tension=0.0)
