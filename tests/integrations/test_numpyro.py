import importlib
import sys

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer import MCMC, NUTS, Predictive
from scipy.linalg import toeplitz
from scipy.stats import multivariate_normal

import jaxfi
from jaxfi import InputError, Params
from jaxfi.integrations.numpyro import ARFIMA
from tests.oracles import assert_close, dense_covariance, dense_loglik, gaussian_logpdf, series

pytestmark = pytest.mark.usefixtures("x64")
KEY = jax.random.key(0)
N = 12
D, AR, LOC = np.array([[0.3], [-0.4]]), np.array([[0.5], [0.0], [-0.7]]), np.linspace(0, 3, N)
MEMBERS = {(i, j): Params(D[i, 0], AR[j], [0.3], 2.0) for i, j in np.ndindex(2, 3)}


def batched():
    return ARFIMA(D, AR, [0.3], 2.0, LOC, n=N)


def test_log_prob_broadcasts_and_equals_the_multivariate_normal():
    x = series(4, 1, 3, N)
    found = np.asarray(batched().log_prob(x))
    assert (batched().batch_shape, batched().event_shape, found.shape) == ((2, 3), (N,), (4, 2, 3))
    for (i, j), params in MEMBERS.items():
        assert_close(found[:, i, j], [dense_loglik(params, row - LOC) for row in x[:, 0, j]], 1e-12)


def test_samples_mean_and_variance():
    count = 20_000
    draws, variance = np.asarray(batched().sample(KEY, (count,))), np.asarray(batched().variance)
    assert_close(batched().mean, np.broadcast_to(LOC, (2, 3, N)), 0)
    whitened = []
    for (i, j), params in MEMBERS.items():
        covariance = dense_covariance(params, N)
        assert_close(variance[i, j], np.diag(covariance), 1e-12)
        whitened.extend(np.linalg.solve(np.linalg.cholesky(covariance), (draws[:, i, j] - LOC).T))
    assert_close(np.inner(whitened, whitened) / count, np.eye(6 * N), 4 * (2 / count) ** 0.5)


def test_plates_and_one_mean_for_each_series():
    def model():
        with numpyro.plate("series", 3):
            numpyro.sample("shared", ARFIMA(0.2, n=N))
            numpyro.sample("own", ARFIMA(0.2, sigma2=1e-12, loc=np.arange(3.0)[:, None], n=N))

    draws = Predictive(model, num_samples=2)(KEY)
    assert len(np.unique(draws["shared"])) == 2 * 3 * N
    assert_close(draws["own"], np.broadcast_to(np.arange(3.0)[:, None], (2, 3, N)), 1e-5)


def test_it_is_a_pytree_with_reparameterised_samples():
    stacked = jax.vmap(lambda d: ARFIMA(d, n=N))(D[:, 0])
    found = jax.jit(jax.vmap(lambda member: member.log_prob(LOC)))(stacked)
    assert_close(found, [dense_loglik(Params(d), LOC) for d in D[:, 0]], 1e-12)
    draw = jax.jit(jax.value_and_grad(lambda sigma2: ARFIMA(0.2, sigma2=sigma2, n=N).rsample(KEY).sum()))
    total, slope = draw(4.0)
    assert slope == pytest.approx(total / 8)


def test_single_precision_is_kept():
    single = ARFIMA(np.float32(0.2), [0.5], n=N)
    results = jax.eval_shape(lambda: (single.log_prob(single.sample(KEY)), single.variance))
    assert [result.dtype for result in results] == [np.float32] * 2


def test_invalid_arguments():
    assert ARFIMA(0.2, [1.5], n=N).log_prob(LOC) == -np.inf
    with pytest.raises(ValueError, match="invalid d"):
        ARFIMA(0.5, n=N, validate_args=True)
    with pytest.raises(InputError, match="last axis is time"):
        ARFIMA(0.2, loc=np.zeros(3), n=N)
    with pytest.raises(InputError, match="n is 12"):
        ARFIMA(0.2, n=N).log_prob(np.zeros(1))


