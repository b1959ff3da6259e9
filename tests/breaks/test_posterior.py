import itertools
from functools import partial

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi.breaks.kernels import scan_times
from jaxfi.breaks.likelihood import BreakLikelihood
from jaxfi.breaks.places import Places
from jaxfi.estimation.sample import Sample
from jaxfi.fitting.engine import make_job
from jaxfi.fitting.options import split_options
from jaxfi.fitting.panels.chunks import plan_chunks
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.fitting.samples.preparation import prepare
from jaxfi.process.solvers.gaps import Gaps
from tests.breaks import dense_breaks

pytestmark = pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")
N = 44
TIME, NOISE = np.arange(N), np.random.default_rng(3).normal(size=N)
HOLED = np.where(np.isin(TIME, [7, 20, 21]), np.nan, NOISE + 2.2 * (TIME >= 21))


def assert_same_posterior(found, probabilities, grid, weights):
    assert_allclose(found.probabilities, probabilities, atol=0.025)
    quantiles = np.interp([0.1, 0.5, 0.9], np.cumsum(weights) - weights / 2, grid)
    assert_allclose(found.draws["d"].quantile([0.1, 0.5, 0.9]), quantiles, atol=0.03)


@pytest.mark.filterwarnings("ignore:The likeliest number")
@pytest.mark.parametrize(
    "y", [NOISE, NOISE.cumsum(), NOISE + 2.5 * ((TIME >= 12) & (TIME < 30))], ids=["white", "walk", "bump"]
)
def test_the_posterior_is_that_of_every_set_enumerated(y):
    found = jaxfi.find_breaks(y, max_breaks=2, draws=8000)
    assert_same_posterior(found, *dense_breaks.posterior(y, (1,), 2, 5)[:3])


@pytest.mark.slow
def test_it_is_so_with_gaps_and_a_regressor():
    x = np.random.default_rng(4).normal(size=N)
    found = jaxfi.find_breaks(HOLED + x, exog=x, max_breaks=1, draws=8000)
    probabilities, grid, weights, singles = dense_breaks.posterior(HOLED + x, (1,), 1, 5, [x])
    assert_same_posterior(found, probabilities, grid, weights)
    by_time = pd.Series({time: share for (_, time), share in singles.items()})
    assert_allclose(found.date_probabilities[by_time.index], probabilities[1] * by_time, atol=0.025)
    assert found.dates == [by_time.idxmax()]


@pytest.mark.parametrize("d", [-0.3, 0.3, 0.9])
def test_the_scan_is_the_dense_likelihood_of_each_kind_at_each_time(d):
    spec, options = split_options({"method": "reml", "trend": "ct"}, ())
    job, rows, observed = make_job(spec, options, make_panel(HOLED[None])), np.zeros(1, int), ~np.isnan(HOLED)
    (batch,) = prepare(
        job,
        rows,
        0,
        plan_chunks(job.spec, job.options.estimator, job.panel, rows, 0)[0],
        np.full(1, "", object),
    )
    places, other, scales = Places(observed, (1, 2), 3), 11, np.array([[1.0, 3.0]])
    likelihood = BreakLikelihood(job.problem, batch.sample, batch.settings.fixed, places, 2)
    found = likelihood.scan(
        likelihood.processes(np.array([[0, 0, d, 1.0]])), np.array([[other, 30]]), scales
    )[0, 1]

    inverse, x = dense_breaks.precision(d, observed, [TIME])[0], HOLED[observed]
    whole = int(d > 0.5)
    ridges = np.diag(
        np.linalg.inv(dense_breaks.noise_covariance(d - whole, N - whole))[0, 0] / scales[0] ** 2
    )

    def loglik(place):
        terms = np.array(
            [dense_breaks.column(places.orders[at], places.times[at], N)[observed] for at in (other, place)]
        )
        gram, moments = terms @ inverse @ terms.T + ridges, terms @ inverse @ x
        left = x @ inverse @ x - moments @ np.linalg.solve(gram, moments)
        return -(np.linalg.slogdet(gram)[1] + (len(x) - 2) * np.log(left)) / 2

    allowed = np.flatnonzero(places.allowed)
    assert np.ptp(found[allowed] - [loglik(place) for place in allowed]) < 1e-6


def test_the_prior_of_each_number_of_breaks_falls_by_a_third():
    places = Places(np.arange(16) != 4, (1, 2), 3)
    for count in range(4):
        sets = np.array(list(itertools.combinations(range(len(places)), count)), int)
        assert np.exp(places.log_prior(sets)).sum() == pytest.approx(3.0**-count)


@pytest.mark.slow
@pytest.mark.parametrize("d", [0.3, 0.9])
def test_the_block_filters_scan_is_that_of_the_dummies(d):
    n, rng = 200, np.random.default_rng(0)
    columns, gaps = (
        np.array([np.ones(n), np.arange(n) / n, rng.standard_normal(n)]),
        rng.permutation(np.arange(1, 190))[:50],
    )
    orders, times, scales = np.array([1, 2]), np.array([60, 120]), np.array([1e4, 1e4])

    def scan(slots):
        holes = Gaps(np.pad(gaps, (0, slots - len(gaps)), constant_values=-1), np.zeros(2), np.int32(0))
        arguments = (
            Sample(columns, np.int32(193), None, holes),
            jaxfi.Params(d, [0.3]).as_one_model(),
            orders,
            times,
            scales,
        )
        found = np.asarray(jax.jit(partial(scan_times, (1, 2), 2))(*arguments))
        found = found[..., np.setdiff1d(np.r_[5:55, 65:115, 125:188], gaps)]
        return found - found[:, :1, :1]

    with jax.enable_x64(True):
        assert_allclose(scan(n), scan(64), atol=1e-5)
