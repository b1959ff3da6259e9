import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

import jaxfi
from jaxfi.memory.seasons import without_season

pytestmark = pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")
N = 240
TIME = np.arange(N)
SEASON = 2 * np.cos(np.pi * TIME / 6) + 1.0 * (TIME % 12 == 3)
ESTIMATORS = ["exact_local_whittle", "local_whittle", "gph", "shea", "janacek", "dfa", "rescaled_range"]


@pytest.fixture(scope="module")
def y():
    return np.asarray(jaxfi.simulate(jax.random.key(1), jaxfi.Params(d=0.25), N), float)


def anomalies_of(y):
    return y - pd.Series(y).groupby(np.arange(len(y)) % 12).transform("mean").to_numpy()


@pytest.mark.parametrize("period", [12, 7, 11.5])
def test_the_season_is_that_of_least_squares_beside_a_line(y, period):
    terms = (
        jaxfi.fourier_terms(N, period, 5) if period % 1 else jaxfi.seasonal_dummies(N, period)
    ).to_numpy()
    season = terms @ np.linalg.lstsq(np.column_stack([terms, TIME, np.ones(N)]), y + TIME)[0][:-2]
    assert_allclose(without_season(y + TIME, period), y + TIME - season + season.mean(), atol=1e-9)


@pytest.mark.parametrize("name", [*ESTIMATORS, "lo_test", "qu_test"])
def test_a_season_is_a_warning_whose_remedy_undoes_it(y, name):
    method, field = getattr(jaxfi, name), "statistic" if "test" in name else "d"
    with pytest.warns(jaxfi.JaxfiWarning) as caught:
        spoilt = method(y + 3 * SEASON, **({"m": 30} if name in ("gph", "shea") else {}))
    assert any("give period=12" in str(one.message) for one in caught)
    assert spoilt.flags["cycle"].item()
    found = getattr(method(y + 3 * SEASON, period=12), field)
    assert found == pytest.approx(getattr(method(y, period=12), field), abs=1e-7)
    assert found == pytest.approx(getattr(method(y), field), abs=0.1)


def test_the_warning_gives_d_without_the_season(y):
    with pytest.warns(jaxfi.JaxfiWarning, match=f"with which d is {jaxfi.local_whittle(y, period=12).d:.3f}"):
        jaxfi.local_whittle(y + SEASON)


def test_a_cycle_far_outside_the_band_is_no_warning(y):
    assert not jaxfi.local_whittle(y + (-1.0) ** TIME).notes


def test_anomalies_and_a_period_leave_out_the_seasonal_ordinates(y):
    j = np.setdiff1d(np.arange(1, 46), [20, 40])
    power, freqs = np.abs(np.fft.fft(y))[j] ** 2, 2 * np.pi * j / N
    whittle = minimize_scalar(
        lambda d: np.log(np.mean(power * freqs ** (2 * d))) - 2 * d * np.log(freqs).mean()
    ).x
    regressor = -np.log(4 * np.sin(freqs / 2) ** 2)
    for data, options in ((anomalies_of(y + SEASON), {}), (y + SEASON, {"period": 12})):
        assert jaxfi.local_whittle(data, m=45, **options).d == pytest.approx(whittle, abs=1e-6)
        found = jaxfi.gph(data, m=45, **options)
        assert found.d == pytest.approx(np.polyfit(regressor, np.log(power), 1)[0])
        assert (found.se, found.m) == (pytest.approx(np.pi / np.sqrt(6 * 43 * regressor.var())), 45)
    assert jaxfi.gph(anomalies_of(y).round(2), m=45).d == pytest.approx(found.d, abs=0.005)
    for method in (jaxfi.exact_local_whittle, jaxfi.janacek):
        assert method(anomalies_of(y)).d == pytest.approx(method(y, period=12).d, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("n", "period", "d"), [(245, 12, 0.3), (245, 12, 1.0), (1900, 365.25, 0.3)])
def test_estimates_stay_unbiased_and_honest_when_cycles_are_not_whole(n, period, d):
    panel = np.asarray(jaxfi.simulate(jax.random.key(0), jaxfi.Params(d), n, (1000,)), float)
    found = jaxfi.exact_local_whittle(panel + 10 * np.sin(2 * np.pi * np.arange(n) / period), period=period)
    assert found.d.mean() == pytest.approx(jaxfi.exact_local_whittle(panel).d.mean(), abs=0.012)
    assert found.d.std() == pytest.approx(found.se.mean(), rel=0.15)


@pytest.mark.slow
def test_a_period_works_under_jit_and_in_the_forecasts_of_fgn(y):
    traced = jax.jit(lambda x: jaxfi.local_whittle(x, period=12).d)(np.float32(y + SEASON))
    assert traced == pytest.approx(jaxfi.local_whittle(y, period=12).d, abs=1e-3)
    plain, seasonal = (jaxfi.fit_fgn(one, method="whittle", period=12) for one in (y, y + SEASON))
    assert_allclose(seasonal.forecast(12) - plain.forecast(12), SEASON[:12], atol=1e-6)


@pytest.mark.parametrize(
    ("period", "message"),
    [(100, "needs 3 whole cycles"), (1, "such as 12"), ("M", "such as 12"), (np.nan, "such as 12")],
)
def test_an_impossible_period_is_refused(y, period, message):
    with pytest.raises(jaxfi.InputError, match=message):
        jaxfi.local_whittle(y, period=period)


def test_a_series_that_is_only_a_season_has_no_estimate():
    with pytest.raises(jaxfi.InputError, match="season may have left nothing"):
        jaxfi.dfa(np.tile(np.random.default_rng(0).normal(size=12), 20), period=12)


def test_a_season_that_changes_is_told_from_a_new_cycle(y):
    growing = pd.Series(
        y + 4 * TIME / N * np.sin(np.pi * TIME / 6), pd.period_range("2000-01", periods=N, freq="M")
    )
    for data, options in (
        (growing, {"period": 12}),
        (pd.Series(anomalies_of(growing.to_numpy()), growing.index), {}),
    ):
        with pytest.warns(jaxfi.JaxfiWarning, match=r"beside the season of 12.*\(0, 1, 1, 12\).*m=1\d"):
            jaxfi.local_whittle(data, **options)
    assert not jaxfi.local_whittle(growing, period=12, m=14).notes


def test_absent_rows_and_one_huge_value_are_warnings(y):
    dated = pd.Series(y, pd.date_range("2000-01", periods=N, freq="MS"))
    with pytest.warns(jaxfi.JaxfiWarning, match="dates skip 1.*out of step"):
        jaxfi.local_whittle(dated.drop(dated.index[100]), period=12)
    with pytest.warns(jaxfi.JaxfiWarning, match="One value or jump, at 2008-05-01, outweighs"):
        jaxfi.local_whittle(dated.mask(TIME == 100, 999))


@pytest.mark.slow
def test_of_two_seasons_the_longer_is_named():
    hours = np.arange(780)
    y = np.random.default_rng(1).normal(size=780) + sum(
        2 * np.sin(2 * np.pi * hours / period) for period in (24, 168)
    )
    with pytest.warns(jaxfi.JaxfiWarning, match="give period=168"):
        jaxfi.exact_local_whittle(y)
