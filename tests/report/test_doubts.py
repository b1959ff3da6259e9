"""Where normal intervals fail, the result says so and names the remedy."""

import numpy as np
import pytest

import jaxfi
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def test_a_short_trend_and_a_weak_d_get_notes_and_a_long_series_none():
    y = simulated(jaxfi.Params(0.2, [0.4]), 500)
    assert any("interval for d" in note and "bayes" in note for note in jaxfi.ARFIMA(y, p=1).fit().notes)
    trending = jaxfi.ARFIMA(y[:150], trend="ct").fit()
    assert any("interval for trend" in note and "bayes" in note for note in trending.notes)
    with pytest.warns(jaxfi.JaxfiWarning, match="too small.*bayes"):
        trending.wald_test("trend")
    assert jaxfi.ARFIMA(simulated(jaxfi.Params(0.2), 500)).fit().notes == []


@pytest.mark.slow
def test_fits_with_no_doubt_cover_d():
    cells = [
        (0.2, [], 100),
        (0.2, [], 500),
        (0.8, [], 500),
        (0.2, [0.4], 500),
        (0.8, [0.4], 500),
        (0.2, [0.4], 2000),
    ]
    covered = []
    for d, ar, n in cells:
        many = jaxfi.fit_many(simulated(jaxfi.Params(d, ar), n, 300), p=len(ar), progress=False)
        limits = many.conf_int()["d"][~many.flags.any(axis=1)]
        covered += list((limits["lower"] < d) & (d < limits["upper"]))
    assert len(covered) > 600
    assert np.mean(covered) > 0.9


def test_a_sparse_series_is_no_case_for_the_rescaled_range():
    rng = np.random.default_rng(0)
    with pytest.warns(jaxfi.JaxfiWarning, match="most values are the same.*local_whittle"):
        jaxfi.rescaled_range((rng.random(1000) < 0.02) * rng.normal(size=1000))
