"""Fits of every variance equation: against other programs, against the truth, and through the other features."""

import json
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi import APARCH, ARFIMA, EGARCH, FIAPARCH, FIEGARCH, FIGARCH, GARCH, GJR, Params

pytestmark = pytest.mark.filterwarnings("ignore:The variance equation's persistence")
slow = pytest.mark.slow
ARCH_FITS = json.loads((Path(__file__).parents[2] / "reference" / "arch_fits.json").read_text())["fits"]
BEFORE = {"DEM": 0.0797626170, "SP": 0.6377044543}
TRUTHS = {
    GJR: {"omega": 0.03, "alpha": [0.04], "gamma": [0.1], "beta": [0.88], "nu": 7, "skew": -0.15},
    EGARCH: {"omega": 0.01, "alpha": [0.15], "gamma": [-0.08], "beta": [0.96], "nu": 1.3, "dist": "ged"},
    APARCH: {"omega": 0.04, "alpha": [0.1], "gamma": [0.4], "beta": [0.87], "delta": 1.3},
    FIGARCH: {"omega": 0.04, "phi": [0.2], "d": 0.5, "beta": [0.55]},
    FIAPARCH: {"omega": 0.05, "phi": [0.2], "d": 0.45, "beta": [0.5], "gamma": [0.4], "delta": 1.5},
    FIEGARCH: {"omega": 0.2, "alpha": [0.25], "gamma": [-0.1], "phi": [0.4], "d": 0.4},
}


@pytest.fixture(scope="module")
def returns(real_series):
    return {"DEM": real_series("dem2gbp"), "SP": 100 * np.log1p(real_series("sp500_returns_1962_1990"))}


def fit(y, equation, dist="normal", fixed=None, **options):
    return ARFIMA(y, volatility=equation, dist=dist, fixed={"d": 0} | (fixed or {})).fit(**options)


def drawn(kind, n, params=None):
    truth = kind().coefficients(**TRUTHS[kind])
    with jax.enable_x64(True):
        return truth, np.asarray(jaxfi.simulate_arch(jax.random.key(1), params or Params(), truth, n))


@slow
@pytest.mark.parametrize(
    "case", ARCH_FITS, ids=lambda case: "-".join([case["data"], case["equation"], case["dist"]])
)
def test_likelihood_agrees_with_arch_and_the_maximum_is_no_lower(returns, case):
    cut = {"truncation": 1000} if case["equation"].startswith("FI") else {}
    model = (
        returns[case["data"]],
        getattr(jaxfi, case["equation"])(presample=BEFORE[case["data"]], **cut),
        case["dist"],
    )
    theirs, ours = fit(*model, case["params"]), fit(*model)
    assert theirs.llf == pytest.approx(case["llf"], abs=1e-3)
    assert_allclose(
        theirs.conditional_volatility.iloc[[0, -1]] ** 2, [case["first"], case["last"]], atol=1e-4
    )
    assert ours.converged
    assert ours.llf >= theirs.llf - 1e-8


@slow
def test_figarch_goes_past_archs_limits_and_lists_its_modes(returns):
    sp, dem = (fit(returns[name], FIGARCH(presample=BEFORE[name], truncation=1000)) for name in ("SP", "DEM"))
    assert sp.llf == pytest.approx(-8160.1188, abs=1e-3)
    assert_allclose(sp.params.drop("d"), [0.046073, 0.007468, 0.364061, 0.544997, 0.754028], atol=1e-4)
    assert_allclose(dem.modes["llf"], [-1086.6859, -1094.7806], atol=0.01)
    assert_allclose(dem.modes["d.vol"], [0.212068, 0.436384], atol=0.01)
    assert [any("on its limit" in note for note in one.notes) for one in (sp, dem)] == [False, True]
    assert any("unconditional variance is infinite" in note for note in sp.notes)


@slow
def test_figarch_forecasts_as_arch_does(returns):
    case = next(
        one
        for one in ARCH_FITS
        if (one["data"], one["equation"], one["dist"]) == ("DEM", "FIGARCH", "normal")
    )
    result = fit(returns["DEM"], FIGARCH(presample=BEFORE["DEM"], truncation=1000), fixed=case["params"])
    assert_allclose(
        result.get_forecast(100).conditional_variance.iloc[[0, 9, 99]], [0.145381, 0.145839, 0.206012], 1e-4
    )


