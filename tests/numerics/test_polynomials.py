"""Lag polynomials, the reflection of MA roots, and the sweep operator."""

import jax
import numpy as np
import pytest

import jaxfi
from jaxfi.numerics.polynomials import from_partials, is_stable, times_seasonal, to_partials
from jaxfi.numerics.sweep import sweep
from tests.oracles import assert_close, finite_differences, padded, series

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("order", [1, 2, 5])
def test_stability_agrees_with_the_roots(order):
    coefficients = series(300, order) / order**0.5
    expected = [np.all(np.abs(np.roots(np.r_[1, -row])) < 1) for row in coefficients]
    assert 20 < sum(expected) < 280
    assert jax.jit(jax.vmap(is_stable))(coefficients).tolist() == expected


def test_partials_follow_the_durbin_recursion():
    partials, expected = np.tanh(series(5)), np.zeros(0)
    for partial in partials:
        expected = np.r_[expected - partial * expected[::-1], partial]
    assert_close(jax.jit(from_partials)(partials), expected, 1e-14)
    assert_close(jax.jit(to_partials)(expected), partials, 1e-13)


@pytest.mark.parametrize("short", [[], [0.5, -0.2, 0.1, 0.3, 0.2]])
def test_seasonal_product(short):
    expected = -np.convolve(np.r_[1, -np.array(short)], [1, 0, 0, 0, -0.6, 0, 0, 0, 0.3])[1:]
    found = jax.jit(times_seasonal, static_argnums=2)(np.array(short), np.array([0.6, -0.3]), 4)
    assert_close(found, expected, 1e-15)


@pytest.mark.parametrize(
    "inverse_roots",
    [[2.0], [-1.0], [0.5, 3, 0], [1.2 + 1j, 1.2 - 1j, -0.3], [2, 2, 2], [1, 0.5, 0], [1e4, 0, 0]],
)
def test_roots_inside_the_circle_are_reflected(inverse_roots):
    sizes = np.maximum(np.abs(inverse_roots), 1)
    given = padded(0.1, [], np.poly(inverse_roots)[1:], 2.0, orders=(0, len(sizes)))
    found = jax.jit(jaxfi.Params.invertible)(given)
    assert_close(found.ma, np.poly(inverse_roots / sizes**2)[1:], 1e-11)
    assert_close(found.sigma2, 2 * np.prod(sizes**2), 1e-11)


def test_sweep_and_its_derivative_on_an_indefinite_matrix():
    def plain(matrix):
        inverse, right = np.linalg.inv(matrix[:3, :3]), matrix[:3, 3:]
        rest = matrix[3:, 3:] - right.T @ inverse @ right
        swept = np.block([[-inverse, inverse @ right], [right.T @ inverse, rest]])
        return np.r_[swept.ravel(), np.linalg.slogdet(matrix[:3, :3])[1]]

    matrix, change = (half + half.T for half in series(2, 5, 5))
    matrix += np.diag([-6, -6, 6, 6, 6])
    found = jax.jit(lambda m, c: jax.jvp(lambda m: sweep(m, 3), (m,), (c,)))(matrix, change)
    value, slope = (np.append(*pair) for pair in found)
    assert_close(value, plain(matrix), 1e-13)
    assert_close(slope, finite_differences(lambda t: plain(matrix + t * change), np.zeros(1))[:, 0], 1e-9)