def test_without_numpyro_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "numpyro", None)
    monkeypatch.delitem(sys.modules, "jaxfi.integrations.numpyro")
    with pytest.raises(ImportError, match="pip install numpyro"):
        importlib.import_module("jaxfi.integrations.numpyro")


@pytest.mark.slow
def test_nuts_recovers_known_parameters():
    truth, n = {"d": 0.3, "ar": -0.5, "sigma": 2.0, "mean": 10.0}, 1000
    y = 10 + np.linalg.cholesky(dense_covariance(Params(0.3, [-0.5], [], 4.0), n)) @ series(n)

    def model():
        d, ar = numpyro.sample("d", dist.Uniform(-0.5, 0.5)), numpyro.sample("ar", dist.Uniform(-1, 1))
        sigma, mean = numpyro.sample("sigma", dist.HalfNormal(10)), numpyro.sample("mean", dist.Normal(0, 50))
        numpyro.sample("y", ARFIMA(d, [ar], sigma2=sigma**2, loc=mean, n=n), obs=y)

    mcmc = MCMC(NUTS(model), num_warmup=300, num_samples=500, progress_bar=False)
    mcmc.run(KEY)
    draws = jax.device_get(mcmc.get_samples())
    assert not mcmc.get_extra_fields()["diverging"].any()
    for name, value in truth.items():
        assert abs(draws[name].mean() - value) < 3 * draws[name].std()
    cross = np.log(1.5) / 0.5  # The information matrix of (d, ar) has -log(1 - ar) / ar off its diagonal.
    errors = np.sqrt(np.diag(np.linalg.inv([[np.pi**2 / 6, cross], [cross, 1 / 0.75]])) / n)
    assert [draws["d"].std(), draws["ar"].std()] == pytest.approx(errors, rel=0.25)


def test_a_list_of_batches_gives_each_series_its_own_coefficients():
    phi, x = np.array([0.1, 0.2, 0.3]), series(3, N)
    expected = [dense_loglik(Params(0.2, [one, -0.1]), row) for one, row in zip(phi, x, strict=True)]
    assert_close(ARFIMA(0.2, ar=[phi, -0.1], n=N).log_prob(x), expected, 1e-12)
    assert ARFIMA(0.2, ar=[phi], n=N).batch_shape == (3,)


def test_a_mask_integrates_missing_values_out():
    mask = np.arange(N) != np.array([[2], [5]])
    x, covariance = np.where(mask, series(2, N), np.nan), dense_covariance(Params(0.2), N)
    expected = [
        gaussian_logpdf(row[seen] - 1, covariance[np.ix_(seen, seen)])
        for row, seen in zip(x, mask, strict=True)
    ]
    law = ARFIMA(0.2, loc=1.0, n=N, mask=mask, validate_args=True)
    assert_close(jax.jit(lambda law: law.log_prob(x))(law), expected, 1e-10)


def test_any_process_broadcasts_and_equals_the_multivariate_normal():
    hursts, x, lags = np.array([0.3, 0.8]), series(N), np.arange(N)
    law = ARFIMA(process=jaxfi.FGN()(hurst=jax.numpy.asarray(hursts), sigma2=2.0), loc=LOC, n=N)
    for hurst, found in zip(hursts, law.log_prob(x), strict=True):
        acvf = np.abs(lags - 1) ** (2 * hurst) - 2 * lags ** (2 * hurst) + (lags + 1) ** (2 * hurst)
        assert_close(found, multivariate_normal(LOC, toeplitz(acvf)).logpdf(x), 1e-10)
    assert_close(law.variance, np.full((2, N), 2.0), 1e-12)
    assert law.sample(KEY, (3,)).shape == (3, 2, N)
    seasonal = Params(0.1, memory=[jaxfi.Seasonal(4, 0.2)], noise=0.5)
    assert_close(ARFIMA(process=seasonal, n=N).log_prob(x), jaxfi.loglik(seasonal, x), 1e-12)
    with pytest.raises(InputError, match="Leave out d"):
        ARFIMA(0.2, process=seasonal, n=N)
