"""The operators of Chen et al. on plain 2D and 3D arrays, computed by the native core.

float32 stays float32, and all else becomes float64. A vector has shape (ndim, *shape). Only
`convolve` takes a field with its halo. The others make the halo from `sides`: one rule for all, or
a dict such as {"y+": "odd"}. A rule is "even" (the default), "odd", "zero", "periodic", or the
number that the field takes on that side. Keyword defaults are the paper's constants.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._base import Array, check
from .._base.public import publish as _publish
from .._errors import CaseError
from .._geometry import AXES, along
from ._filters import checked_spacing, laplacian, weights
from ._poisson import poisson
from ._workspace import HaloRules, Workspace, plain

__all__ = [
    "Diffusivities",
    "compressive_diffusivity",
    "convolve",
    "curvature",
    "diffusion",
    "oscillation",
    "pad",
    "petrov_galerkin",
    "poisson",
    "weights",
]


def convolve(
    field: ArrayLike, weights: ArrayLike, *, device: str = "cpu", threads: int | None = None
) -> Array:
    """The paper's f(C; w): each weight times the cell under it, summed, with no flip.

    The field includes its halo, so the result is smaller by the filter's width less one.
    """
    field, kernel = plain("field", field, finite=False), plain("weights", weights)
    if kernel.ndim != field.ndim or any(width not in (1, 3, 5, 7) for width in kernel.shape):
        raise CaseError(f"weights must be {field.ndim}D and 1, 3, 5 or 7 wide, not {kernel.shape}")
    if any(count < width for count, width in zip(field.shape, kernel.shape)):
        raise CaseError(f"field has shape {field.shape}, less than its halo for {kernel.shape}")
    flipped = abs(field.strides[0]) < abs(field.strides[-1])
    field, kernel = (field.T, kernel.T) if flipped else (field, kernel)
    out = np.empty(
        [count - width + 1 for count, width in zip(field.shape, kernel.shape)], field.dtype
    )
    field, kernel = (np.require(array, field.dtype, ["C", "A"]) for array in (field, kernel))
    if not Workspace(out.shape, out.dtype, (device, threads)).core.convolve(field, kernel, out):
        check.field("field", field)
        check.field("the result", out)
    return out.T if flipped else out


def pad(
    field: ArrayLike,
    width: int,
    sides: HaloRules = "even",
    *,
    device: str = "cpu",
    threads: int | None = None,
) -> Array:
    """The field with a halo of 1 to 3 cells, mirrored about each side."""
    field, width = plain("field", field), check.integer("width", width, 1, 3)
    space = Workspace(field.shape, field.dtype, (device, threads), None, width, sides)
    out = np.empty([count + 2 * width for count in field.shape], field.dtype)
    space.put("field", field)
    space.fill_halo("field")
    space.core.padded("field", out)
    return out


class _Paper(Workspace):
    """A field with its halo, and the filters of one order."""

    def __init__(
        self, field: ArrayLike, spacing: Any, order: int, sides: HaloRules, *place: Any
    ) -> None:
        self.field = field = plain("field", field)
        self.ndim, self.order = field.ndim, check.integer("order", order, 1, 3)
        self.spacing = checked_spacing(
            [1] * self.ndim if spacing is None else spacing, (self.ndim,)
        )
        super().__init__(field.shape, field.dtype, place, self.spacing, self.order, sides)
        self.put("field", field)
        self.fill_halo("field")

    def component(self, vector: str, axis: int) -> str:
        return f"{vector}_{self.ndim - 1 - axis}"

    def weights(self, kind: str) -> Array:
        return weights(kind, self.order, self.spacing)

    def kernel(self, name: str, **constants: float) -> None:
        self.core.paper(name, {key: check.number(key, x) for key, x in constants.items()})

    def differentiate(self) -> None:
        for axis in range(self.ndim):
            self.filter("field", self.weights(f"d{AXES[axis]}"), self.component("gradient", axis))

    def advect(self, velocity: ArrayLike) -> None:
        """The advection, and the same after the mass filter."""
        array, shape = check.as_array("velocity", velocity), (self.ndim, *self.field.shape)
        if array.shape == shape[:1]:
            array = np.broadcast_to(along(array, 0, len(shape)), shape)
        for axis, component in enumerate(check.field("velocity", array, shape)):
            self.put(self.component("velocity", axis), component)
        self.differentiate()
        self.kernel("advection")
        self.fill_halo("advection", [(kind, 0.0) for kind, _ in self.rules])
        self.filter("advection", self.weights("mass"), "smoothed")

    def result(self, name: str) -> Array:
        return check.field("the result", self.get(name))

    def vector(self) -> Array:
        return np.array([self.result(self.component("result", axis)) for axis in range(self.ndim)])


def diffusion(
    field: ArrayLike,
    coefficient: ArrayLike,
    spacing: Sequence[float],
    order: int = 1,
    sides: HaloRules = "even",
    *,
    axis: int | None = None,
    device: str = "cpu",
    threads: int | None = None,
) -> Array:
    """∇·(k ∇C) by the identity (L(kC) + k L(C) − C L(k)) / 2, with L the Laplacian filter.

    With `axis`, only the part along it. The coefficient's halo is even, or periodic.
    """
    space = _Paper(field, spacing, order, sides, device, threads)
    space.put("coefficient", plain("coefficient", coefficient, space.field))
    space.fill_halo("coefficient", [("even", 0.0)] * len(space.rules))
    if axis is not None:
        axis = check.integer("axis", axis, 0, space.ndim - 1)
    scales = [h**-2 * (axis in (None, d)) for d, h in enumerate(space.spacing)]
    space.filter("field", laplacian(space.order, scales), "result", "coefficient")
    return space.result("result")


class Diffusivities(NamedTuple):
    """The paper uses the least of the three, `k`."""

    k_abs: Array
    k_square: Array
    k_max: Array

    @property
    def k(self) -> Array:
        return np.minimum(np.minimum(self.k_abs, self.k_square), self.k_max)


def petrov_galerkin(
    field: ArrayLike,
    velocity: ArrayLike,
    spacing: Sequence[float],
    order: int = 1,
    sides: HaloRules = "even",
    *,
    alpha_abs: float | None = None,
    alpha_square: float | None = None,
    alpha_residual: float = 2.0,
    epsilon: float = 1e-7,
    device: str = "cpu",
    threads: int | None = None,
) -> Diffusivities:
    """The residual-based diffusivities. The two alphas default to 1/(8·2^order) and 8/2^order."""
    space = _Paper(field, spacing, order, sides, device, threads)
    space.advect(velocity)
    space.kernel(
        "stabiliser",
        alpha_abs=1 / (8 * 2**space.order) if alpha_abs is None else alpha_abs,
        alpha_square=8 / 2**space.order if alpha_square is None else alpha_square,
        alpha_residual=alpha_residual,
        epsilon=epsilon,
    )
    return Diffusivities(*(space.result(f"result_{k}") for k in range(3)))


def oscillation(
    field: ArrayLike,
    order: int = 1,
    sides: HaloRules = "even",
    *,
    threshold: float = 0.05,
    device: str = "cpu",
    threads: int | None = None,
) -> Array:
    """The detector S along each axis, negative at an oscillation.

    Order 1 gives the three-point detector and the others the five-point one. Within `threshold`
    of 0 or 1, S is −1.
    """
    space = _Paper(field, None, order, sides, device, threads)
    space.kernel("detector", threshold=threshold, wide=int(space.order > 1))
    return space.vector()


def compressive_diffusivity(
    field: ArrayLike,
    velocity: ArrayLike,
    spacing: Sequence[float],
    dt: float,
    order: int = 1,
    sides: HaloRules = "even",
    *,
    beta: float = 0.1,
    epsilon_x: float = 1e-4,
    gain_positive: float = 300.0,
    gain_negative: float = 300.0,
    boost: float = 3.0,
    alpha_min: float = 1e-4,
    alpha_max: float = 0.05,
    threshold: float = 0.05,
    alpha_abs: float | None = None,
    alpha_residual: float = 2.0,
    epsilon: float = 1e-7,
    device: str = "cpu",
    threads: int | None = None,
) -> Array:
    """The fraction's diffusivity along each axis: negative where smooth, positive where not.

    The gains are the paper's K+ and K−, and `boost` is its K.
    """
    space, dt = _Paper(field, spacing, order, sides, device, threads), check.positive("dt", dt)
    space.advect(velocity)
    space.kernel(
        "compression",
        alpha_abs=1 / (8 * 2**space.order) if alpha_abs is None else alpha_abs,
        alpha_residual=alpha_residual,
        epsilon=epsilon,
        beta=beta,
        epsilon_x=epsilon_x,
        gain_positive=gain_positive,
        gain_negative=gain_negative,
        boost=boost,
        most_negative=check.number("alpha_min", alpha_min) * max(space.spacing) ** 2 / dt,
        most_positive=check.number("alpha_max", alpha_max) * min(space.spacing) ** 2 / dt,
        threshold=threshold,
        wide=int(space.order > 1),
    )
    return space.vector()


def curvature(
    field: ArrayLike,
    spacing: Sequence[float],
    order: int = 1,
    sides: HaloRules = "even",
    *,
    epsilon: float = 1e-7,
    device: str = "cpu",
    threads: int | None = None,
) -> Array:
    """−∇·n, with n = ∇C / (epsilon / h + |∇C|): positive on a liquid drop."""
    space = _Paper(field, spacing, order, sides, device, threads)
    space.differentiate()
    space.kernel("normal", epsilon=check.positive("epsilon", epsilon) / min(space.spacing))
    total = np.zeros_like(space.field)
    for axis in range(space.ndim):
        normal = space.component("result", axis)
        space.fill_halo(
            normal, [("odd" if k // 2 == axis else "even", 0.0) for k in range(2 * space.ndim)]
        )
        space.filter(normal, space.weights(f"d{AXES[axis]}"), "smoothed")
        total -= space.result("smoothed")
    return total


_publish(__name__)
