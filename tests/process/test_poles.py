"""Seasonal memory, cycles and noise in the pure layer."""

import dataclasses

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, special, stats

import jaxfi
from jaxfi import Cycle, InputError, Params, Seasonal
from tests.pole_quadrature import dense_covariance, quadrature_acvf

pytestmark = pytest.mark.usefixtures("x64")
slow = pytest.mark.slow
MIXED = Params(0.1, [0.5], [0.3], 1.7, memory=[Seasonal(4, 0.2), Cycle(9.3, 0.25)], noise=0.6)
X = np.random.default_rng(0).normal(size=60)


def test_reference_rows():
    lags = np.array([0, 1, 2, 12, 13, 24, 120])
    rows = {
        (0.1, 0.2): [1.1471070, 0.1515082, 0.0992572, 0.3191831, 0.0693605, 0.2203189, 0.0927444],
        (0.0, 0.3): [1.3164561, 0, 0, 0.5641955, 0, 0.4314436, 0.2273735],
    }
    for (d, seasonal), row in rows.items():
        assert_allclose(
            np.asarray(jaxfi.acvf(Params(d, memory=Seasonal(12, seasonal)), 121))[lags], row, atol=1e-7
        )
    full = Params(0.2, [0.5, *[0] * 10, 0.3, -0.15], [-0.3], memory=[Seasonal(12, 0.25)])
    row = [4.397363, 3.265600, 2.949679, 3.598703, 2.900926, 3.139554, 2.367686]
    assert_allclose(np.asarray(jaxfi.acvf(full, 121))[lags], row, atol=1e-6)
    cycle = np.asarray(jaxfi.acvf(Params(memory=[Cycle(2 * np.pi / np.arccos(0.8), 0.3)]), 101))
    assert_allclose(
        cycle[[0, 1, 2, 10, 100]], [1.5743896, 0.8166436, 0.2585685, 0.4032798, 0.0087823], atol=1e-7
    )


@slow
@pytest.mark.parametrize(
    ("d", "ar", "memory"),
    [
        (0.2, [0.5], [Seasonal(12, 0.2999)]),
        (-0.3, [0.5], [Seasonal(12, 0.4999)]),
        (0.6, [-0.9], [Seasonal(12, -0.2)]),
        (-0.009, [0.995], [Seasonal(12, -0.99)]),
        (0.4999, [1.6, -0.98], [Cycle(10.0, 0.4999)]),
        (0.3, [1.6, -0.98], [Cycle(2.001, -0.99)]),
        (0.4, [0.1, 0.1], [Cycle(5000.0, 0.45)]),
        (0.1, [], [Seasonal(7, 0.15), Seasonal(168, 0.2)]),
        (
            -0.5,
            [],
            [Seasonal(2, -0.4), Cycle(30.0, 0.4), Cycle(30.01, 0.4), Cycle(55.0, -0.5), Cycle(200.0, 0.1)],
        ),
    ],
    ids=str,
)
def test_quadrature_agrees_at_lag_ten_thousand_and_near_each_limit(d, ar, memory):
    params, lags = Params(d, ar, [0.4], memory=memory), np.r_[:20, 168, 171, 999, 9996, 10_000]
    wanted = quadrature_acvf(params, lags)
    assert_allclose(np.asarray(jaxfi.acvf(params, 10_001))[lags], wanted, rtol=1e-8, atol=1e-10 * wanted[0])


def test_likelihood_forecasts_and_paths_match_dense_algebra():
    sigma = dense_covariance(MIXED, 64) + 0.6 * np.eye(64)
    past, across = sigma[:60, :60], sigma[60:, :60]
    assert_allclose(jaxfi.loglik(MIXED, X), stats.multivariate_normal(cov=past).logpdf(X), rtol=1e-10)
    variances = np.diag(sigma[60:, 60:] - across @ np.linalg.solve(past, across.T))
    for found in (jaxfi.forecast(MIXED, X, 4), jaxfi.toeplitz_forecast(sigma[0], X, 4)):
        assert_allclose(
            [found.mean, found.variance], [across @ np.linalg.solve(past, X), variances], rtol=1e-8
        )
    assert_allclose(jaxfi.simulate(None, MIXED, 60, innovations=X), np.linalg.cholesky(past) @ X, rtol=1e-8)


