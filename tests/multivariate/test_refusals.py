"""Data and options that the joint models cannot use."""

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi import FCVAR, VARFIMA, InputError

MONTHS = pd.date_range("2000", periods=90, freq="MS")
Y = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 3)).cumsum(axis=0), MONTHS, list("abc"))
DATA = {
    "'a', 'b', 'spread' are collinear": Y.assign(spread=Y["a"] - Y["b"] + 1),
    "different calendars: most values of 'b'": {"a": Y["a"], "b": Y["b"].resample("QS").mean()},
    "different calendars: most values of 'a'": [Y["a"], Y["b"].set_axis(MONTHS + pd.offsets.MonthEnd())],
    "different calendars. Put": {"a": Y["a"], "b": Y["b"].to_period()},
    "values in only 0 of the same rows": {"a": Y["a"][:40], "b": Y["b"][50:]},
    "to 12 series, not 13": np.random.default_rng(0).normal(size=(200, 13)),
    "'c' is empty or never varies": Y.assign(c=1.0),
    "'t' is a straight line": Y.assign(t=np.arange(90)),
    "infinite": Y.assign(c=Y["c"].where(Y.index != MONTHS[3], np.inf)),
    "repeat a name": Y.set_axis(list("aab"), axis=1),
    "not in order": Y[::-1],
    "not numeric.*leave it out": Y.assign(c="text"),
    r"begin with .set_index\('when'\)": Y[::-1].reset_index(names="when"),
    r"'DATE' look like times": Y.assign(DATE=MONTHS.year * 100 + MONTHS.month),
    r"set_index\(\['year', 'month'\]\)": Y.assign(year=MONTHS.year, month=MONTHS.month),
}


@pytest.mark.parametrize(
    "method", [VARFIMA, FCVAR, jaxfi.cointegration_rank, lambda y: jaxfi.local_whittle(y, joint=True)]
)
@pytest.mark.parametrize("message", DATA)
def test_data(method, message):
    with pytest.raises(InputError, match=message):
        method(DATA[message])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: VARFIMA(Y[:20], p=2), "too few values for the parameters"),
        (lambda: FCVAR(Y[:20], lags=2), "too few values for the parameters"),
        (lambda: VARFIMA(Y, diff=2), "second difference"),
        (lambda: VARFIMA(Y, diff=0, fixed={"d.a": 1}), "impossible with diff=0"),
        (lambda: VARFIMA(Y, fixed={"ar.L1.a.b": 0}), "can hold only"),
        (lambda: FCVAR(Y, fixed={"beta1.a": 0}), "give restrictions="),
        (lambda: FCVAR(Y, 0, 1, restrictions="alpha.a = 0, d=1").fit(), "give fixed="),
        (lambda: FCVAR(Y, hold_back=85), "lower hold_back"),
        (lambda: FCVAR(Y, rank=4), "at most that many"),
        (lambda: FCVAR(Y, fixed={"b": 0.5}), "b='free'"),
        (lambda: FCVAR(Y, restrictions="beta.a = 0"), "Give rank=1"),
        (lambda: FCVAR(Y, 0, 1, restrictions="beta.a = 0, beta.a = 1").fit(), "contradict"),
        (lambda: FCVAR(Y, 0, 3, restrictions="alpha.a = 0").fit(), "fewer than 3 relations"),
        (lambda: FCVAR(Y, 0, 1, restrictions="beta.q = 0").fit(), "no parameter 'beta.q'"),
        (lambda: FCVAR(Y.drop(MONTHS[5]).asfreq("MS")), "'a' is missing at 2000-06-01.*VARFIMA"),
        (lambda: jaxfi.local_whittle(Y, joint=True, window=50), "no noise, window"),
    ],
)
def test_options(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_series_that_are_only_named_like_times_are_taken():
    assert FCVAR(Y.set_axis(["day", "month", "year"], axis=1)).endog.shape == Y.shape


@pytest.mark.parametrize(
    ("call", "message"),
    [(lambda: FCVAR(Y, k_ar_diff=1), "Write lags="), (lambda: VARFIMA(Y).fit(maxlags=4), "p=2")],
)
def test_the_arguments_of_statsmodels_get_a_remedy(call, message):
    with pytest.raises(TypeError, match=message):
        call()
