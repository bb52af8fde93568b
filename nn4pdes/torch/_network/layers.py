"""Halos, faces and fixed-weight convolutions on one case's grid."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional

from ..._case import Case, upright_axis
from ..._case import rules as side_rules
from ..._case.case import flat_axes
from ...ops import _filters

# A halo is shift + sign × the mirrored cell. There is a pair of rules for each axis.
Rule = tuple[float, float]
Rules = Sequence[tuple[Rule, Rule]]
EVEN, ODD, ZERO = (1.0, 0.0), (-1.0, 0.0), (0.0, 0.0)
# The square of a divisor this large still fits float32, so gradients stay finite.
SMALL = 1e-15
PURE = 1e-6


def low(faces: Tensor, axis: int, skip: int = 1) -> Tensor:
    return faces.narrow(axis, 0, faces.shape[axis] - skip)


def high(faces: Tensor, axis: int, skip: int = 1) -> Tensor:
    return faces.narrow(axis, skip, faces.shape[axis] - skip)


def root(value: Tensor) -> Tensor:
    """The square root, with slope 0 at 0 and not an infinite one."""
    positive = value > 1e-30
    return torch.where(positive, value, 1).sqrt() * positive


class Layers(torch.nn.Module):
    """Faces are arrays with one more value along their axis."""

    fluid: Tensor
    radius: Tensor
    face_radius: Tensor

    def __init__(self, case: Case, fluid: Tensor) -> None:
        super().__init__()
        grid, scheme = case.grid, case.scheme
        self.ndim, self.spacing, self.axes = grid.ndim, grid.spacing, range(grid.ndim)
        self.order = scheme.order
        self.axisymmetric, self.has_obstacle = grid.axisymmetric, case.obstacle is not None
        sides = list(side_rules(case).values())
        self.sides, self.periodic = (
            list(zip(sides[::2], sides[1::2])),
            [s.joined for s in sides[::2]],
        )
        # The spacings, with 0 on a flat axis.
        self.depths = [h * (not is_flat) for h, is_flat in zip(grid.spacing, flat_axes(case))]
        self.unit = min(filter(None, self.depths), default=min(grid.spacing))
        self.upright_axis, self.holds_weight = upright_axis(case), case.hold_weight
        self.is_closed = not any(side.open for side in sides)
        faces = torch.arange(grid.shape[0] + 1, dtype=fluid.dtype)[:, None]
        lines = {
            "mass": _filters.mass_line(scheme.order),
            "derivative": _filters.first_line(scheme.order),
            "linear_mass": _filters.mass_line(1),
            # Their differences are the first and the second derivative.
            "face_value": -_filters.first_line(scheme.order).cumsum()[:-1],
            "face_slope": -_filters.second_line(scheme.diffusion_order).cumsum()[:-1],
            "smoothing": [1 / 4, 2 / 4, 1 / 4],
        }
        buffers = {name: torch.tensor(line, dtype=fluid.dtype) for name, line in lines.items()}
        buffers |= {"fluid": fluid, "face_radius": faces, "radius": faces[1:] - 0.5}
        for name, buffer in buffers.items():
            self.register_buffer(name, buffer, persistent=False)

    def velocity_rules(self, component: int, moving: bool = True) -> Rules:
        def rule(axis: int, end: int) -> Rule:
            side = self.sides[axis][end]
            if not (side.open or side.joined) if axis == component else side.sticks:
                return -1.0, 2 * side.velocity[component] * moving
            return EVEN

        return [(rule(axis, 0), rule(axis, 1)) for axis in self.axes]

    def carried_rules(self, component: int, moving: bool = True) -> Rules:
        """As advection sees them. Only viscosity rubs on the faces of a slab."""
        rules = enumerate(self.velocity_rules(component, moving))
        return [own if self.depths[d] or d == component else (EVEN, EVEN) for d, own in rules]

    def pad(
        self, field: Tensor, axis: int, width: int, rules: Sequence[Rule] = (EVEN, EVEN)
    ) -> Tensor:
        count = field.shape[axis]

        def layer(k: int) -> Tensor:
            if 0 <= k < count or self.periodic[axis]:
                return field.narrow(axis, k % count, 1)
            sign, shift = rules[k > 0]
            return sign * layer(-1 - k if k < 0 else 2 * count - 1 - k) + shift

        halos = [layer(k) for k in (*range(-width, 0), *range(count, count + width))]
        return torch.cat([*halos[:width], field, *halos[width:]], axis)

    def pad_axes(self, field: Tensor, widths: Sequence[int], rules: Rules) -> Tensor:
        """With corners that do not depend on the order of the axes, as in csrc/sides/corners.c."""
        if not any(shift for pair in rules for _, shift in pair):
            for axis, width in enumerate(widths):
                field = self.pad(field, axis, width, rules[axis])
            return field
        filled, wanted, is_even = field.new_tensor([0, 0, 1])
        for axis, width in enumerate(widths):
            line = field.new_zeros([n if d == axis else 1 for d, n in enumerate(field.shape)])
            shift = self.pad(line, axis, width, rules[axis])
            sign = self.pad(line + 1, axis, width, [(own, 0) for own, _ in rules[axis]])
            field, filled = self.pad(field, axis, width, rules[axis]), sign * filled + shift
            wanted, is_even = (sign > 0) * wanted + is_even * shift, is_even * (sign > 0)
        return field + (wanted - filled)

    def beside(
        self, field: Tensor, axis: int, rules: tuple[Rule, Rule] = (EVEN, EVEN)
    ) -> tuple[Tensor, Tensor]:
        """The cells below and above each face."""
        padded = self.pad(field, axis, 1, rules)
        return low(padded, axis), high(padded, axis)

    def along(self, padded: Tensor, name: str, axis: int) -> Tensor:
        weight = self.get_buffer(name).view(1, 1, *(-1 if d == axis else 1 for d in self.axes))
        convolution = functional.conv2d if self.ndim == 2 else functional.conv3d
        return convolution(padded[None, None], weight)[0, 0]

    def filter(self, field: Tensor, names: Sequence[str], rules: Rules | None = None) -> Tensor:
        """The tensor product of one 1D filter for each axis."""
        widths = [len(self.get_buffer(name)) // 2 for name in names]
        field = self.pad_axes(field, widths, rules or [(EVEN, EVEN)] * self.ndim)
        for axis, name in enumerate(names):
            field = self.along(field, name, axis)
        return field

    def line(
        self, field: Tensor, name: str, axis: int, rules: Sequence[Rule] = (EVEN, EVEN)
    ) -> Tensor:
        """One 1D filter. An even number of taps gives values on the faces."""
        return self.along(self.pad(field, axis, len(self.get_buffer(name)) // 2, rules), name, axis)

    def slope(self, field: Tensor, axis: int) -> Tensor:
        """The ConvFEM derivative, per cell."""
        return self.filter(field, ["derivative" if d == axis else "mass" for d in self.axes])

    def on_sides(self, faces: Tensor, axis: int, values: Sequence[float | None]) -> Tensor:
        """With these values on the two end faces; None keeps one."""
        if self.periodic[axis]:
            return faces
        first, inner, last = faces.split([1, faces.shape[axis] - 2, 1], axis)
        ends = [f if v is None else torch.full_like(f, v) for f, v in zip((first, last), values)]
        return torch.cat([ends[0], inner, ends[1]], axis)

    def end(self, field: Tensor, axis: int, end: int) -> Tensor:
        """The first or the last layer."""
        return field.narrow(axis, -end, 1)

    def with_end(self, field: Tensor, axis: int, end: int, layer: Tensor) -> Tensor:
        return torch.cat([low(field, axis), layer] if end else [layer, high(field, axis)], axis)

    def on_walls(self, faces: Tensor, axis: int, values: Sequence[float] = (0, 0)) -> Tensor:
        """With these values on the sides that are not open, and 0 on the obstacle."""
        kept = [None if s.open else v for s, v in zip(self.sides[axis], values)]
        return self.in_fluid(self.on_sides(faces, axis, kept), axis)

    def in_fluid(self, faces: Tensor, axis: int) -> Tensor:
        return faces * torch.mul(*self.beside(self.fluid, axis)) if self.has_obstacle else faces

    def ends(self, flux: Tensor, axis: int) -> tuple[Tensor, Tensor]:
        """A cell's low and high face, as each counts in its volume."""
        if self.axisymmetric and axis == 0:
            flux = flux * self.face_radius
            return low(flux, 0) / self.radius, high(flux, 0) / self.radius
        return low(flux, axis), high(flux, axis)

    def inflow(self, flux: Tensor, axis: int) -> Tensor:
        return torch.sub(*self.ends(flux, axis))
