from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest

import jaxfi
from tests.dense import simulated

ERRORS = jaxfi.VolatilityParams(0.05, [0.15], [0.8])


def arch_series(params, volatility, n):
    with jax.enable_x64(True):
        return np.asarray(jaxfi.simulate_arch(jax.random.key(0), params, volatility, n))


def test_dem_gbp_matches_fgarch(real_series):
    result = jaxfi.ARFIMA(real_series("dem2gbp"), fixed={"d": 0}, volatility=jaxfi.GARCH(1, 1)).fit()
    np.testing.assert_allclose(
        result.params.drop("d"), [-0.00619041, 0.0107614, 0.153134, 0.805974], rtol=1e-4
    )
    assert result.llf == pytest.approx(-1106.60788, abs=1e-4)

    omega, alpha, beta = result.params[["omega", "alpha[1]", "beta[1]"]]
    expected = [
        omega + alpha * result.resid.iloc[-1] ** 2 + beta * result.conditional_volatility.iloc[-1] ** 2
    ]
    expected.append(omega + (alpha + beta) * expected[0])
    np.testing.assert_allclose(result.get_forecast(2).conditional_variance, expected)
    np.testing.assert_allclose(result.get_forecast(2).var_pred_mean, expected)


@pytest.mark.slow
@pytest.mark.optimised
def test_dem_gbp_with_t_errors_matches_fgarch_and_is_not_stationary(real_series):
    model = jaxfi.ARFIMA(real_series("dem2gbp"), fixed={"d": 0}, volatility=jaxfi.GARCH(1, 1), dist="t")
    with pytest.warns(jaxfi.JaxfiWarning, match="not covariance-stationary"):
        result = model.fit()
    expected = [0.00224865, 0.00231904, 0.124438, 0.884653, 4.11843]
    np.testing.assert_allclose(result.params.drop("d"), expected, rtol=2e-4)
    assert result.llf == pytest.approx(-989.40835, abs=1e-4)
    draws = result.simulate(1, 100_000, key=0).iloc[0]
    assert draws.between(*result.get_forecast(1).conf_int(0.01).iloc[0]).mean() == pytest.approx(
        0.99, abs=0.001
    )


@pytest.mark.slow
def test_dem_gbp_robust_standard_errors(real_series):
    """The quasi-likelihood figures of Fiorentini, Calzolari and Panattoni (1996)."""
    model = jaxfi.ARFIMA(real_series("dem2gbp"), fixed={"d": 0}, volatility=jaxfi.GARCH(1, 1))
    np.testing.assert_allclose(
        model.fit(cov_type="robust").bse.drop("d"), [0.00919, 0.00649, 0.0535, 0.0725], rtol=2e-3
    )


def test_hauser_and_kunst_table_3a(real_series):
    returns = 100 * np.log1p(real_series("sp500_returns_1962_1990"))
    years = {
        int(year): part.to_numpy() for year, part in returns.groupby(returns.index.str[:4]) if year > "1962"
    }
    many = jaxfi.fit_many(years, trend="n", diff=0, volatility=jaxfi.ARCH(5), progress=False)
    table = pd.read_csv(
        Path(__file__).parents[1] / "reference" / "hauser_kunst_table_3.csv", index_col="year"
    )
    assert many.converged.all()
    assert ((many.params["d"] - table.query("q == 0")["d"]).abs() < 0.02).sum() >= 24

    result = many[1986]
    at_zero = result.params.index[result.params == 0]
    assert "alpha[1]" in at_zero
    assert result.pvalues[at_zero].isna().all()
    assert any("At zero" in note for note in result.notes)
    fractions = jaxfi.fit_many(
        {y: r / 100 for y, r in years.items()}, trend="n", diff=0, volatility=jaxfi.ARCH(5)
    )
    np.testing.assert_allclose(fractions.params["d"], many.params["d"], atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "presample"), [("engle", "model"), ("weiss", "sample")])
