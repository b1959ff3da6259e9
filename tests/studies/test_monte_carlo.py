"""`monte_carlo`, and what the estimators are promised to do in simulation."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfi
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def figures_for_d(study):
    return study.table.query("parameter == 'd'").set_index("estimator")


def test_the_table_sums_up_the_draws_and_one_key_gives_the_same_draws():
    truth, estimators = jaxfi.Params(0.3), {"ml": "exact", "gph": jaxfi.gph}
    study = jaxfi.monte_carlo(0, truth, 300, estimators, replications=200)
    draws = study.draws.query("estimator == 'ml' and parameter == 'd'")
    error, row = draws["estimate"] - 0.3, figures_for_d(study).loc["ml"]
    assert (row["bias"], row["bias_se"], row["mse"]) == pytest.approx(
        (error.mean(), error.sem(), (error**2).mean())
    )
    assert row["coverage"] == pytest.approx((error.abs() < 1.959964 * draws["se"]).mean())
    assert row["failures"] == 0
    assert row["rmse"] < figures_for_d(study).loc["gph", "rmse"]
    other = jaxfi.monte_carlo(0, truth, 300, "exact", replications=7, chunk_size=1).draws.query(
        "parameter == 'd'"
    )
    np.testing.assert_allclose(other["estimate"], draws["estimate"][:7], atol=1e-6)


@pytest.mark.slow
def test_cheung_and_diebolds_cells():
    estimators = {
        "ML1": {"trend": "n"},
        "ML1a": {"trend": "mean"},
        "ML2": {"method": "fox-taqqu", "trend": "n"},
        "ML2a": {"method": "fox-taqqu", "trend": "n", "taper": 0.1},
        "ML2b": {"method": "fox-taqqu", "trend": "n", "taper": 0.25},
    }
    truths = {d: jaxfi.Params(d) for d in (-0.25, 0.05, 0.35)}
    study = jaxfi.monte_carlo(
        0, truths, [50, 100], {name: rule | {"diff": 0} for name, rule in estimators.items()}
    )
    published = pd.read_csv(Path(__file__).parents[1] / "reference" / "cheung_diebold_tables_1_2.csv")
    both = study.table.query("parameter == 'd'").merge(
        published,
        left_on=["n", "true", "estimator"],
        right_on=["T", "d", "estimator"],
        suffixes=("", "_paper"),
    )
    assert len(both) == 30
    for figure in ("bias", "mse"):
        # Theirs have the same Monte Carlo error as ours. Of 60 figures, one in thirty studies has any past 3.5.
        assert (
            (both[figure] - both[f"{figure}_paper"]).abs() / (np.sqrt(2) * both[f"{figure}_se"])
        ).max() < 3.5


@pytest.mark.slow
def test_hauser_and_kunsts_table_2():
    truths = {alpha: (jaxfi.Params(0.2), jaxfi.VolatilityParams(1.0, [alpha])) for alpha in (0.25, 0.5)}
    table = jaxfi.monte_carlo(0, truths, 100, {"ml": {"trend": "mean", "diff": 0}}, replications=500).table
    table = table.set_index(["truth", "parameter"])
    published = {(0.25, "d"): 0.150, (0.5, "d"): 0.163, (0.25, "alpha[1]"): 0.226, (0.5, "alpha[1]"): 0.440}
    for cell, mean in published.items():
        row = table.loc[cell]
        assert abs(row["true"] + row["bias"] - mean) < 3 * np.sqrt(2) * row["bias_se"]


@pytest.mark.slow
def test_the_modified_profile_likelihood_removes_the_bias():
    figures = figures_for_d(jaxfi.monte_carlo(0, jaxfi.Params(0.3), 100, ["exact", "mpl"]))
    assert abs(figures.loc["mpl", "bias"]) < 0.02
    assert figures.loc["exact", "bias"] == pytest.approx(-0.05, abs=0.012)


@pytest.mark.slow
@pytest.mark.optimised
def test_the_modified_profile_likelihood_picks_the_wrong_mode_less_often_than_the_exact_one():
    """It reports its highest mode, as An and Bloomfield's does. Both see the same series."""
    truths = [jaxfi.Params(d, [0.4]) for d in (0.0, 0.2, 0.4)]
    draws = jaxfi.monte_carlo(0, truths, 500, ["mpl", "exact"], replications=500).draws.query(
        "parameter == 'd'"
    )
    wrong = ((draws["estimate"] - draws["true"]).abs() > 0.35).groupby(draws["estimator"]).mean()
    assert wrong["mpl"] < 2 / 3 * wrong["exact"]


@pytest.mark.slow
@pytest.mark.optimised
def test_nearly_every_fit_converges_with_standard_errors():
    many = jaxfi.fit_many(simulated(jaxfi.Params(0.3, [0.6], [0.4]), 1000, 500), p=1, q=1)
    assert (many.converged & (many.bse.count(axis=1) == 5)).sum() >= 498


@pytest.mark.slow
@pytest.mark.parametrize("d", [0.3, 1.0])
def test_forecast_intervals_cover(d):
    panel = simulated(jaxfi.Params(d), 510, 2000)
    table = jaxfi.fit_many(panel[:, :500]).forecast(10, level=[95])
    covered = (
        pd.Series(panel[:, 500:].ravel()).between(table["lo-95"], table["hi-95"]).groupby(table["ds"]).mean()
    )
    assert covered.between(0.93, 0.97).all()


@pytest.mark.slow
@pytest.mark.parametrize("ar", [[], [-0.4]])
def test_the_unit_root_test_has_its_size_and_power(ar):
    def rejections(d, count):
        return np.mean(
            jaxfi.unit_root_test(simulated(jaxfi.Params(d, ar), 1000, count), p=len(ar)).pvalue < 0.05
        )

    assert 0.02 < rejections(1.0, 1000) < 0.08
    assert rejections(0.8, 100) > 0.9


def test_the_unit_root_test_is_a_likelihood_ratio():
    y = simulated(jaxfi.Params(0.8), 300)
    free, null = (jaxfi.ARFIMA(y, diff=1, fixed=fixed).fit("mpl") for fixed in (None, {"d": 1}))
    test = jaxfi.unit_root_test(y)
    assert test.statistic == pytest.approx(-np.sqrt(2 * (free.llf - null.llf)))
    assert jaxfi.unit_root_test(y, alternative="less").pvalue == pytest.approx(test.pvalue / 2)
    with pytest.raises(jaxfi.InputError, match="constant"):
        jaxfi.unit_root_test(np.arange(300.0))


def test_a_burn_in_forgets_the_huge_unconditional_variance():
    truth = jaxfi.Params(d=0.0), jaxfi.VolatilityParams(1.0, alpha=[0.999])

    def typical_first_value(burn_in):
        first = {"first": lambda series: np.abs(series[:, 0])}
        study = jaxfi.monte_carlo(0, truth, 10, first, replications=400, burn_in=burn_in)
        return study.draws["estimate"].median()

    assert typical_first_value(0) == pytest.approx(0.6745 * np.sqrt(1000), rel=0.2)
    assert typical_first_value(200) < 2
