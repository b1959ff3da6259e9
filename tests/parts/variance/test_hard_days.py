"""Variance equations after a crash, on short windows, on ties and on independent data."""

import warnings

import numpy as np
import pytest

import jaxfi
from jaxfi import APARCH, ARFIMA, EGARCH, FIAPARCH, FIEGARCH, FIGARCH, GARCH, GJR, JaxfiWarning
from jaxfi.estimation.modes.clustering import clustering_score
from tests.variance_loops import garch_returns

slow = pytest.mark.slow
WHITE = {"fixed": {"d": 0}}


def fit(y, equation, dist="normal", fixed=None, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JaxfiWarning)
        return ARFIMA(y, volatility=equation, dist=dist, fixed={"d": 0} | (fixed or {})).fit(**options)


def has_note(result, words):
    return any(words in note for note in result.notes)


def crashed(seed, size, at=500):
    y = garch_returns(seed, beta=0.88)
    y[at] = -size * y.std()
    return y


def test_the_clustering_score_is_the_largest_of_its_correlations():
    x = garch_returns(0, 300)
    x -= x.mean()
    limit = 4 * np.abs(x).mean()
    sizes, signed = (part - part.mean() for part in (np.abs(x).clip(max=limit), x.clip(-limit, limit)))

    def score(values, window):
        past = np.array([values[max(t - window, 0) : t].sum() for t in range(1, 300)])
        return 300**0.5 * past @ sizes[1:] / np.linalg.norm(past) / np.linalg.norm(sizes[1:])

    best = max(max(score(sizes, window), abs(score(signed, window))) for window in (1, 5, 20, 100))
    assert clustering_score(np.pad(x, (0, 50)), 300) == pytest.approx(best)
    noise = np.random.default_rng(0).standard_t(5, (1000, 500))
    assert (
        0.005
        < np.mean(clustering_score(noise - noise.mean(axis=1, keepdims=True), np.full(1000, 500)) > 3)
        < 0.04
    )


@pytest.mark.parametrize(("seed", "size"), [(1, 20), (5, 20), (5, 50)])
def test_the_best_mode_is_found_after_a_crash(seed, size):
    y = crashed(seed, size)
    starts = [(0.3, 0.9, 0.05), (0.05, 0.6, 0.5), (0.01, 0.02, 0.98), (0.3, 2.0, 0.01)]
    best = max(
        fit(y, GARCH(), start={"omega": o * y.var(), "alpha[1]": a, "beta[1]": b}).llf for o, a, b in starts
    )
    with pytest.warns(JaxfiWarning) as caught:
        found = ARFIMA(y, volatility=GARCH(), **WHITE).fit()
    assert found.llf > best - 1e-4 > fit(y, GARCH(), search="single").llf
    assert any(f"One value, {y[500]:g} at 500" in str(one.message) for one in caught)


@pytest.mark.slow
def test_independent_data_are_said_to_have_no_clustering():
    for seed in range(12):
        with warnings.catch_warnings():
            warnings.simplefilter("error", JaxfiWarning)
            found = ARFIMA(np.random.default_rng(seed).normal(size=1000), volatility=GARCH(), **WHITE).fit()
        assert has_note(found, "There is no clustering")
        assert has_note(found, "not identified: beta[1]")
    assert not has_note(fit(garch_returns(0, alpha=0.12, beta=0.83), GARCH()), "no clustering")


def test_ties_are_named_and_their_remedy_works():
    y = garch_returns(0, nu=6) * (np.random.default_rng(1).random(1000) > 0.6)
    found = fit(y, GARCH(), "t")
    assert has_note(found, "60% of the values are exactly zero")
    assert has_note(found, "nu = 2.05 is at its lower limit")
    assert not has_note(found, "suffer less")
    assert np.mean(y < fit(y, GARCH()).value_at_risk(0.01, historical=True)) == pytest.approx(0.01, abs=0.001)
    assert has_note(fit(garch_returns(2), GARCH(), "t"), "nu = 500 is at its upper limit")


