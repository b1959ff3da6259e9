import cftime
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import jaxfi

MONTHS = pd.date_range("2000-01-31", periods=100, freq="ME")
NOISE = np.random.default_rng(0).normal(size=100)


@pytest.mark.parametrize(
    ("index", "date"),
    [
        *(
            (MONTHS, date)
            for date in (
                "2001",
                2001,
                "2001-01",
                "2001-01-31",
                "2001Q1",
                pd.Period("2001Q1"),
                MONTHS[12].date(),
            )
        ),
        *((MONTHS.to_period(), date) for date in ("2001-01-15", 2001, pd.Period("2001-01"))),
        (MONTHS.tz_localize("Asia/Tokyo"), "2001"),
        (MONTHS.strftime("%Y-%m-%d"), "2001-01-31"),
        (pd.Index(MONTHS.year * 100 + MONTHS.month), 200101),
        (pd.Index([cftime.DatetimeNoLeap(one.year, one.month, 15) for one in MONTHS]), "2001-01"),
        (pd.RangeIndex(100), 12),
        (pd.RangeIndex(1900, 2100, 2), "1923"),
        (pd.Index([f"core {at}" for at in range(100)]), "core 12"),
    ],
)
def test_a_date_is_read_as_the_series_holds_its_times(index, date):
    assert jaxfi.steps(index, date).to_numpy()[:, 0].tolist() == [0] * 12 + [1] * 88
    assert jaxfi.ramps(index, [date]).to_numpy()[10:15, 0].tolist() == [0, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("dates", "message"),
    [
        ("1999", "no values before it.*2000-01-31 to 2008-04-30"),
        (MONTHS[0], "no values before"),
        ("2030", "no values after"),
        ("soon", "not like the series' labels"),
        (12, "not like the series' labels"),
        (None, "not like the series' labels"),
        (["2001-01-02", "2001-01-03"], "Give it once"),
    ],
)
def test_a_date_outside_the_sample_is_refused(dates, message):
    with pytest.raises(jaxfi.InputError, match=message):
        jaxfi.steps(MONTHS, dates)


@pytest.fixture(scope="module")
def broken():
    y = pd.Series(NOISE + 3.0 * (np.arange(100) >= 30) + 0.1 * np.maximum(np.arange(100) - 59, 0), MONTHS)
    return jaxfi.ARFIMA(y, trend="ct", exog=jaxfi.steps(y, MONTHS[30]).join(jaxfi.ramps(y, MONTHS[60])))


def test_they_extend_themselves_into_forecasts_and_new_rows(broken):
    result, future = broken.fit(), np.array([[1, 41], [1, 42], [1, 43]])
    assert result.forecast(3).equals(result.forecast(3, exog=future))
    assert result.append([7.0, 7.5]).model.exog.to_numpy()[-2:].tolist() == future[:2].tolist()
    undone = result.forecast(3) - result.forecast(3, exog=future - [1, 0])
    assert_allclose(undone, result.params.iloc[2])


def test_their_pvalues_get_the_doubt_of_a_trends(broken):
    assert any("same goes for step[2002-07-31], ramp[" in note for note in broken.fit().notes)
    time = np.arange(100)
    for regressor, is_slow in (
        (time > 50, True),
        (np.maximum(time - 80, 0), True),
        (time == 50, False),
        (NOISE[::-1], False),
    ):
        assert jaxfi.fit_many([NOISE], exog=1.0 * regressor).flags["unreliable_slope"].item() == is_slow


def test_t_test_gives_the_slope_after_a_break(broken):
    result, weights = broken.fit(), np.array([0, 1, 0, 1, 0, 0])
    with pytest.warns(jaxfi.JaxfiWarning, match="too small"):
        slope, both = result.t_test("trend + ramp = 0.05"), result.t_test("trend + ramp, 2 * step = 1")
    effect, sd = weights @ result.params, np.sqrt(weights @ result.cov_params() @ weights)
    assert_allclose(
        [slope.effect, slope.sd, slope.pvalue], [effect, sd, 2 * norm.sf(abs(effect - 0.05) / sd)]
    )
    assert_allclose(slope.conf_int(0.1), [norm.interval(0.9, effect, sd)])
    assert_allclose(both.effect, [effect, 2 * result.params.iloc[2]])
    assert both.summary_frame().index[1] == "2 * step[2002-07-31] = 1"


def test_a_posteriors_t_test_uses_its_draws(broken):
    result = broken.fit("bayes")
    found, sums = result.t_test("trend + ramp"), result.draws.iloc[:, [1, 3]].sum(axis=1)
    assert_allclose([found.effect, *found.conf_int().iloc[0]], sums.quantile([0.5, 0.025, 0.975]))


@pytest.mark.filterwarnings("ignore:1 of 2 series")
def test_a_series_that_ends_before_a_step_spoils_no_other_forecast():
    table = pd.DataFrame({"whole": NOISE, "early": np.where(np.arange(100) < 70, NOISE, np.nan)}, MONTHS)
    found = jaxfi.fit_many(table, exog=jaxfi.steps(table, MONTHS[80])).forecast(2)["mean"]
    alone = jaxfi.ARFIMA(table["whole"], exog=jaxfi.steps(table, MONTHS[80])).fit().forecast(2)
    assert_allclose(found, [*alone, *jaxfi.ARFIMA(NOISE[:70]).fit().forecast(2)], atol=1e-4)


def test_a_category_that_is_called_step_is_no_break():
    step = pd.DataFrame({"step": pd.Categorical(np.arange(100) % 2)})
    result = jaxfi.ARFIMA(NOISE, exog=step).fit()
    low, high = (result.forecast(1, exog=step[at : at + 1].reset_index(drop=True)).item() for at in (0, 1))
    assert high - low == pytest.approx(result.params["step[1 vs 0]"])
