import jax
import numpy as np
import pytest

import jaxfi
from jaxfi import Params, VolatilityParams
from jaxfi.parts.distributions import from_nu
from jaxfi.prediction.exact_simulation import exact_paths
from jaxfi.process.base import as_arrays
from tests.oracles import assert_close, dense_covariance, looped_arch, padded

pytestmark = pytest.mark.usefixtures("x64")
slow = pytest.mark.slow
KEY = jax.random.key(0)


@pytest.mark.parametrize(
    ("params", "n"),
    [
        (Params(0.45, sigma2=2.0), 50),
        (Params(-0.9, sigma2=2.0), 50),
        (Params(0.3, [0.5], [0.3], 2.0), 50),
        (Params(0.3, [0.5], [-2.5], 2.0), 50),
        (Params(-0.3, [0.5], [-1.0], 2.0), 50),
        (Params(0.3, [1.625, -0.284, -0.355], [0.96]), 50),
        (Params(0.0, [1.625, -0.284, -0.355], [0.96]), 50),
        (padded(0.0, orders=(3, 1)), 50),
        pytest.param(Params(0.2, [], [2.5, 1.0]), 50, marks=slow),
        pytest.param(Params(0.2, [0.3, 0.1, 0.4], [0.5]), 1, marks=slow),
    ],
)
@pytest.mark.inner
def test_paths_of_the_identity_are_the_cholesky_factor(params, n):
    factor, covariance = np.asarray(exact_paths(as_arrays(params), np.eye(n))).T, dense_covariance(params, n)
    assert_close(factor @ factor.T, covariance, 1e-9)
    assert_close(factor, np.linalg.cholesky(covariance), 1e-7)


@slow
def test_sample_covariances_from_the_first_observation():
    params, count = Params(0.3, [1.625, -0.284, -0.355], [0.96]), 40_000
    paths = np.asarray(jaxfi.simulate(KEY, params, 12, (count,)))
    assert_close(paths.T @ paths / count, dense_covariance(params, 12), 4 * (2 / count) ** 0.5)


@pytest.mark.parametrize(
    ("kind", "nu"), [("engle", None), ("weiss", None), pytest.param("engle", 6.0, marks=slow)]
)
@pytest.mark.parametrize("ma", [0.2, -1.2])
def test_filtering_an_arch_path_returns_its_shocks(kind, nu, ma):
    params = Params(0.2, [0.3], [ma])
    volatility = VolatilityParams(0.5, [0.15, 0.05], [0.3], nu, kind=kind, presample="model")
    paths = np.asarray(jaxfi.simulate_arch(KEY, params, volatility, 30, (2,)))
    for path, shocks in zip(paths, np.asarray(from_nu(nu).draw(KEY, (2, 30), np.float64)), strict=True):
        _, variances, errors = looped_arch(params, volatility, path)
        assert_close(errors / np.sqrt(variances), shocks, 1e-10)


def test_a_burn_in_drops_the_first_errors_and_colors_the_rest_exactly():
    params, volatility = Params(0.3, [0.4]), VolatilityParams(0.5, [0.95])
    square, errors = 0.5 / (1 - 0.95), []
    for shock in np.asarray(jax.random.normal(KEY, (50,))):
        errors.append(np.sqrt(0.5 + 0.95 * square) * shock)
        square = errors[-1] ** 2
    expected = np.linalg.cholesky(dense_covariance(params, 30)) @ errors[20:]
    assert_close(jaxfi.simulate_arch(KEY, params, volatility, 30, burn_in=20), expected, 1e-9)


def test_a_burn_in_of_weisss_equation_drops_the_start_of_the_path():
    params, volatility = Params(0.2, [0.3], [0.2]), VolatilityParams(0.5, [0.3], kind="weiss")
    whole = jaxfi.simulate_arch(KEY, params, volatility, 30, (2,))
    assert_close(jaxfi.simulate_arch(KEY, params, volatility, 10, (2,), burn_in=20), whole[:, 20:], 1e-12)


@pytest.mark.parametrize("burn_in", [-1, 2.5, None])
def test_a_burn_in_is_a_count(burn_in):
    with pytest.raises(jaxfi.InputError, match="burn_in"):
        jaxfi.simulate_arch(KEY, Params(), VolatilityParams(0.5, [0.2]), 5, burn_in=burn_in)


def test_an_explosive_arch_equation_starts_at_omega():
    path = jaxfi.simulate_arch(KEY, Params(), VolatilityParams(0.5, [1.2]), 1)
    assert_close(path, (0.5 + 1.2 * 0.5) ** 0.5 * jax.random.normal(KEY, (1,)), 1e-12)


@slow
def test_t_shocks_have_unit_variance_and_heavy_tails():
    shocks = np.asarray(from_nu(10.0).draw(KEY, (200_000,), np.float64))
    assert np.mean(shocks**2) == pytest.approx(1, abs=4 * (3 / 200_000) ** 0.5)
    assert np.mean(shocks**4) == pytest.approx(4, abs=0.3)
