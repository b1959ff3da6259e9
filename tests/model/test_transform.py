"""Fits on logarithms and Box-Cox scales, with forecasts in the series' own units."""

import json
import zipfile

import numpy as np
import pytest
from scipy import special, stats

import jaxfi
from jaxfi import ARFIMA, InputError

Y = jaxfi.datasets.load("nile_flow") / 100


@pytest.mark.parametrize("transform", ["log", 0.5, 1.5])
def test_forecasts_are_those_of_the_transformed_series_carried_back(transform):
    power = 0 if transform == "log" else transform
    plain, result = (
        ARFIMA(special.boxcox(Y, power), diff=0).fit(),
        ARFIMA(Y, diff=0, transform=transform).fit(),
    )
    np.testing.assert_allclose(result.params, plain.params, 1e-7)
    before, after = plain.get_forecast(2), result.get_forecast(2)
    np.testing.assert_allclose(after.conf_int(), special.inv_boxcox(before.conf_int(), power), 1e-7)
    np.testing.assert_allclose(
        after.summary_frame()["median"], special.inv_boxcox(before.predicted_mean, power), 1e-7
    )
    law = stats.norm(before.predicted_mean.iloc[1], before.se_mean.iloc[1])
    first, second = (
        law.expect(
            lambda z, k=k: np.nan_to_num(special.inv_boxcox(z, power)) ** k,
            lb=law.ppf(1e-14),
            ub=law.isf(1e-14),
        )
        for k in (1, 2)
    )
    np.testing.assert_allclose(after.summary_frame().iloc[1, :2], [first, np.sqrt(second - first**2)], 2e-4)
    np.testing.assert_allclose(result.fittedvalues, special.inv_boxcox(plain.fittedvalues, power), 1e-7)
    np.testing.assert_allclose(
        result.simulate(2, key=1), special.inv_boxcox(plain.simulate(2, key=1), power), 1e-7
    )


def test_a_negative_exponent_has_a_mean_by_expansion():
    result = ARFIMA(Y, diff=0, transform=-0.5).fit()
    assert result.forecast(1).iloc[0] == pytest.approx(
        result.simulate(1, 20_000, key=0).mean(axis=1).iloc[0], rel=0.005
    )


def test_panels_contests_searches_and_files_agree(tmp_path):
    result = ARFIMA(Y[:-1], diff=0, transform="log").fit()
    expected = result.get_forecast(1).summary_frame()
    with pytest.warns(jaxfi.JaxfiWarning):
        many = jaxfi.fit_many({"good": Y[:-1], "bad": Y - 9}, diff=0, transform="log")
    assert "needs positive values" in many.status["bad"]
    np.testing.assert_allclose(many.forecast(1, [95]).iloc[:1, 2:], expected, 1e-7)
    contest = jaxfi.backtest(Y, {"log": {"diff": 0, "transform": "log"}}, initial=99)
    np.testing.assert_allclose(contest.forecasts.iloc[:, -4:], expected.iloc[:, :4], 1e-7)
    chosen = jaxfi.select_order(Y[:-1], 0, 0, fractional=True, diff=0, transform="log").best
    result.save(tmp_path / "log.jaxfi")
    for other in (many["good"], chosen, jaxfi.load(tmp_path / "log.jaxfi"), result.apply(Y[:-1])):
        np.testing.assert_allclose(other.get_forecast(1).summary_frame(), expected, 1e-6)
    with zipfile.ZipFile(tmp_path / "log.jaxfi") as archive:
        assert json.loads(archive.read("jaxfi.json"))["version"] == 3
    assert "differently transformed" in " ".join(
        str(jaxfi.compare([result, ARFIMA(Y[:-1], diff=0).fit()])).split()
    )


def test_values_without_a_transform_are_refused():
    with pytest.raises(
        InputError, match="positive values, but the value at position 3 is outside that range"
    ):
        ARFIMA(Y.mask(np.arange(100) == 3, 0), transform="log")
    with pytest.raises(InputError, match="zero or more"):
        ARFIMA(Y - 9, transform=0.5)
    with pytest.raises(InputError, match="no use for transform"):
        jaxfi.monte_carlo(0, jaxfi.Params(d=0.2), 50, {"log": {"transform": "log"}}, replications=2)
