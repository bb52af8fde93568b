"""Sides that make and absorb waves."""

from dataclasses import dataclass
from typing import Any

from .._base import Vector, check
from .._errors import CaseError
from .._wave_theory.layers import Layers
from .._wave_theory.seas import (
    HIGHEST_SOLITARY,
    MOST_DIRECTION,
    Asked,
    Sea,
    calm_sea,
    sea_of,
    zone_length,
)
from .boundaries import KINDS, Boundary, SideRule

THEORIES = ("auto", "linear", "stokes", "stream", "solitary", "jonswap")
OTHER_NAMES = {"airy": "linear", "fenton": "stream", "streamfunction": "stream"}


class Zone(Boundary):
    """Beyond it the water stands at `depth`, and near it the flow is drawn towards a theory."""

    depth: Any
    length: Any
    current: float

    def _rule(self, inward: Vector) -> SideRule:
        return SideRule(open=True, crossed=True, level=self.depth, stream=abs(self.current))

    @property
    def _theory(self) -> str | None:
        """Of the waves that it makes, if any."""
        return None

    def _length(self, layers: Layers) -> float:
        """Nearly that of its `Sea`, and quick to find."""
        return self.length

    def _sea_in(self, layers: Layers) -> Sea:
        return calm_sea(layers, self.length, -self.current)


@dataclass(frozen=True)
class Waves(Zone):
    """Makes waves of this `height`, from trough to crest, on water that stands at `depth`.

    That is the still level over the grid's floor, also where a solid raises the bed.
    It also absorbs what returns, within `length` of the side: by default one wavelength. `theory`
    is "linear", "stokes", "stream" for the stream function, or "auto". The waves ride on a mean
    `current` that flows inward, and `period` is what a fixed gauge sees. In 3D they travel at
    `direction` radians from straight inward, anticlockwise from above.
    """

    _name = "waves"
    height: float
    period: float | None = None
    depth: float | None = None
    theory: str = check.optional("auto")
    current: float = check.optional(0.0)
    direction: float = check.optional(0.0)
    length: float | None = None
    gamma: float = check.optional(3.3)
    seed: int = check.optional(0)
    spread: float = check.optional(0.0)

    def __post_init__(self) -> None:
        theory = self.theory
        if isinstance(theory, str):
            theory = OTHER_NAMES.get("".join(filter(str.isalpha, theory.lower())), theory)
        height = check.positive("Waves height", self.height)
        depth = check.positive("Waves depth", self.depth)
        check.settle(
            self,
            height=height,
            depth=depth,
            theory=check.choice("theory of Waves", theory, THEORIES),
            current=check.number("Waves current", self.current),
            direction=check.number(
                "Waves direction, in radians,", self.direction, -MOST_DIRECTION, MOST_DIRECTION
            ),
            length=None if self.length is None else check.positive("Waves length", self.length),
            gamma=check.number("Waves gamma", self.gamma, 1, 20),
            seed=check.integer("Waves seed", self.seed),
            spread=check.number("Waves spread, in radians,", self.spread, 0, MOST_DIRECTION),
        )
        if self.theory != "jonswap" and (self.gamma, self.seed, self.spread) != (3.3, 0, 0):
            raise CaseError("only Waves.jonswap takes gamma, seed and spread")
        if self.theory != "solitary":
            check.settle(self, period=check.positive("Waves period", self.period))
        elif self.period is not None:
            raise CaseError("a solitary wave has no period")
        elif height > HIGHEST_SOLITARY * depth:
            raise CaseError(
                f"a solitary wave {height:g} m high would break: in a depth of {depth:g} m the "
                f"limit is {HIGHEST_SOLITARY * depth:.3g} m"
            )

    @classmethod
    def solitary(cls, height: float, depth: float, **more: Any) -> "Waves":
        """One wave, `height` above the still level. `more` goes to `Waves`."""
        return cls(height, None, depth, "solitary", **more)

    @classmethod
    def jonswap(
        cls,
        height: float,
        period: float,
        depth: float,
        gamma: float = 3.3,
        seed: int = 0,
        spread: float = 0.0,
        **more: Any,
    ) -> "Waves":
        """A random sea, of this significant `height` and peak `period`.

        `gamma` sharpens the peak, `seed` picks the phases, and `spread` is the standard deviation
        of the directions, in radians. It also takes the later arguments of `Waves`.
        """
        return cls(height, period, depth, "jonswap", gamma=gamma, seed=seed, spread=spread, **more)

    @property
    def _theory(self) -> str:
        return self.theory

    @property
    def _asked(self) -> Asked:
        return Asked(*(getattr(self, name) for name in Asked._fields))

    def _length(self, layers: Layers) -> float:
        return zone_length(self._asked, layers)

    def _sea_in(self, layers: Layers) -> Sea:
        return sea_of(self._asked, layers)


@dataclass(frozen=True)
class Beach(Zone):
    """Absorbs waves within `length` of the side, and holds the water at `depth` over the floor.

    It lets out a `current` of this speed. Make it as long as the longest wave.
    """

    _name = "beach"
    depth: float
    length: float
    current: float = check.optional(0.0)

    def __post_init__(self) -> None:
        check.settle(
            self,
            depth=check.positive("Beach depth", self.depth),
            length=check.positive("Beach length", self.length),
            current=check.number("Beach current", self.current),
        )


KINDS.update({kind._name: kind for kind in Zone.__subclasses__()})
