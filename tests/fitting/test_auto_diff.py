"""diff="auto" follows a plain trend, is not decided by one value, and leaves `trend` the slope."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import jaxfi
from tests.dense import simulated

RNG = np.random.default_rng(1)
LINE = 100 + 2 * np.arange(30) + RNG.normal(size=30)
WALKS = RNG.normal(size=(6, 120)).cumsum(axis=1)
TIME = np.arange(1.0, 121)
GDP = 100 * np.log(sm.datasets.macrodata.load_pandas().data["realgdp"])

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


@pytest.mark.parametrize("method", ["exact", "mpl", "whittle", "css"])
def test_a_noisy_line_goes_on(method):
    np.testing.assert_allclose(jaxfi.ARFIMA(LINE).fit(method).forecast(5), 160 + 2 * np.arange(5), atol=1.5)


def test_a_trend_is_followed_even_if_d_is_far_from_one_half():
    y = 0.007 * np.arange(500) + np.random.default_rng(0).normal(size=500)
    assert not jaxfi.fit_many([y], diff=0).flags["nonstationary"].item()
    assert jaxfi.ARFIMA(y).fit().forecast(100).iloc[-1] == pytest.approx(4.2, abs=0.3)


def test_an_exact_line_goes_on_with_a_warning():
    with pytest.warns(jaxfi.JaxfiWarning, match="exactly a straight line"):
        result = jaxfi.ARFIMA(np.arange(4.0, 84, 2)).fit()
    np.testing.assert_allclose(result.get_forecast(3).conf_int(), [[84, 84], [86, 86], [88, 88]])
    assert "straight line" in str(result.summary())


def test_long_memory_is_seldom_taken_for_a_trend():
    many = jaxfi.fit_many(simulated(jaxfi.Params(0.3), 120, 400), progress=False)
    assert (many.diff > 0).mean() < 0.03


@pytest.mark.parametrize(
    "y",
    [
        np.r_[500, np.random.default_rng(0).poisson(5, 35)],
        np.r_[9000, 400, np.zeros(30)],
        np.r_[np.zeros(30), 2, 90],
    ],
)
def test_one_value_does_not_decide_and_is_named(y):
    with pytest.warns(jaxfi.JaxfiWarning, match=f"One value, {y.max():g} at {y.argmax()}, outweighs"):
        result = jaxfi.ARFIMA(y).fit()
    assert result.params.equals(jaxfi.ARFIMA(y, diff=0).fit().params)
    assert jaxfi.select_order(y, 0, 0).best.diff == 0


def test_one_value_does_not_hide_a_random_walk_and_each_remedy_works():
    y, spike = WALKS[0] + 1e3 * (TIME == 60), TIME == 60
    many = jaxfi.fit_many([y, WALKS[1], np.where(spike, np.nan, y)])
    assert (many.diff.tolist(), many.flags["outlier"].tolist()) == ([1, 1, 1], [True, False, False])
    assert not jaxfi.fit_many([y], exog=spike).flags["outlier"].item()


def test_trend_is_the_slope_and_nothing_is_quadratic(tmp_path):
    result, drifting = jaxfi.ARFIMA(GDP, trend="ct").fit(), jaxfi.ARFIMA(GDP, diff=1).fit()
    assert result.params["trend"] == result.params["drift"] == pytest.approx(drifting.params["drift"])
    assert (result.bse["trend"], result.aic) == pytest.approx((drifting.bse["drift"], drifting.aic))
    result.save(tmp_path / "gdp.jaxfi")
    loaded, held = (
        jaxfi.load(tmp_path / "gdp.jaxfi"),
        jaxfi.ARFIMA(GDP, trend="ct", fixed=result.params).fit(),
    )
    assert str(loaded.summary()) == str(result.summary())
    chosen = jaxfi.select_order(GDP, 0, 0, trend="ct", fractional=True).best
    for same in (result, loaded, held, result.apply(GDP), chosen, chosen.apply(GDP, refit=True)):
        np.testing.assert_allclose(same.forecast(30), drifting.forecast(30))


def test_an_explicit_diff_keeps_the_trend_of_the_differences():
    result = jaxfi.ARFIMA(GDP, trend="ct", diff=1, fixed={"d": 1}).fit()
    np.testing.assert_allclose(
        result.params[["trend", "drift"]], np.polyfit(np.arange(1, 203), np.diff(GDP), 1)
    )


def test_a_panel_has_slopes_whatever_each_series_needed():
    panel = np.array([simulated(jaxfi.Params(d), 120) for d in (0.1, 1.0, 2.0)]) + 3 * TIME
    many = jaxfi.fit_many(panel, trend="ct")
    assert many.diff.tolist() == [0, 1, 2]
    np.testing.assert_allclose(many.params["trend"], [3, 3, np.polyfit(TIME, panel[2], 1)[0]], atol=0.3)
    assert many.bse["trend"].notna().tolist() == [True, True, False]
    assert many[2].llf == pytest.approx(jaxfi.ARFIMA(panel[2], diff=2, trend="n").fit().llf)


@pytest.mark.parametrize("options", [{"method": "mpl"}, {"method": "whittle"}, {"dist": "t"}], ids=str)
def test_second_differences_get_no_drift(options):
    y = simulated(jaxfi.Params(2.0), 120)
    auto, plain = jaxfi.fit_many([y], **options)[0], jaxfi.fit_many([y], diff=2, trend="n", **options)[0]
    assert auto.params["drift"] == 0
    np.testing.assert_allclose([*auto.params[1:], auto.aic], [*plain.params, plain.aic], rtol=1e-4)
    assert any("quadratic" in note for note in auto.notes)


def test_seasonal_differences_leave_trend_the_slope():
    y = simulated(jaxfi.Params(0.0), 120).reshape(-1, 4).cumsum(axis=0).ravel() + 2 * TIME
    result = jaxfi.ARFIMA(y, trend="ct", seasonal=(0, 1, 0, 4)).fit()
    assert result.params["trend"] == result.params["drift"] / 4 == pytest.approx(2, abs=0.1)


def test_a_time_trend_among_the_regressors_takes_the_place_of_the_drift():
    exog = [pd.DataFrame({"x": x}) for x in [TIME] * 5 + [np.cos(TIME)]]
    many, plain = jaxfi.fit_many(WALKS, exog=exog), jaxfi.fit_many(WALKS)
    assert (many.diff == 1).all()
    np.testing.assert_allclose(many.params[["x", "d"]][:5], plain.params[["drift", "d"]][:5], rtol=1e-6)
    assert (many.params["drift"] == 0).tolist() == [True] * 5 + [False]
    explicit = jaxfi.ARFIMA(WALKS[0], exog=TIME, diff=1).fit()
    np.testing.assert_allclose(explicit.forecast(2, exog=[121, 122]), plain[0].forecast(2))


NOISE = 5 + np.random.default_rng(0).normal(size=40) / 2


@pytest.mark.parametrize(
    "y",
    [
        np.r_[500, np.nan, NOISE],
        np.r_[NOISE, [np.nan] * 3, 500],
        np.r_[NOISE, np.nan, np.nan, 500, np.nan, NOISE],
    ],
)
def test_a_gap_does_not_hide_the_value_beside_it(y):
    with pytest.warns(jaxfi.JaxfiWarning, match=f"One value, 500 at {np.nanargmax(y)}"):
        assert jaxfi.ARFIMA(y).fit().diff == 0


def test_a_jump_is_named_as_one_and_its_remedy_works():
    step = np.arange(40) >= 2
    with pytest.warns(jaxfi.JaxfiWarning, match="One jump, to .* at 2,.*steps from 0 to 1"):
        jaxfi.ARFIMA(NOISE - 500 * step).fit()
    assert not jaxfi.fit_many([NOISE - 500 * step], exog=step).flags["outlier"].item()


def test_a_fixed_slope_is_differenced_like_a_free_one_and_can_be_tested():
    free, flat = (jaxfi.ARFIMA(GDP, trend="ct", fixed=fixed).fit() for fixed in (None, {"trend": 0}))
    drifting, still = (jaxfi.ARFIMA(GDP, diff=1, trend=trend).fit() for trend in "cn")
    assert free.lr_test(flat).statistic == pytest.approx(2 * (drifting.llf - still.llf))


def test_order_selection_continues_an_exact_line():
    np.testing.assert_allclose(jaxfi.select_order(2 * TIME, 0, 0).best.forecast(2), [242, 244])


def test_time_as_a_regressor_raises_the_doubts_of_a_trend():
    for y in (WALKS[0], np.diff(WALKS[0], prepend=0)):
        assert jaxfi.fit_many([y], exog=TIME).flags.equals(jaxfi.fit_many([y], trend="ct").flags)
    assert any("interval for x1" in note for note in jaxfi.ARFIMA(WALKS[0], exog=TIME).fit().notes)
