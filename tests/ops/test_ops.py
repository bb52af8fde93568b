"""Each operator against a plain NumPy statement of its equation."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from nn4pdes import CaseError, Grid, SimulationError, Sphere, ops

from ..helpers import difference, disguises

shapes = st.lists(st.integers(3, 21), min_size=2, max_size=3).map(tuple)
orders, seeds = st.integers(1, 3), st.integers(0, 1000)
SPACING = (0.1, 0.15, 0.12)


def correlate(field, weights):
    windows = np.lib.stride_tricks.sliding_window_view(field, weights.shape)
    return np.tensordot(windows, weights, weights.ndim)


def filtered(field, kind, order, odd_axis=None):
    padded = np.pad(field, order, "symmetric")
    if odd_axis is not None:
        np.moveaxis(padded, odd_axis, 0)[np.r_[:order, -order:0]] *= -1
    return correlate(padded, ops.weights(kind, order, SPACING[: field.ndim]))


def gradient(field, order):
    return np.array([filtered(field, "d" + axis, order) for axis in "xyz"[: field.ndim]])


def flow(shape, seed):
    rng = np.random.default_rng(seed)
    spacing = SPACING[: len(shape)]
    return (
        rng.random(shape),
        rng.normal(size=(len(shape), *shape)),
        spacing,
        np.reshape(spacing, (-1, *[1] * len(shape))),
    )


@pytest.mark.parametrize("order", [1, 2, 3])
def test_filters_are_the_mean_rows_of_lagrange_elements(order):
    nodes = np.arange(order + 1.0)
    basis = [np.polynomial.Polynomial.fit(nodes, row, order).convert() for row in np.eye(order + 1)]
    mass, first, second = np.zeros((3, 2 * order + 1))
    for (i, a), (j, b) in itertools.product(enumerate(basis), repeat=2):
        for line, integrand in (
            (mass, a * b),
            (first, a * b.deriv()),
            (second, -a.deriv() * b.deriv()),
        ):
            line[order + j - i] += integrand.integ()(order) / order
    expected = {
        "mass": np.outer(mass, mass),
        "dx": np.outer(first, mass) / 2,
        "dy": np.outer(mass, first) / 3,
        "laplacian": np.outer(second, mass) / 4 + np.outer(mass, second) / 9,
    }
    for kind, weights in expected.items():
        np.testing.assert_allclose(ops.weights(kind, order, (2, 3)), weights, atol=1e-10)


@pytest.mark.parametrize(("order", "rate"), [(1, 2), (2, 4), (3, 4)])
@pytest.mark.parametrize("kind", ["dy", "laplacian"])
def test_filters_converge_at_their_orders(kind, order, rate):
    errors = []
    for n in (32, 64):
        x, y = Grid((n, n), (2 * np.pi,) * 2).mesh()
        result = ops.convolve(
            ops.pad(np.sin(x + 2 * y), order, "periodic"),
            ops.weights(kind, order, (2 * np.pi / n,) * 2),
        )
        errors.append(
            abs(result - (2 * np.cos(x + 2 * y) if kind == "dy" else -5 * np.sin(x + 2 * y))).max()
        )
    assert np.log2(errors[0] / errors[1]) == pytest.approx(rate, abs=0.2)


@given(
    shapes,
    st.lists(st.sampled_from([1, 3, 5, 7]), min_size=3, max_size=3),
    seeds,
    st.sampled_from(["f4", "f8"]),
)
def test_convolve(shape, widths, seed, dtype):
    rng, widths = np.random.default_rng(seed), widths[: len(shape)]
    field, weights = (
        rng.normal(size=np.add(shape, widths) + np.arange(len(shape)) * 7).astype(dtype),
        rng.normal(size=widths),
    )
    for held in disguises(field)[:-1]:
        result = ops.convolve(held, weights)
        assert result.dtype == dtype
        assert difference(result, correlate(field, weights)) < 100 * np.finfo(dtype).eps


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("width", [3, 5, 7])
def test_convolve_over_several_whole_vectors(width, dtype):
    rng = np.random.default_rng(width)
    field, weights = rng.normal(size=(45, 45)).astype(dtype), rng.normal(size=(width, width))
    result = ops.convolve(field, weights)
    assert difference(result, correlate(field, weights)) < 100 * np.finfo(dtype).eps


@given(shapes, orders, seeds)
def test_pad(shape, width, seed):
    field = flow(shape, seed)[0]
    for rule, mode in (("even", "symmetric"), ("periodic", "wrap"), ("zero", "constant")):
        np.testing.assert_array_equal(ops.pad(field, width, rule), np.pad(field, width, mode))
    expected = np.pad(field, width, "symmetric")
    expected[:width] = 5 - expected[:width]
    expected[:, -width:] *= -1
    np.testing.assert_allclose(
        ops.pad(field, width, {"x-": 2.5, "y+": "odd"})[:, :-width], expected[:, :-width]
    )
    np.testing.assert_allclose(
        ops.pad(field, width, {"x-": 2.5, "y+": "odd"})[width:], expected[width:]
    )


@given(shapes, orders, seeds)
def test_diffusion(shape, order, seed):
    field, (k, *_), spacing, _ = flow(shape, seed)
    one, two, three = (filtered(f, "laplacian", order) for f in (k * field, field, k))
    expected = (one + k * two - field * three) / 2
    assert difference(ops.diffusion(field, k, spacing, order), expected) < 1e-12
    by_axis = sum(ops.diffusion(field, k, spacing, order, axis=d) for d in range(len(shape)))
    assert difference(by_axis, expected) < 1e-12


def diffusivities(field, velocity, h, order):
    slope = gradient(field, order)
    advection, total = (velocity * slope).sum(0), abs(slope).sum(0)
    residual = 2 * (filtered(advection, "mass", order) - advection)
    length = (h * abs(slope)).sum(0) / (1e-7 + total)
    k_abs = abs(residual) * length / (8 * 2**order) / (1e-7 + total / 3)
    k_square = (
        8
        / 2**order
        * residual**2
        * length
        / (1e-7 + abs(velocity * slope).sum(0) * (slope**2).sum(0) / 3)
    )
    return k_abs, k_square, (h * abs(velocity)).sum(0)


@given(shapes, orders, seeds)
def test_petrov_galerkin(shape, order, seed):
    field, velocity, spacing, h = flow(shape, seed)
    result, expected = (
        ops.petrov_galerkin(field, velocity, spacing, order),
        diffusivities(field, velocity, h, order),
    )
    np.testing.assert_allclose(
        [*result, result.k], [*expected, np.min(expected, 0)], rtol=1e-6, atol=1e-12
    )


def detector(field, order):
    result = []
    for axis in range(field.ndim):
        steps = np.diff(
            np.pad(
                np.moveaxis(field, axis, 0), [(2, 2)] + [(0, 0)] * (field.ndim - 1), "symmetric"
            ),
            axis=0,
        )
        s = steps[1:] * steps[:-1]
        result.append(
            np.moveaxis(s[1:-1] if order == 1 else np.min([s[:-2], s[1:-1], s[2:]], 0), 0, axis)
        )
    return np.where((field < 0.05) | (field > 0.95), -1, result)


@given(shapes, orders, seeds)
def test_detectors_and_compressive_diffusivity(shape, order, seed):
    field, velocity, spacing, h = flow(shape, seed)
    s, slope = detector(field, order), gradient(field, order)
    np.testing.assert_allclose(ops.oscillation(field, order), s)
    steepness = (slope**2).sum(0)
    star = slope * (velocity * slope).sum(0) / (1e-4 + steepness)
    negative = -0.1 * (velocity**2).sum(0) / (1e-4 + steepness * abs(star).sum(0) / 3) / h
    k = (-300 * s).clip(0, 1) * 3 * diffusivities(field, velocity, h, order)[0] + (300 * s).clip(
        0, 1
    ) * negative
    for dt in (1e-2, 1e-5):
        expected = k.clip(-1e-4 * h.max() ** 2 / dt, 0.05 * h.min() ** 2 / dt)
        result = ops.compressive_diffusivity(field, velocity, spacing, dt, order)
        np.testing.assert_allclose(result, expected, rtol=1e-6, atol=1e-12)


@given(shapes, orders, seeds)
def test_curvature(shape, order, seed):
    field, _, spacing, _ = flow(shape, seed)
    slope = gradient(field, order)
    normal = slope / (1e-7 / min(spacing) + np.linalg.norm(slope, axis=0))
    expected = -sum(filtered(n, "d" + "xyz"[d], order, d) for d, n in enumerate(normal))
    assert difference(ops.curvature(field, spacing, order), expected) < 1e-9


def test_curvature_is_positive_on_a_drop():
    grid = Grid((64, 64), (1, 1))
    radius = np.hypot(*(x - 0.5 for x in grid.mesh()))
    curvature = ops.curvature(np.tanh((0.25 - radius) * 10), grid.spacing)
    cut = abs(Sphere((0.5, 0.5), 0.25).fraction(grid) - 0.5) < 0.4
    assert curvature[cut].mean() == pytest.approx(4, rel=0.01)


@pytest.mark.parametrize("solver", ["cg", "sawtooth"])
@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("shape", [(32, 32), (37, 21), (13, 18, 9), (64, 3)])
@pytest.mark.parametrize("sides", ["even", "periodic", {"y+": "odd"}])
def test_poisson(solver, order, shape, sides):
    source, _, spacing, _ = flow(shape, 0)
    source -= source.mean()
    p = ops.poisson(source, spacing, order, sides, method=solver)
    assert (
        difference(
            correlate(ops.pad(p, order, sides), ops.weights("laplacian", order, spacing)), source
        )
        < 1e-9
    )


@given(shapes, seeds, st.sampled_from(["even", "odd", "periodic"]))
def test_poisson_with_a_density(shape, seed, sides):
    source, (noise, *_), spacing, _ = flow(shape, seed)
    source, density = source - source.mean(), np.exp(2 * noise)
    p = ops.pad(ops.poisson(source, spacing, None, sides, density=density), 1, sides)
    rho, total = np.pad(density, 1, "wrap" if sides == "periodic" else "edge"), 0
    for (axis, h), step in itertools.product(enumerate(spacing), (-1, 1)):
        total += 2 * (np.roll(p, step, axis) - p) / (np.roll(rho, step, axis) + rho) / h**2
    assert difference(total[(slice(1, -1),) * len(shape)], source) < 1e-8


def test_a_sawtooth_cycle_gains_the_same_on_any_grid():
    for n in (32, 128):
        source = flow((n, n), 0)[0]
        sides, weights = {"y+": "odd"}, ops.weights("laplacian", 1, (1, 1))
        p = ops.poisson(source, (1, 1), 1, sides, method="sawtooth", cycles=20)
        assert difference(correlate(ops.pad(p, 1, sides), weights), source) < 1e-5


def test_bad_operands():
    field = np.ones((8, 8))
    for call, message in [
        (lambda: ops.convolve(field * np.nan, np.ones((3, 3))), "field holds NaN"),
        (lambda: ops.convolve(field, np.ones((4, 4))), "weights"),
        (lambda: ops.convolve(field[:2], np.ones((3, 3))), "halo"),
        (lambda: ops.convolve(field[0], np.ones(3)), "2D or 3D"),
        (lambda: ops.weights("dz", 1, (1, 1)), "kind"),
        (lambda: ops.pad(field, 1, {"x-": "periodic"}), "periodic"),
        (lambda: ops.curvature(field, (1, 1, 1)), "spacing"),
        (lambda: ops.petrov_galerkin(field, field, (1, 1)), "velocity"),
        (lambda: ops.poisson(field, (1, 1), density=-field), "density"),
    ]:
        with pytest.raises(CaseError, match=message):
            call()
    with pytest.raises(SimulationError, match="after 1 iterations"):
        ops.poisson(np.eye(16), (1, 1), max_iterations=1)
