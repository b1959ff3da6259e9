import warnings

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi

pytestmark = pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")
NILE = jaxfi.datasets.load("nile_flow").set_axis(range(1871, 1971))
TIME, NOISE = np.arange(120), np.random.default_rng(1).normal(size=120)


@pytest.fixture(scope="module")
def nile():
    return jaxfi.find_breaks(NILE)


def test_the_niles_flow_breaks_in_1899(nile):
    (found,) = nile.breaks.to_dict("records")
    assert nile.dates == [1899]
    assert found["kind"] == "level"
    assert found["date_lower"] < 1899 < found["date_upper"]
    assert found["size_lower"] < -250.4 < found["size_upper"] < 0
    assert nile.probabilities.sum() == pytest.approx(1)
    assert nile.probabilities.idxmax() == 1
    assert nile.date_probabilities.sum() == pytest.approx(nile.probabilities @ np.arange(6))
    assert nile.conf_int().loc["d", 0] < 0.05 < nile.params["d"] < 0.3


def test_its_regressors_give_the_dense_fit(nile):
    fit = jaxfi.ARFIMA(NILE, exog=nile.exog).fit()
    assert_allclose(
        [fit.params["d"], fit.llf, fit.params["step[1899]"]], [0.04804, -625.7201, -250.3988], atol=2e-3
    )


def test_the_summary_and_the_plot_give_the_answer_and_keep_names_as_text():
    found = jaxfi.find_breaks(NILE.rename("<b>$x_$"))
    assert "likeliest number is 1" in found.summary().notes[0]
    assert "1899" in repr(found)
    assert "<b>$x" not in found.summary().as_html()
    figure = found.plot()
    figure.canvas.draw()
    assert figure.axes[0].lines[-1].get_xdata()[0] == 1899
    plt.close(figure)


def test_units_and_the_key_change_nothing_else(nile):
    other = jaxfi.find_breaks(1e9 - 1e-3 * NILE)
    assert_allclose(other.probabilities, nile.probabilities, atol=0.01)
    assert other.breaks["size"][0] == pytest.approx(-1e-3 * nile.breaks["size"][0], rel=0.05)
    assert jaxfi.find_breaks(NILE).draws.equals(nile.draws)
    assert not jaxfi.find_breaks(NILE, key=1).draws.equals(nile.draws)


def test_three_shifts_in_white_noise_are_no_memory_even_beside_a_huge_one():
    months = pd.period_range("2000-01", periods=124, freq="M")
    y = np.r_[np.nan, np.nan, NOISE + 3.0 * ((TIME >= 30) & (TIME < 60)) + 1e4 * (TIME >= 90), np.nan, np.nan]
    found = jaxfi.find_breaks(pd.Series(y, months))
    assert found.dates == list(months[[32, 62, 92]])
    assert len(found.exog) == len(found.date_probabilities) == 124
    assert abs(found.params["d"]) < 0.2
    assert found.params["sigma2"] == pytest.approx(NOISE.var(), rel=0.1)


@pytest.mark.slow
def test_the_niles_minima_do_not_break(real_series):
    found = jaxfi.find_breaks(real_series("nile_min"))
    assert found.dates == []
    assert found.breaks.empty
    assert found.exog.shape[1] == 0
    assert found.params["d"] == pytest.approx(0.39, abs=0.03)
    assert "No shift in level" in str(found.summary())
    plt.close(found.plot())


@pytest.mark.slow
def test_a_shift_and_a_change_of_slope_are_told_apart():
    found = jaxfi.find_breaks(NOISE + 5.0 * (TIME >= 30) + 0.3 * np.maximum(TIME - 79, 0), ["slope", "level"])
    table = found.breaks
    assert table["kind"].tolist() == ["level", "slope"]
    assert list(found.exog)[2].startswith("ramp[")
    assert (table["date_lower"] <= [30, 80]).all()
    assert (table["date_upper"] >= [30, 80]).all()
    assert (table["size_lower"] < [5, 0.3]).all()
    assert (table["size_upper"] > [5, 0.3]).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"p": 1},
        *(
            {"process": one}
            for one in (jaxfi.FGN(), jaxfi.WhiteNoise(), jaxfi.Fractional() + jaxfi.WhiteNoise())
        ),
    ],
    ids=["ar", "fgn", "white", "sum"],
)
def test_any_process_finds_the_same_shift(model):
    found = jaxfi.find_breaks(NOISE + 4.0 * (TIME >= 50), **model)
    assert found.dates == [50]
    assert found.breaks["size"][0] == pytest.approx(4, abs=0.6)
    plt.close(found.plot())


@pytest.mark.slow
@pytest.mark.optimised
def test_long_memory_is_seldom_taken_for_a_break():
    for d in (0.4, 0.9):
        panel = np.asarray(jaxfi.simulate(jax.random.key(0), jaxfi.Params(d), 120, (20,)))
        with warnings.catch_warnings(action="ignore"):
            assert sum(bool(jaxfi.find_breaks(y).dates) for y in panel) <= 2


@pytest.mark.slow
def test_the_regressors_of_a_slope_bring_their_trend():
    y = NOISE + 0.1 * TIME - 0.2 * np.maximum(TIME - 59, 0)
    exog = jaxfi.find_breaks(y, "slope").exog
    alone, with_trend = (jaxfi.ARFIMA(y, exog=exog, trend=trend, diff=0).fit() for trend in ("c", "ct"))
    assert_allclose(alone.forecast(5), with_trend.forecast(5), atol=1e-4)
    with pytest.warns(jaxfi.JaxfiWarning, match="too small"):
        assert alone.t_test("trend + ramp").effect == pytest.approx(-0.1, abs=0.02)


@pytest.mark.slow
def test_a_period_allows_for_a_season():
    found = jaxfi.find_breaks(NOISE + 3.0 * (TIME >= 50) + 5 * np.sin(np.pi * TIME / 2), period=4)
    assert found.dates == [50]
    assert found.exog.shape[1] == 4


def test_a_trend_that_was_not_allowed_for_is_noted(nile):
    with warnings.catch_warnings(action="ignore"):
        assert "Compare trend='ct'" in jaxfi.find_breaks(NOISE + 0.03 * TIME).notes[-1]
    assert not nile.notes


def test_what_the_search_left_out_is_a_warning():
    with pytest.warns(jaxfi.JaxfiWarning, match=r"cycle of 12 steps.*seasonal_dummies\(y, 12\)"):
        jaxfi.find_breaks(NOISE + 1.5 * np.sin(np.pi * TIME / 6))
    with pytest.warns(jaxfi.JaxfiWarning, match="Try max_breaks=10"):
        jaxfi.find_breaks(NOISE + 20.0 * (TIME // 20 % 2))


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (NOISE[:22], {}, "too short.*Give max_breaks=3"),
        (NOISE[:9], {}, "too short.*more data"),
        (NOISE, {"kind": "variance"}, "list of both"),
        (NOISE, {"kind": []}, "list of both"),
        (NOISE, {"max_breaks": 21}, "limit is 20"),
        (NOISE, {"trend": "n"}, "'c', 'ct'"),
        (NOISE, {"p": 1, "process": jaxfi.FGN()}, "belong to the family"),
        (0 * NOISE, {}, "constant"),
        (1.0 * (TIME > 40), {}, "no noise"),
    ],
)
def test_bad_input_is_refused_in_words(y, options, message):
    with pytest.raises(jaxfi.InputError, match=message):
        jaxfi.find_breaks(y, **options)
