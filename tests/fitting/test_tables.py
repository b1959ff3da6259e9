"""A large panel looks its likelihoods up in a table, and must get what each series gets from the solver."""

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi.fitting import engine, tables
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


@pytest.fixture
def fit_both_ways(monkeypatch):
    """The fits with tables and without, and the share of fits that a table gave."""

    def fit(data, *model, **options):
        counts, fit_chunk = {True: 0, False: 0}, engine._fit_chunk

        def counted(*arguments):
            found = fit_chunk(*arguments)
            counts[arguments[-1] is not None] += len(found[0]) if found else 0
            return found

        with monkeypatch.context() as patch:
            patch.setattr(engine, "groups_for_tables", lambda *_: [])
            usual = jaxfi.fit_many(data, *model, **options)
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
