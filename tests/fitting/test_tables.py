"""A large panel looks its likelihoods up in a table, and must get what each series gets from the solver."""

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi.fitting import engine, tables
from jaxfi.fitting.panels.panel_fit import PROBABILITIES
from jaxfi.fitting.samples import preparation
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")

MANY_DRAWS = {"draws": 8000, "key": 1}


@pytest.fixture
def fit_both_ways(monkeypatch):
    """The fits with tables and without, and the share of fits that a table gave."""

    def fit(data, *model, reference=None, **options):
        counts, fit_chunk = {True: 0, False: 0}, engine._fit_chunk

        def counted(*arguments):
            found = fit_chunk(*arguments)
            counts[arguments[-1] is not None] += len(found[0]) if found else 0
            return found

        with monkeypatch.context() as patch:
            patch.setattr(engine, "groups_for_tables", lambda *_: [])
            usual = jaxfi.fit_many(data, *model, **options, **(reference or {}))
        with monkeypatch.context() as patch:
            patch.setattr(engine, "_fit_chunk", counted)
            for name in ("_FEWEST_FITS", "_FEWEST_POSTERIORS"):
                patch.setattr(tables, name, (1, 1))
            found = jaxfi.fit_many(data, *model, **options)
        return found, usual, counts[True] / sum(counts.values())

    return fit


def assert_same_fits(found, usual):
    for name in ("diff", "status", "nobs"):
        pd.testing.assert_series_equal(getattr(found, name), getattr(usual, name))
    pd.testing.assert_frame_equal(found.flags, usual.flags)
    np.testing.assert_allclose(found.llf, usual.llf, atol=1e-4, rtol=0)
    np.testing.assert_allclose(found.bse, usual.bse, rtol=0.005)
    np.testing.assert_array_equal(found.params.isna(), usual.params.isna())
    assert ((found.params - usual.params).abs() / usual.bse).max(axis=None) < 1e-3


def noises(n, count):
    """From antipersistent to past a unit root, with many beside d = 1/2."""
    parts = [
        simulated(jaxfi.Params(d), n, count, seed) for seed, d in enumerate([-0.4, 0.2, 0.49, -0.45, 0.1])
    ]
    return 7 + 3 * np.vstack([*parts[:3], *np.cumsum(parts[3:], axis=-1)])


@pytest.mark.parametrize(("method", "trend"), [("exact", "c"), ("reml", "ct")])
def test_fractional_noise_gets_the_same_fits_from_a_table(fit_both_ways, method, trend):
    y = noises(200, 8)
    found, usual, share = fit_both_ways(y, method=method, trend=trend)
    assert_same_fits(found, usual)
    assert share == 1
    for row in (0, 20, 39):
        lone = jaxfi.ARFIMA(y[row], trend=trend).fit(method)
        assert abs(found.params["d"][row] - lone.params["d"]) < 1e-3 * lone.bse["d"]


def test_series_that_a_table_cannot_serve_take_the_usual_path(fit_both_ways):
    y, exog = noises(200, 8), np.tile(np.sin(np.arange(200.0))[:, None], (40, 1, 1))
    y[1, 50], y[2], y[3, :5], exog[4] = np.nan, 1, np.nan, np.cos(exog[4])
    found, usual, share = fit_both_ways(y, exog=exog, diff=0)
    assert_same_fits(found, usual)
    assert share == pytest.approx(37 / 39)
    assert "constant" in found.status[2]