@slow
def test_laurents_aparch_benchmark(real_series):
    result = fit(real_series("more/nikkei_1984_2000"), APARCH())
    assert_allclose(
        result.params.drop("d"), [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403], rtol=2e-4
    )
    assert_allclose(result.bse.drop("d"), [0.01408, 0.00558, 0.01188, 0.04969, 0.01096, 0.13814], atol=5e-5)
    assert result.llf == pytest.approx(-6549.4575, abs=1e-3)


@slow
@pytest.mark.parametrize(
    ("name", "params", "llf"),
    [
        ("DEM", [-0.008571, 0.002398, 0.124833, 0.883072, 4.201071, 0.913096], -985.0681),
        ("SP", [0.038193, 0.003928, 0.072188, 0.924947, 8.326179, 0.949328], -8033.4694),
    ],
)
def test_skewed_fits_agree_with_fgarch(returns, name, params, llf):
    result = fit(returns[name], GARCH(), "skewt")
    xi = np.sqrt((1 + result.params["skew"]) / (1 - result.params["skew"]))
    assert_allclose([*result.params.drop(["d", "skew"]), xi], params, rtol=5e-4)
    assert result.llf == pytest.approx(llf, abs=1e-3)


@slow
def test_fiegarch_of_dem_gbp(returns):
    result = fit(returns["DEM"], FIEGARCH())
    assert_allclose(
        result.params.drop("d"), [-0.01020, -1.18935, 0.38196, -0.04281, 0.45348, 0.37743], rtol=5e-4
    )
    assert result.llf == pytest.approx(-1095.6612, abs=1e-3)


@slow
@pytest.mark.parametrize("kind", TRUTHS)
@pytest.mark.optimised
def test_the_truth_is_recovered_with_an_arfima_mean_in_any_units(kind, tmp_path):
    truth, y = drawn(kind, 4000, Params(0.2, [0.3]))
    model = {"p": 1, "volatility": truth.equation(), "dist": truth.law.name}
    result, small = (ARFIMA(series, **model).fit(cov_type="robust") for series in (y, y / 100))
    true = pd.Series({"const": 0, "d": 0.2, "ar.L1": 0.3} | truth.named())
    assert result.converged
    assert (abs(result.params - true) < 3 * result.bse).all()

    assert small.llf == pytest.approx(result.llf + 4000 * np.log(100), abs=1e-5)
    assert_allclose(100 * small.conditional_volatility, result.conditional_volatility, rtol=1e-4)
    assert_allclose(small.bse.drop(["const", "omega"]), result.bse.drop(["const", "omega"]), rtol=2e-3)
    held = ARFIMA(y / 100, **model, fixed={"omega": small.params["omega"]}).fit(start=small.params)
    assert held.llf == pytest.approx(small.llf, abs=1e-5)
    with jax.enable_x64(True):
        pure = jaxfi.arch_loglik(small.process, small.volatility, y / 100 - small.params["const"])
    assert pure == pytest.approx(small.llf, abs=1e-7)

    result.save(tmp_path / "fit.jaxfi")
    loaded = jaxfi.load(tmp_path / "fit.jaxfi")
    assert loaded.get_forecast(2).summary_frame().equals(result.get_forecast(2).summary_frame())
    assert "persistence is" in str(loaded.summary())


@slow
def test_standard_errors_in_the_users_units_invert_the_pure_hessian():
    y = drawn(APARCH, 3000)[1]
    y = 7 * y
    result = ARFIMA(y, volatility=APARCH(), trend="n", fixed={"d": 0}).fit()

    def loglik(v):
        c = APARCH().coefficients(omega=v[0], alpha=v[1:2], gamma=v[2:3], beta=v[3:4], delta=v[4])
        return jaxfi.arch_loglik(Params(), c, y)

    with jax.enable_x64(True):
        hessian = jax.jit(jax.hessian(loglik))(result.params.to_numpy()[1:])
    assert_allclose(result.cov_params().iloc[1:, 1:], np.linalg.inv(-np.asarray(hessian)), rtol=1e-3)


@slow
def test_estimate_is_the_models_fit():
    y = drawn(FIGARCH, 3000)[1]
    with jax.enable_x64(True):
        found = jaxfi.estimate(y * 3, volatility=FIGARCH())
    result = ARFIMA(y * 3, volatility=FIGARCH(), diff=0).fit()
    assert_allclose(list(found.volatility.named().values()), result.params.iloc[2:], rtol=1e-4)
    assert_allclose(np.sqrt(np.diag(found.cov)), result.bse, rtol=1e-3)


