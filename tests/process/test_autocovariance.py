import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import linalg

import jaxfi
from jaxfi.process.fractional import noise_mean_variance, noise_variance
from tests.oracles import assert_close, padded, reference_cases, summed_acvf

pytestmark = pytest.mark.usefixtures("x64")
CASES = reference_cases()


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("pad", [True, pytest.param(False, marks=pytest.mark.slow)])
def test_reference_values(case, pad):
    orders = (4, 3) if pad else (len(case["ar"]), len(case["ma"]))
    found = np.asarray(jaxfi.acvf(padded(case["d"], case["ar"], case["ma"], orders=orders), 100))
    assert_close(found[case["lags"]], case["acvf"], 1e-10)


@pytest.mark.parametrize("d", [-20.0, -3.0, -1.0, -0.5, 0.0, 0.2, 0.4999999])
def test_the_variance_of_noise_and_two_derivatives_against_the_gamma_function(d):
    with mpmath.workdps(40):
        expected = list(mpmath.diffs(lambda d: mpmath.gammaprod([1 - 2 * d], [1 - d, 1 - d]), d, 2))
    functions = noise_variance, jax.grad(noise_variance), jax.hessian(noise_variance)
    found = [function(jnp.array(d)) for function in functions]
    np.testing.assert_allclose(found, np.array(expected, float), rtol=1e-13, atol=1e-14)


def test_a_root_near_one_against_the_hypergeometric_form():
    """For (1,d,0), Σ_k ar^|k| g(h + k) / (1 - ar²) sums to two Gauss series (Hosking, 1981)."""
    lags = [0, 1, 63, 64, 65, 2999]
    with mpmath.workdps(40):
        d, ar = mpmath.mpf(0.45), mpmath.mpf(0.9995)

        def exact(h):
            noise = mpmath.gammaprod([1 - 2 * d, h + d], [d, 1 - d, h + 1 - d])
            sums = mpmath.hyp2f1(1, d + h, 1 - d + h, ar) + mpmath.hyp2f1(1, d - h, 1 - d - h, ar) - 1
            return float(noise * sums / (1 - ar**2))

        expected = [exact(h) for h in lags]
    assert_close(np.asarray(jaxfi.acvf(jaxfi.Params(0.45, [0.9995]), 3000))[lags], expected, 1e-11)


@pytest.mark.parametrize("ma", [[0.4, 0.2], [2.5, 1.0]])
def test_acf_and_pacf_against_the_yule_walker_equations(ma):
    params = padded(0.3, [0.5, -0.3], ma, 2.0, orders=(4, 3))
    gamma = summed_acvf(params, 100)
    partials = [linalg.solve_toeplitz(gamma[:k], gamma[1 : k + 1])[-1] for k in range(1, 100)]
    assert_close(jaxfi.acvf(params, 100), gamma, 1e-12)
    assert_close(jaxfi.acf(params, 100), gamma / gamma[0], 1e-12)
    assert_close(jaxfi.pacf(params, 100), [1, *partials], 1e-10)


@pytest.mark.parametrize("d", [-0.9, 0.0, 0.45])
def test_pacf_of_fractional_noise(d):
    assert_close(jaxfi.pacf(jaxfi.Params(d), 100), [1, *d / (np.arange(1, 100) - d)], 1e-11)


def test_fewer_lags_than_coefficients():
    params = padded(0.35, [0.3, 0, 0, 0.4], [0.2, 0, -0.3], orders=(4, 3))
    assert_close(jaxfi.acvf(params, 1), summed_acvf(params, 1), 1e-12)
    assert jaxfi.pacf(params, 1).tolist() == [1]


@pytest.mark.parametrize("d", [-0.999, -0.7, -0.5, -0.5 + 1e-12, -0.2, 0.0, 0.3, 0.499])
@pytest.mark.parametrize("n", [1, 7, 48, 49, 2000])
def test_the_variance_of_the_mean_of_noise_is_the_sum_of_its_covariances(d, n):
    with mpmath.workdps(40):
        exact = mpmath.mpf(d)
        covariance = mpmath.gamma(1 - 2 * exact) / mpmath.gamma(1 - exact) ** 2
        total = n * covariance
        for lag in range(1, n):
            covariance *= (lag - 1 + exact) / (lag - exact)
            total += 2 * (n - lag) * covariance
    found = noise_mean_variance(jnp.array(d), jnp.array(float(n)))
    assert found == pytest.approx(float(total) / n**2, rel=1e-11, abs=0)