def assert_same_posteriors(found, usual):
    """The quantiles are as near to those of a long run as the lone sampler's usual 1,000 effective draws would be."""
    found, usual = found._fits, usual._fits
    np.testing.assert_allclose(found.loglik, usual.loglik, atol=1e-4, rtol=0)
    exists, errors = np.isfinite(found.se) & np.isfinite(usual.se), []
    assert np.mean(np.isfinite(found.se) != np.isfinite(usual.se)) < 0.02
    for at in np.searchsorted(PROBABILITIES, [0.0249, 0.249, 0.499, 0.749, 0.974]):
        share = PROBABILITIES[at]
        for row, column in np.argwhere(exists):
            reached = np.interp(
                found.quantiles[row, at, column], usual.quantiles[row, :, column], PROBABILITIES
            )
            errors.append((reached - share) / np.sqrt(share * (1 - share) / 1000))
    assert np.sqrt(np.mean(np.square(errors))) < 1
    assert np.quantile(np.abs(errors), 0.99) < 4


@pytest.mark.slow
def test_fractional_noise_gets_the_same_posteriors_from_a_table(fit_both_ways):
    found, usual, share = fit_both_ways(noises(200, 8), method="bayes", trend="ct", reference=MANY_DRAWS)
    assert_same_posteriors(found, usual)
    assert share == 1


@pytest.mark.slow
def test_a_large_panel_makes_its_draws_again_for_the_same_forecasts(monkeypatch):
    monkeypatch.setattr(tables, "_FEWEST_POSTERIORS", (1, 1))
    y = noises(200, 8)
    y[3] = 1
    kept = jaxfi.fit_many(y, method="bayes", trend="ct")
    monkeypatch.setattr(preparation, "_MOST_DRAWN_VALUES", 15 * 250 * 4)
    deferred = jaxfi.fit_many(y, method="bayes", trend="ct")
    assert (kept._fits.draws.shape[1], deferred._fits.draws.shape[1]) == (250, 0)
    pd.testing.assert_frame_equal(deferred.to_frame(), kept.to_frame())
    pd.testing.assert_frame_equal(deferred.forecast(2, [95]), kept.forecast(2, [95]), rtol=1e-7)
    assert len(deferred[0].draws) == 2000


def with_short_memory(p, q, n, count):
    """An ordinary model, a needless ARMA part beside d = 1/2, an AR root near 1, and an MA root near 1."""
    models = [(0.3, 0.5, 0.3), (0.49, 0.0, 0.0), (0.1, 0.98, -0.4), (-0.2, -0.5, -0.95)]
    return np.vstack(
        [
            simulated(jaxfi.Params(d, [ar] * p, [ma] * q), n, count, seed)
            for seed, (d, ar, ma) in enumerate(models)
        ]
    )


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.parametrize(("p", "q", "method"), [(1, 1, "exact"), (1, 1, "reml"), (0, 1, "exact")])
def test_a_model_with_short_memory_gets_the_same_fits_from_a_table(fit_both_ways, p, q, method):
    found, usual, share = fit_both_ways(with_short_memory(p, q, 300, 50), p, q, method)
    assert_same_fits(found, usual)
    assert share > 0.7


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.parametrize("q", [0, 1])
def test_a_model_with_short_memory_gets_the_same_posteriors_from_a_table(fit_both_ways, q):
    found, usual, share = fit_both_ways(with_short_memory(1, q, 300, 6), 1, q, "bayes", reference=MANY_DRAWS)
    assert_same_posteriors(found, usual)
    assert share > 0.7


@pytest.fixture(scope="module")
def real_panel(data_dir):
    """The last 300 weeks of M4's weekly series, in logarithms."""
    rows = pd.read_csv(data_dir / "m4" / "Weekly-train.csv.gz", index_col=0).to_numpy()
    return np.log([kept[-300:] for row in rows if len(kept := row[np.isfinite(row)]) >= 300])


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.parametrize("order", [0, 1])
def test_real_series_get_the_same_fits_and_posteriors_from_a_table(fit_both_ways, real_panel, order):
    found, usual, share = fit_both_ways(real_panel, order, order)
    assert_same_fits(found, usual)
    assert share > 0.7
    found, usual, share = fit_both_ways(real_panel[::12], order, order, "bayes", reference=MANY_DRAWS)
    assert_same_posteriors(found, usual)
    assert share > 0.7