@slow
def test_weights_spectrum_whittle_and_gaps():
    weights = np.convolve(
        special.eval_gegenbauer(np.arange(30), 0.25, np.cos(2 * np.pi / 9.3)),
        special.binom(np.arange(30) - 0.9, np.arange(30)),
    )
    weights = np.convolve(weights, np.kron(special.binom(np.arange(8) - 0.8, np.arange(8)), [1, 0, 0, 0]))[
        :30
    ]
    assert_allclose(jaxfi.psi_weights(MIXED, 30), signal.lfilter([1, 0.3], [1, -0.5], weights), rtol=1e-10)
    assert_allclose(
        np.convolve(jaxfi.pi_weights(MIXED, 30), jaxfi.psi_weights(MIXED, 30))[:30], np.eye(30)[0], atol=1e-12
    )

    freqs = 2 * np.pi * np.array([j for j in range(1, 60) if j % 15]) / 60
    z = np.exp(1j * freqs)
    filters = (1 - z) ** -0.1 * (1 - z**4) ** -0.2 * (1 - 2 * np.cos(2 * np.pi / 9.3) * z + z**2) ** -0.25
    spectrum = (1.7 * abs(filters * (1 + 0.3 * z) / (1 - 0.5 * z)) ** 2 + 0.6) / (2 * np.pi)
    assert_allclose(jaxfi.spectral_density(MIXED, freqs), spectrum, rtol=1e-10)
    power = abs(np.polyval(X, z)) ** 2 / (120 * np.pi)
    assert_allclose(
        jaxfi.whittle_loglik(MIXED, X), -np.sum(np.log(4 * np.pi**2 * spectrum) + power / spectrum) / 2
    )

    seen = np.arange(60) % 7 > 0
    sigma = (dense_covariance(MIXED, 60) + 0.6 * np.eye(60))[np.ix_(seen, seen)]
    assert_allclose(
        jaxfi.loglik(MIXED, X, mask=seen), stats.multivariate_normal(cov=sigma).logpdf(X[seen]), 1e-10
    )


@slow
def test_derivatives_vmap_and_float32():
    params = jax.tree.map(np.asarray, MIXED)
    gradient = jax.grad(jaxfi.loglik)(params, X)
    leaves, form = jax.tree.flatten(params)
    steps = 1e-6 * np.vstack([np.eye(len(leaves)), -np.eye(len(leaves))])
    moved = form.unflatten(
        [leaf + step.reshape(-1, *leaf.shape) for leaf, step in zip(leaves, steps.T, strict=True)]
    )
    ahead, behind = np.split(np.asarray(jax.vmap(jaxfi.loglik, (0, None))(moved, X)), 2)
    assert_allclose(np.hstack(jax.tree.leaves(gradient)), (ahead - behind) / 2e-6, rtol=1e-5)
    with jax.enable_x64(False):
        assert_allclose(jaxfi.loglik(MIXED, X.astype(np.float32)), ahead[0], rtol=1e-5)


@slow
def test_a_nonstationary_signal_keeps_its_noise_white():
    walk = np.asarray(jaxfi.simulate(jax.random.key(0), Params(1.0, noise=4.0), 50, (4000,)))
    assert_allclose(np.cov(np.diff(walk)[:, 20:23].T)[0], [9, -4, 0], atol=0.5)


def test_models_past_a_limit_have_no_likelihood():
    for season, period in ((0.45, 9.3), (0.2, 4.0)):
        memory = [Seasonal(4, season), Cycle(period, 0.25)]
        assert jaxfi.loglik(dataclasses.replace(MIXED, memory=memory), X) == -np.inf


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: Seasonal(12.5), "whole number from 2"),
        (lambda: Cycle(0.1), "give 1 / f"),
        (lambda: Params(memory=[12]), "lists factors"),
        (lambda: jaxfi.acvf(Params(memory=[Seasonal(12)]), 5), "needs all its values"),
        (lambda: jaxfi.unconstrain(MIXED), "no memory= or noise="),
        (lambda: jaxfi.simulate(jax.random.key(0), MIXED, 9, method="truncated-ma"), "no memory= or noise="),
        (lambda: jaxfi.arch_loglik(MIXED, jaxfi.VolatilityParams(1.0), X), "takes no noise="),
        (lambda: jaxfi.toeplitz_forecast(np.ones(61), X, 2), r"lags 0\.\.61"),
    ],
)
def test_refusals(call, words):
    with pytest.raises(InputError, match=words):
        call()
