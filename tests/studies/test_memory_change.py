import warnings

import jax
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import jaxfi
from tests.breaks.dense_breaks import noise_covariance

pytestmark = pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")


def simulated(d, n, shape=(), seed=0):
    return np.asarray(jaxfi.simulate(jax.random.key(seed), jaxfi.Params(d), n, shape), float)


def loglik(d, x):
    """Of the differences, at the best variance."""
    covariance, changes = noise_covariance(d - 1, len(x) - 1), np.diff(x)
    return (
        -(
            len(changes) * np.log(changes @ np.linalg.solve(covariance, changes))
            + np.linalg.slogdet(covariance)[1]
        )
        / 2
    )


def best(*parts):
    found = minimize_scalar(
        lambda d: -sum(loglik(d, x) for x in parts), bounds=(-0.5, 1.49), options={"xatol": 1e-6}
    )
    return -found.fun, found.x


def test_the_statistic_is_the_largest_dense_likelihood_ratio():
    y = np.r_[simulated(0.0, 50), simulated(1.0, 50, seed=1)]
    ratios = {at: 2 * (best(y[:at])[0] + best(y[at:])[0] - best(y[:at], y[at:])[0]) for at in range(30, 71)}
    found = jaxfi.memory_break_test(pd.Series(y, range(1900, 2000)), margin=0.3, replications=99)
    at = max(ratios, key=ratios.get)
    assert (found.statistic, found.date, found.pvalue) == (
        pytest.approx(ratios[at], abs=2e-3),
        1900 + at,
        0.01,
    )
    assert [found.d_before, found.d_after] == pytest.approx([best(y[:at])[1], best(y[at:])[1]], abs=2e-3)
    curvature = (
        -np.diff([loglik(found.d_before + step, y[:at]) for step in (-0.01, 0, 0.01)], 2).item() / 1e-4
    )
    assert found.se_before == pytest.approx(curvature**-0.5, rel=0.02)
    assert f"date = {1900 + at}" in repr(found)

    table = pd.DataFrame({"changed": y + 5 * np.sin(np.arange(100) * np.pi / 2), "same": simulated(0.3, 100)})
    rows = jaxfi.memory_break_test(table, margin=0.3, replications=99, period=4).to_frame()
    assert (rows["pvalue"] <= 0.05).to_dict() == {"changed": True, "same": False}


@pytest.mark.slow
@pytest.mark.optimised
def test_a_long_series_keeps_its_digits():
    y = np.r_[simulated(0.1, 2500), simulated(0.3, 2500, seed=1)]
    found = jaxfi.memory_break_test(y, replications=19)
    parts = np.split(y, [found.date])
    with jax.enable_x64(True):

        def concentrated(d, x):
            one, two = (float(jaxfi.restricted_loglik(jaxfi.Params(d, sigma2=s), x)) for s in (1.0, 2.0))
            squares = 4 * (two - one + (len(x) - 1) * np.log(2) / 2)
            return one + squares / 2 - (len(x) - 1) * np.log(squares) / 2

        heights = [
            -minimize_scalar(lambda d, own=own: -sum(concentrated(d, x) for x in own), bounds=(0, 0.45)).fun
            for own in (parts[:1], parts[1:], parts)
        ]
    assert found.statistic == pytest.approx(2 * (heights[0] + heights[1] - heights[2]), abs=0.05)


@pytest.mark.slow
@pytest.mark.optimised
def test_the_size_holds_even_when_the_variance_changes():
    shocks = np.random.default_rng(0).normal(size=(300, 120)) * np.where(np.arange(120) < 50, 1, 3)
    with warnings.catch_warnings(action="ignore"):
        found = jaxfi.memory_break_test(np.asarray(jaxfi.frac_diff(shocks, -0.4), float), replications=99)
    assert 0.02 <= np.mean(found.pvalue <= 0.05) <= 0.09


def test_the_niles_minima_had_no_memory_in_their_first_century(real_series):
    found = jaxfi.memory_break_test(real_series("nile_min").to_numpy(), replications=99)
    assert found.pvalue <= 0.05
    assert (found.date, found.d_before) == (pytest.approx(100, abs=15), pytest.approx(0, abs=0.1))


@pytest.mark.parametrize(
    ("n", "options", "message"),
    [(50, {}, "too short"), (100, {"margin": 0.6}, "below 0.5"), (100, {"replications": 5}, "at least 19")],
)
def test_bad_input_is_refused_in_words(n, options, message):
    with pytest.raises(jaxfi.InputError, match=message):
        jaxfi.memory_break_test(np.random.default_rng(0).normal(size=n), **options)