@slow
@pytest.mark.optimised
def test_intervals_cover_and_rough_likelihoods_converge():
    truths = {kind.__name__: (Params(), kind().coefficients(**TRUTHS[kind])) for kind in (EGARCH, APARCH)}
    table = jaxfi.monte_carlo(
        0, truths, 2000, {"ml": {"fixed": {"d": 0}}}, replications=200, burn_in=200
    ).table
    assert table["coverage"].between(0.89, 0.995).all()
    assert table["failures"].max() <= 0.01


@slow
def test_select_order_compares_families_and_matches_each_ones_own_fit():
    y = drawn(GJR, 2000)[1]
    equations = [None, GARCH(), GJR(), GJR(2, 1), EGARCH(), FIGARCH(0, 1), FIGARCH()]
    choice = jaxfi.select_order(y, 0, 0, fixed={"d": 0}, volatility=equations)
    llf = choice.table.set_index("volatility")["llf"]
    # In this sample EGARCH beats the true equation. These are the maxima that `arch` finds.
    assert llf[["EGARCH(1,1)", "GJR(1,1)"]].tolist() == pytest.approx([-2762.30, -2765.96], abs=0.01)
    assert choice.best.llf == llf["EGARCH(1,1)"] == llf.iloc[0]
    for equation in (None, GJR(), EGARCH(), FIGARCH(0, 1)):
        assert llf[equation.describe() if equation else "none"] == pytest.approx(
            fit(y, equation).llf, abs=1e-5
        )


@pytest.mark.slow
def test_gjr_nests_garch_and_stops_at_its_limit():
    truth = GJR().coefficients(omega=0.1, alpha=[0.2], gamma=[-0.2], beta=[0.8])
    with jax.enable_x64(True):
        y = np.asarray(jaxfi.simulate_arch(jax.random.key(3), Params(), truth, 1000))
    gjr, garch = fit(y, GJR()), fit(y, GARCH())
    assert fit(y, GJR(), fixed={"gamma[1]": 0}).llf == pytest.approx(garch.llf, abs=1e-7)
    assert gjr.lr_test(garch).statistic == pytest.approx(2 * (gjr.llf - garch.llf))
    assert gjr.converged
    assert gjr.params["alpha[1]"] + gjr.params["gamma[1]"] == pytest.approx(0, abs=1e-7)
    assert any("on its limit" in note for note in gjr.notes)
    held = fit(y, GJR(), fixed={"gamma[1]": gjr.params["gamma[1]"]})
    assert held.llf == pytest.approx(gjr.llf, abs=1e-6)
    assert held.params["alpha[1]"] == pytest.approx(gjr.params["alpha[1]"], abs=1e-4)

    omega, alpha, _, beta = gjr.params.iloc[2:]
    impact = gjr.news_impact([-2, 0, 2])
    assert_allclose(
        impact,
        omega + beta * np.mean(gjr.conditional_volatility[:-1] ** 2) + 4 * np.array([0, 0, alpha]),
        1e-6,
    )
    assert_allclose(gjr.plot_news_impact().axes[0].lines[0].get_ydata(), gjr.news_impact())


@slow
@pytest.mark.parametrize(
    ("equation", "held", "start"),
    [
        (FIGARCH(), {"phi[1]": 0.1, "beta[1]": 0.7}, {"d.vol": 0.8}),
        (FIGARCH(), {"phi[1]": -0.5}, {"d.vol": 0.3, "beta[1]": -0.5}),
        (EGARCH(1, 2), {"beta[2]": 0.3}, {"alpha[1]": 0.3}),
    ],
)
def test_held_values_that_rule_out_the_usual_start(returns, equation, held, start):
    found, given = (
        fit(returns["DEM"][:1000], equation, fixed=held, **options) for options in ({}, {"start": start})
    )
    assert found.converged
    assert found.llf == pytest.approx(given.llf, abs=1e-5)


@slow
def test_a_study_scores_no_parameter_against_its_namesake_in_another_model():
    truth = Params(), GJR().coefficients(**TRUTHS[GJR])
    other = {"volatility": EGARCH(), "dist": "ged", "fixed": {"d": 0}}
    table = jaxfi.monte_carlo(0, truth, 1000, {"other": other}, replications=3).table
    assert table.dropna(subset="true")["parameter"].tolist() == ["const"]
