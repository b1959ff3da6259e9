import json
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi import ARFIMA, InputError
from jaxfi.data.long_table import LongColumns
from jaxfi.data.many_error_bars import with_error_bars
from jaxfi.data.many_series import collect
from tests.dense import drawn, fractional_acvf
from tests.stations import MONTHS, covariance, gls, predicted

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
ERRORS = pd.Series(np.random.default_rng(0).uniform(0.1, 1.5, 120), MONTHS)
Y = (drawn(fractional_acvf(0.3, 120)) + ERRORS * np.random.default_rng(1).normal(size=120)).mask(
    MONTHS == "2003-01-01"
)


@pytest.fixture(scope="module")
def result():
    return ARFIMA(Y, diff=0, errors=ERRORS.dropna()[::-1]).fit()


def test_the_likelihood_is_the_dense_one(result):
    beta, _, loglik = gls(covariance(result.params, errors=ERRORS), Y, np.ones((120, 1)))
    assert [result.params["const"], result.llf] == pytest.approx([beta[0], loglik], abs=1e-5)
    assert result.params["sigma2.errors"] == 1


def test_new_rows_bring_their_own(result):
    new = pd.Series([2.0, np.nan, -1.0], pd.date_range("2010-02", periods=3, freq="MS"))
    longer = result.append(new, errors=[0.2, np.nan, 3.0])
    y, errors = np.r_[Y, np.nan, new, np.nan], np.r_[ERRORS, 0, 0.2, 0, 3.0, 0]
    means, variances = predicted(
        covariance(result.params, 125, errors), y, np.full(125, result.params["const"])
    )
    forecast = longer.get_forecast(1)
    assert [forecast.predicted_mean.item(), forecast.var_pred_mean.item()] == pytest.approx(
        [means[-1], variances[-1]], abs=1e-5
    )
    for call in (result.append, result.apply):
        with pytest.raises(InputError, match="pass those of the new values as errors="):
            call(new)
    with pytest.raises(InputError, match="fitted without error bars"):
        ARFIMA(Y, diff=0).fit().append(new, errors=1.0)


def test_a_file_and_a_pickle_keep_them(result, tmp_path):
    result.save(tmp_path / "fit")
    with zipfile.ZipFile(tmp_path / "fit") as archive:
        assert json.loads(archive.read("jaxfi.json"))["version"] == 7
    for other in (jaxfi.load(tmp_path / "fit"), pickle.loads(pickle.dumps(result))):
        assert other.model.errors.equals(ERRORS.where(Y.notna()))
        assert other.forecast(1).equals(result.forecast(1))


@pytest.mark.parametrize(
    ("errors", "message"),
    [
        (ERRORS.mask(MONTHS == "2005-06-01", -1), r"at 2005-06-01 is negative \(-1\)"),
        (ERRORS.mask(MONTHS == "2005-06-01", np.inf), "at 2005-06-01 is infinite"),
        (ERRORS.drop(pd.Timestamp("2005-06-01")), "at 2005-06-01 is missing"),
        (ERRORS.shift(500, "MS"), "not aligned"),
        (np.ones(119), "has 120 rows"),
        (True, "standard error for each value"),
    ],
)
def test_a_bad_error_bar_is_named(errors, message):
    for call in (ARFIMA, jaxfi.Trend, jaxfi.find_breaks):
        with pytest.raises(InputError, match=message):
            call(Y, errors=errors)


def layouts():
    wide, bars = (pd.DataFrame({"a": one, "b": 2 * one}).rename_axis("ds") for one in (Y, ERRORS))
    long = wide.melt(var_name="unique_id", value_name="y", ignore_index=False).reset_index()
    yield wide, bars[["b", "a"]]
    yield wide, bars.to_numpy()
    yield wide.to_numpy().T, bars.to_numpy().T
    yield dict(wide), dict(bars)
    yield [wide["a"], wide["b"]], [bars["a"], bars["b"]]
    yield long.assign(sigma=bars.melt()["value"])[::-1].sort_values("unique_id"), "sigma"


@pytest.mark.parametrize(("data", "errors"), list(layouts()))
def test_a_panel_takes_them_in_its_own_layout(data, errors):
    panel = with_error_bars(collect(data, None, LongColumns()), errors, data, LongColumns()).panel
    np.testing.assert_array_equal(panel.errors, np.outer([1, 2], ERRORS.where(Y.notna())))


def test_a_grid_takes_them_on_any_of_its_dimensions():
    xarray = pytest.importorskip("xarray")
    grid = xarray.DataArray([Y, Y], {"cell": [0, 1], "time": MONTHS})
    errors = xarray.DataArray(ERRORS.rename_axis("time"))
    for given, sizes in ((errors, [1, 1]), (errors * (1 + grid.cell), [1, 2])):
        panel = with_error_bars(collect(grid, None, LongColumns()), given, grid, LongColumns()).panel
        np.testing.assert_array_equal(panel.errors, np.outer(sizes, ERRORS.where(Y.notna())))


def test_in_a_panel_a_bad_one_spoils_only_its_series(result):
    many = jaxfi.fit_many({"good": Y, "bad": Y}, diff=0, errors={"good": ERRORS, "bad": -ERRORS})
    assert "The error bar at 2000-01-01 is negative" in many.status["bad"]
    assert many.params.loc["bad"].isna().all()
    assert many["good"].llf == pytest.approx(result.llf)
    assert many["good"].forecast(1).item() == pytest.approx(result.forecast(1).item())
    assert many.forecast(1)["mean"][0] == pytest.approx(result.forecast(1).item())


def test_studies_that_would_drop_them_refuse(result):
    studies = [
        lambda: jaxfi.select_order(Y, errors=ERRORS),
        lambda: jaxfi.backtest(Y, {"model": {"errors": ERRORS}}),
        lambda: jaxfi.backtest(Y, {"model": result}),
        lambda: jaxfi.monte_carlo(0, jaxfi.Params(d=0.2), 50, {"rule": {"errors": 0.5}}, replications=2),
    ]
    for study in studies:
        with pytest.raises(InputError, match="cannot take error bars"):
            study()


@pytest.mark.slow
def test_a_search_for_breaks_discounts_values_with_large_error_bars():
    doubtful = (np.arange(120) >= 60) & (np.arange(120) < 75)
    y = Y + 15 * doubtful
    assert len(jaxfi.find_breaks(y, draws=200).dates) == 2
    assert jaxfi.find_breaks(y, draws=200, errors=ERRORS.mask(doubtful, 100)).dates == []