def test_a_variance_far_outside_the_samples_names_its_cause():
    y = garch_returns(0)
    found = fit(y, GARCH())
    with pytest.warns(JaxfiWarning, match="far outside the sample's.*at 1002.*follows the value -90 at 1001"):
        found.append([0.5, -90, 1])
    with pytest.warns(JaxfiWarning, match="Check their units"):
        found.apply(100 * y)
    with warnings.catch_warnings():
        warnings.simplefilter("error", JaxfiWarning)
        found.append([0.5, -8, 1]).value_at_risk(0.01, 1)
    with pytest.warns(JaxfiWarning, match="volatility forecast .* step 1. It follows the value -90 at 1000"):
        found.append([-90]).value_at_risk(0.01, 1)
    with pytest.warns(JaxfiWarning, match="With a persistence of 1.1000 the expected variance grows"):
        fit(y, GARCH(), fixed={"alpha[1]": 0.3, "beta[1]": 0.8}).get_forecast(60)


@slow
def test_a_last_crash_is_named_under_egarch():
    for seed in (0, 5):
        y = np.r_[garch_returns(seed, nu=6)[:-1], -20]
        with pytest.warns(JaxfiWarning, match="One value, -20 at 999"):
            ARFIMA(y, volatility=EGARCH(), **WHITE).fit()
        assert -30 < fit(y, GJR(), "t").value_at_risk(0.01, 1).item() < -7


@slow
def test_egarch_keeps_its_filter_stable_and_says_so():
    y = garch_returns(15, omega=0.06, alpha=0.04, beta=0.9, nu=4)
    found = fit(y[:500], EGARCH(), "t")
    assert found.converged
    assert found.params["alpha[1]"] == pytest.approx(abs(found.params["gamma[1]"]), abs=1e-6)
    assert has_note(found, "limit binds: with fewer than 1,000 values alpha may not be less than |gamma|")
    assert 0.5 < found.append(y[500:]).conditional_volatility.max() < 2

    # Values that a user gives are not moved, and their runaway is reported.
    held = {"omega": -0.0014, "alpha[1]": -0.05, "gamma[1]": -0.03, "beta[1]": 0.999, "const": -0.08, "nu": 5}
    given = fit(y[:60], EGARCH(), "t", held)
    assert has_note(given, "not invertible")
    with pytest.warns(JaxfiWarning, match="far outside the sample's"):
        given.append(y[60:])


@slow
def test_a_long_sample_keeps_a_gamma_above_alpha(real_series):
    """These are the estimates of `arch` 9.0.0, from its own backcast."""
    y = 100 * real_series("more/sp500_2000_2024").to_numpy()[:2500]
    weights = 0.94 ** np.arange(75)
    found = fit(y, EGARCH(presample=float(np.average((y[:75] - y.mean()) ** 2, weights=weights))))
    assert found.params[["alpha[1]", "gamma[1]", "beta[1]"]].tolist() == pytest.approx(
        [0.0869, -0.122, 0.9862], abs=1e-3
    )
    assert not has_note(found, "invertibility")


@slow
@pytest.mark.optimised
def test_egarch_of_short_real_windows_converges_and_stays_near_the_data(real_series):
    y = real_series("more/sp500_2000_2024").to_numpy()
    pairs = np.lib.stride_tricks.sliding_window_view(y, 500)[::50]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", JaxfiWarning)
        many = jaxfi.fit_many(pairs[:, :250], volatility=EGARCH(), **WHITE)
        ahead = [many[row].append(pair[250:]).conditional_volatility.max() for row, pair in enumerate(pairs)]
    assert many.converged.mean() >= 0.99
    sizes = pairs[:, :250].std(axis=1)
    assert (ahead < 20 * sizes)[np.abs(pairs[:, 250:]).max(axis=1) < 8 * sizes].all()


@slow
@pytest.mark.parametrize(
    ("larger", "smaller", "held"),
    [
        (GJR(), GARCH(), None),
        (APARCH(), GJR(), None),
        (FIGARCH(), FIGARCH(), {"d.vol": 0}),
        (FIAPARCH(), FIGARCH(), None),
        (FIEGARCH(), FIEGARCH(), {"d.vol": 0}),
    ],
    ids=["GJR", "APARCH", "FIGARCH", "FIAPARCH", "FIEGARCH"],
)
def test_an_equation_ends_no_lower_than_one_that_it_nests(larger, smaller, held):
    zeros = garch_returns(3, nu=8) * (np.random.default_rng(1).random(1000) > 0.6)
    for y in (zeros, crashed(3, 50, at=-1), crashed(5, 20)):
        assert fit(y, larger).llf > fit(y, smaller, fixed=held).llf - 1e-3
