import pickle

import jax
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxfi
from tests.memory.oracles import fractional_noise, periodogram

X = fractional_noise(0.2, 300, 3)
FRAME = pd.DataFrame(X.T, columns=["a", r"$\oops$", "c"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_interval_and_z_test():
    result = jaxfi.gph(X[0])
    np.testing.assert_allclose(result.conf_int(0.1), stats.norm.interval(0.9, result.d, result.se))
    z = (result.d - 0.1) / result.se
    expected = {
        "two-sided": 2 * stats.norm.sf(abs(z)),
        "greater": stats.norm.sf(z),
        "less": stats.norm.cdf(z),
    }
    for alternative, pvalue in expected.items():
        test = result.test(0.1, alternative=alternative)
        assert (test.statistic, test.pvalue) == pytest.approx((z, pvalue), rel=1e-12)
    assert f"d = {result.d:.4g}" in repr(result)


def test_only_estimates_from_frequencies_print_their_number():
    assert "m = 17" in repr(jaxfi.gph(X[0]))
    assert "m = " not in repr(jaxfi.dfa(X[0]))


def test_a_frame_is_labelled_by_column():
    many, one = jaxfi.gph(FRAME), jaxfi.gph(FRAME["c"])
    assert many.hurst["c"] == pytest.approx(one.d + 0.5)
    assert many.test().pvalue["c"] == pytest.approx(one.test().pvalue)
    np.testing.assert_allclose(many.conf_int().loc["c"], one.conf_int())
    np.testing.assert_allclose(many.to_frame().loc["c"], [one.d, one.se, *one.conf_int(), 17])
    assert jaxfi.lo_test(FRAME).to_frame().index.equals(FRAME.columns)
    assert repr(pickle.loads(pickle.dumps(many))) == repr(many)


def test_a_traced_result_has_intervals_and_tests_but_no_plots():
    def summarise(x):
        result = jaxfi.gph(x)
        return result, result.conf_int(), result.test().pvalue

    result, interval, pvalue = jax.jit(summarise)(X)
    np.testing.assert_allclose(interval, jaxfi.gph(X).conf_int(), atol=1e-5)
    np.testing.assert_allclose(pvalue, jaxfi.gph(X).test().pvalue, atol=1e-5)
    with pytest.raises(jaxfi.InputError, match="jit or vmap"):
        result.plot_periodogram()


def test_periodogram_plot_shows_the_regression_and_keeps_names_as_text():
    ax = jaxfi.gph(FRAME).plot_periodogram(column=r"$\oops$")
    ax.figure.canvas.draw()  # As mathtext the name would raise here.
    assert ax.get_title().startswith(r"$\oops$")
    _, points, line = ax.lines
    np.testing.assert_allclose(points.get_ydata(), np.log(periodogram(X[1], 17)[1]))
    np.testing.assert_allclose(np.polyfit(*line.get_data(), 1), np.polyfit(*points.get_data(), 1))


@pytest.mark.parametrize(
    "name",
    ["gph", *(pytest.param(n, marks=pytest.mark.slow) for n in ("local_whittle", "exact_local_whittle"))],
)
def test_bandwidth_plot_shows_the_estimate_at_each_bandwidth(name):
    estimator = getattr(jaxfi, name)
    ax = estimator(X).plot_bandwidth(column=2)
    m, d = ax.lines[0].get_xydata()[20]
    expected = estimator(X[2], m=int(m))
    assert d == pytest.approx(expected.d, abs=1e-8)
    band = ax.collections[0].get_paths()[0].vertices
    np.testing.assert_allclose(np.unique(band[band[:, 0] == m, 1]), expected.conf_int(), atol=1e-8)


def test_plots_refuse_what_they_cannot_draw():
    with pytest.raises(jaxfi.InputError, match="column="):
        jaxfi.gph(FRAME).plot_periodogram()
    with pytest.raises(jaxfi.InputError, match="no series 'z'"):
        jaxfi.gph(FRAME).plot_periodogram(column="z")
    with pytest.raises(jaxfi.InputError, match="impossible"):
        jaxfi.gph(X[0]).plot_bandwidth(bandwidths=[10, 200])
    with pytest.raises(jaxfi.InputError, match="no bandwidth"):
        jaxfi.janacek(X[0]).plot_bandwidth()


def test_both_hurst_exponents_have_names_and_the_result_says_which_applies():
    path = np.asarray(jaxfi.simulate_fbm(jax.random.key(0), 0.1, 4096), float)
    found = jaxfi.exact_local_whittle(path)
    assert (found.hurst_of_path, found.hurst_reading) == (pytest.approx(0.1, abs=0.03), "path")
    with pytest.warns(jaxfi.JaxfiWarning, match="hurst_of_path"):
        assert found.hurst == found.hurst_of_noise == found.d + 0.5
    assert jaxfi.exact_local_whittle(np.random.default_rng(0).normal(size=4096)).hurst_reading == "noise"


def test_rolling_estimates_are_those_of_each_window_and_a_gap_spoils_only_its_own():
    y = pd.Series(
        np.random.default_rng(0).normal(size=210), pd.period_range("2000-01", periods=210, freq="M")
    )
    found = jaxfi.local_whittle(y, window=100, step=50)
    assert found.d.to_dict() == pytest.approx(
        {y.index[end - 1]: jaxfi.local_whittle(y[end - 100 : end]).d for end in (110, 160, 210)}
    )
    with pytest.warns(jaxfi.JaxfiWarning, match="NaN for the window that ends at 2009-02"):
        assert jaxfi.local_whittle(y.mask(np.arange(210) == 20), window=100, step=50).d.isna().tolist() == [
            True,
            False,
            False,
        ]
    both = jaxfi.local_whittle(pd.DataFrame({"$a_$": y, "b": -y}), window=100, step=50)
    assert both.d["b"].to_numpy() == pytest.approx(found.d.to_numpy())
    for ax in (found.plot(), both.plot()):
        ax.figure.canvas.draw()
        assert ax.lines[-1].get_ydata() == pytest.approx(found.d.to_numpy())
    for options, message in (
        ({"window": 300}, "longer than the series"),
        ({"window": 5}, "Each window of 5"),
        ({"step": 5}, "window="),
    ):
        with pytest.raises(jaxfi.InputError, match=message):
            jaxfi.local_whittle(y, **options)
