"""The weights, the spectrum and fractional differencing."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import signal, special

import jaxfi
from jaxfi.numerics.convolution import convolve
from tests.oracles import assert_close, polynomials, series, summed_acvf

pytestmark = pytest.mark.usefixtures("x64")
N = 40


def binomial_weights(d, n):
    return special.binom(d, np.arange(n)) * (-1.0) ** np.arange(n)


@pytest.mark.parametrize("d", [-0.7, 0.0, 0.3])
@pytest.mark.parametrize("ma", [[0.4, 0.2], [1.5, 0.4]])
def test_weights_are_the_power_series(d, ma):
    params = jaxfi.Params(d, [0.5, -0.3], ma)
    theta, phi = polynomials(params)
    assert_close(jaxfi.psi_weights(params, N), signal.lfilter(theta, phi, binomial_weights(-d, N)), 1e-12)
    assert_close(jaxfi.pi_weights(params, N), signal.lfilter(phi, theta, binomial_weights(d, N)), 1e-12)


@pytest.mark.parametrize("d", [-0.7, 0.0, 0.4])
def test_the_spectrum_integrates_to_the_autocovariances(d):
    params = jaxfi.Params(d, [0.5, -0.3], [0.4, 0.2], 2.0)
    nodes, weights = special.roots_legendre(400)
    u = (nodes + 1) / 2
    freqs, jacobian = np.pi * u**10, 5 * np.pi * u**9  # The substitution removes the pole at zero.
    both_sides = np.asarray(jaxfi.spectral_density(params, np.stack([freqs, -freqs]))).sum(axis=0)
    integrals = np.cos(np.outer(np.arange(5), freqs)) @ (both_sides * jacobian * weights)
    assert_close(integrals, summed_acvf(params, 5), 1e-10)


def test_the_spectrum_at_zero():
    found = [float(jaxfi.spectral_density(jaxfi.Params(d, [0.5]), 0)) for d in (-0.2, 0.0, 0.2)]
    assert found == pytest.approx([0, 2 / np.pi, np.inf])


@pytest.mark.parametrize("d", [-0.6, 0.0, 0.4, 1.0, 2.3])
def test_frac_diff_is_the_binomial_filter_and_can_be_undone(d):
    x = 5 + series(3, N)
    differenced = jaxfi.frac_diff(x, d)
    assert_close(differenced, signal.lfilter(binomial_weights(d, N), 1, x), 1e-13)
    assert_close(jaxfi.frac_diff(differenced, -d), x, 1e-11)


def test_frac_diff_of_integers():
    assert_close(jaxfi.frac_diff([1, 4, 9, 16], 1), [1, 3, 5, 7], 1e-14)
    assert_close(jaxfi.frac_diff([1, 3, 5, 7], -1), [1, 4, 9, 16], 1e-14)
    assert jaxfi.frac_diff([2.0], 0.3).tolist() == [2]


def test_frac_diff_widens_single_precision_data_before_it_filters():
    x = series(3, N).astype(np.float32)
    expected = signal.lfilter(binomial_weights(0.4, N), 1, x.astype(float))
    assert_close(jaxfi.frac_diff(x, np.float64(0.4)), expected, 1e-13)


def test_a_missing_value_spoils_only_its_own_future():
    x = series(3, N)
    expected = np.array(jaxfi.frac_diff(x, 0.4))
    x[1, 25] = expected[1, 25:] = np.nan
    np.testing.assert_allclose(jaxfi.frac_diff(x, 0.4), expected, atol=1e-13)


@pytest.mark.inner
def test_long_rows_are_convolved_in_pairs_with_the_same_result(x64):
    kernel, rows = np.array([1.0, -0.5]), np.random.default_rng(0).normal(size=(5, 2**18 + 1))
    expected = rows - 0.5 * np.pad(rows[:, :-1], ((0, 0), (1, 0)))
    np.testing.assert_allclose(convolve(jnp.asarray(kernel), jnp.asarray(rows)), expected, atol=1e-12)


@pytest.mark.inner
def test_a_long_convolution_in_blocks_and_its_gradient(monkeypatch):
    monkeypatch.setattr("jaxfi.numerics.convolution._LONGEST_WHOLE", 50)
    kernel, x, weights = np.random.default_rng(0).normal(size=(3, 2, 101))
    expected = [np.convolve(kernel[0], row)[:101] for row in x]
    np.testing.assert_allclose(jax.jit(lambda *pair: convolve(*pair))(kernel[0], x), expected, atol=1e-12)
    slope = jax.jit(jax.grad(lambda kernel: (weights * convolve(kernel, x)).sum()))(kernel[0])
    expected = sum(np.correlate(w, row, "full")[100:] for w, row in zip(weights, x, strict=True))
    np.testing.assert_allclose(slope, expected, atol=1e-12)