def test_the_fit_is_the_pure_likelihoods_maximum_and_forecasts_match_simulation(kind, presample):
    x = np.random.default_rng(0).normal(size=1003)
    y = (
        arch_series(jaxfi.Params(0.2, ma=[0.3]), jaxfi.VolatilityParams(0.5, [0.2], kind=kind), 1000)
        + 2 * x[:1000]
    )
    equation = jaxfi.ARCH(1, kind=kind, presample=presample)
    result = jaxfi.ARFIMA(y, q=1, exog=x[:1000], volatility=equation, diff=0).fit()
    assert (np.abs(result.params - [0, 2, 0.2, 0.3, 0.5, 0.2]) < 3.5 * result.bse).all()

    def loglik(v):
        errors = jaxfi.VolatilityParams(v[4], v[5:], kind=kind, presample=presample)
        return jaxfi.arch_loglik(jaxfi.Params(v[2], ma=v[3:4]), errors, y - v[0] - v[1] * x[:1000])

    with jax.enable_x64(True):
        value, gradient = jax.jit(jax.value_and_grad(loglik))(result.params.to_numpy())
    assert result.llf == pytest.approx(float(value), abs=1e-8)
    assert np.abs(np.asarray(gradient) * result.bse).max() < 1e-4
    paths = result.simulate(3, 100_000, key=0, exog=x[1000:])
    np.testing.assert_allclose(paths.var(axis=1), result.get_forecast(3, x[1000:]).var_pred_mean, rtol=0.03)


@pytest.mark.slow
def test_the_alternating_scheme_ends_near_the_joint_maximum():
    y = arch_series(jaxfi.Params(0.2), jaxfi.VolatilityParams(0.5, [0.3, 0.1]), 1000)
    model = jaxfi.ARFIMA(y, volatility=jaxfi.ARCH(2))
    joint, alternating = model.fit(), model.fit(scheme="alternating")
    assert alternating.converged
    assert 0 < joint.llf - alternating.llf < 0.5
    assert (np.abs(joint.params - alternating.params) < joint.bse).all()


@pytest.mark.slow
def test_arch_orders_are_selected_and_nest_the_exact_likelihood():
    y = arch_series(jaxfi.Params(0.25), ERRORS, 1000)
    choice = jaxfi.select_order(y, 0, 0, volatility=[None, jaxfi.ARCH(1), jaxfi.GARCH(1, 1)])
    assert list(choice.best.params.index) == ["const", "d", "omega", "alpha[1]", "beta[1]"]
    plain = choice.table.query("arch == 0 and fractional")["llf"].item()
    assert plain == pytest.approx(jaxfi.ARFIMA(y).fit().llf, abs=1e-7)
    calm = jaxfi.select_order(simulated(jaxfi.Params(0.25), 1000), 0, 0, volatility=[None, jaxfi.GARCH(1, 1)])
    assert list(calm.best.params.index) == ["const", "d", "sigma2"]
    scores = jaxfi.backtest(y, {"garch": {"volatility": jaxfi.GARCH(1, 1)}}, initial=600, refit=False).table
    assert scores["coverage"].item() == pytest.approx(0.95, abs=0.03)


@pytest.mark.slow
def test_the_bootstrap_starts_a_persistent_variance_at_its_typical_level():
    """The unconditional variance is 1,000 here. Series that began at it would inflate the constant's error."""
    with jax.enable_x64(True):
        equation = jaxfi.VolatilityParams(1.0, alpha=[0.999])
        y = np.asarray(jaxfi.simulate_arch(jax.random.key(0), jaxfi.Params(), equation, 100, burn_in=500))
    fixed = {"d": 0.0, "omega": 1.0, "alpha[1]": 0.999}
    result = jaxfi.ARFIMA(y, trend="mean", volatility=jaxfi.ARCH(1), fixed=fixed).fit()
    moved = result.bootstrap(400, key=0, progress=False).draws["const"] - result.params["const"]
    rng, shock, total = np.random.default_rng(0), np.zeros(4000), np.zeros(4000)
    for t in range(600):
        shock = np.sqrt(1 + 0.999 * shock**2) * rng.normal(size=4000)
        total += shock * (t >= 500)
    assert moved.abs().median() == pytest.approx(np.median(np.abs(total / 100)), rel=0.2)


@pytest.mark.slow
def test_a_very_long_series_climbs_in_one_compiled_loop_to_the_same_mode(real_series, monkeypatch):
    model = jaxfi.ARFIMA(real_series("dem2gbp").to_numpy(), volatility=jaxfi.GARCH(1, 1), diff=0)
    stepwise = model.fit()
    monkeypatch.setattr("jaxfi.estimation.compiled.kernels._LONGEST_IN_USED_MEMORY", 1000)
    looped = model.fit()
    np.testing.assert_allclose([looped.params, looped.bse], [stepwise.params, stepwise.bse], rtol=1e-4)
