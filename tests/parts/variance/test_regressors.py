"""Regressors in the variance equation."""

import json

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi import ARFIMA, EGARCH, GARCH, InputError, Params
from jaxfi.cli.main import main
from tests.variance_loops import variances

N, TIMES = 900, pd.bdate_range("2020-01-01", periods=903, name="date")
RNG = np.random.default_rng(0)
X = pd.DataFrame({"fear": 30 * RNG.exponential(size=903), "rate": RNG.normal(size=903)}, TIMES)
PAST, NEXT = (
    {"variance_exog": X[["fear"]][:N], "exog": X[["rate"]][:N]},
    {"variance_exog": X[["fear"]][N:], "exog": X[["rate"]][N:]},
)
MODEL = {"volatility": GARCH(), "fixed": {"d": 0}}
TRUTH = jaxfi.VolatilityParams(0.2, [0.15], [0.4])


@pytest.fixture(scope="module")
def y():
    with jax.enable_x64(True):
        errors = jaxfi.simulate_arch(
            jax.random.key(0), Params(), TRUTH, 903, offset=0.02 * X["fear"].to_numpy()
        )
    return (np.asarray(errors) + 0.5 * X["rate"]).rename("y")


@pytest.fixture(scope="module")
def result(y):
    return ARFIMA(y[:N], **PAST, **MODEL).fit()


def test_fit_forecast_and_append_follow_the_loop(y, result):
    truth = {"const": 0, "rate": 0.5, "omega": 0.2, "alpha[1]": 0.15, "beta[1]": 0.4, "fear.vol": 0.02}
    assert (abs(result.params.drop("d") - pd.Series(truth)) < 3 * result.bse.drop("d")).all()
    offset = result.params["fear.vol"] * X["fear"].to_numpy()
    wanted = variances(result.volatility, result.resid.to_numpy(), offset[: N + 1])
    assert_allclose(result.conditional_volatility**2, wanted[:-1], rtol=1e-10)
    ahead = result.get_forecast(3, **NEXT).conditional_variance
    assert_allclose(
        ahead[:2], [wanted[-1], result.params["omega"] + offset[N + 1] + result.persistence * wanted[-1]]
    )
    assert ahead.index.equals(TIMES[N:])
    assert result.append(y[N:], **NEXT).conditional_volatility.iloc[N] ** 2 == pytest.approx(wanted[-1])
    rescaled = ARFIMA(
        y[:N] / 100, exog=PAST["exog"], variance_exog=1e3 * PAST["variance_exog"], **MODEL
    ).fit()
    assert_allclose(1e7 * rescaled.bse["fear.vol"], result.bse["fear.vol"], rtol=1e-4)


def test_panels_backtests_and_files_agree_with_the_single_fit(y, result, tmp_path):
    wanted = result.get_forecast(3, **NEXT).se_mean
    many = jaxfi.fit_many(pd.DataFrame({"a": y[:N], "b": -y[:N]}), **PAST, **MODEL)
    assert_allclose(many.llf, result.llf)
    assert_allclose(many.forecast(3, **NEXT)["mean_se"], np.tile(wanted, 2), rtol=1e-6)
    assert_allclose(many["a"].get_forecast(3, **NEXT).se_mean, wanted, rtol=1e-6)
    models = {"refitted": MODEL, "fitted": result}
    contest = jaxfi.backtest(
        y, models, initial=N, stride=3, steps=3, exog=X[["rate"]], variance_exog=X[["fear"]]
    )
    assert_allclose(contest.forecasts["mean_se"], np.tile(wanted, 2), rtol=1e-6)
    result.save(tmp_path / "fit.jaxfi")
    assert jaxfi.load(tmp_path / "fit.jaxfi").get_forecast(3, **NEXT).se_mean.equals(wanted)


def test_the_command_line_takes_them(y, result, tmp_path, capsys):
    X.assign(y=y[:N]).to_csv(tmp_path / "y.csv")
    X[N:].to_csv(tmp_path / "next.csv")
    flags = f"--column y --exog rate --variance-exog fear --volatility garch --fixed d=0 --save {tmp_path}/m.jaxfi"
    for arguments in (f"{tmp_path}/y.csv {flags}", f"{tmp_path}/m.jaxfi --future-exog {tmp_path}/next.csv"):
        assert main(["forecast", *arguments.split(), "--json"]) == 0
        rows = json.loads(capsys.readouterr().out)["forecasts"]
        assert_allclose([row["mean_se"] for row in rows], result.get_forecast(3, **NEXT).se_mean, rtol=1e-6)


@pytest.mark.slow
def test_signed_regressors_in_logarithms_after_a_difference():
    truth = EGARCH().coefficients(omega=0.0, alpha=[0.2], gamma=[-0.1], beta=[0.8])
    x = RNG.normal(size=3001)
    with jax.enable_x64(True):
        steps = np.asarray(jaxfi.simulate_arch(jax.random.key(0), Params(), truth, 3000, offset=-0.4 * x[1:]))
        pure = jaxfi.estimate(steps, volatility=EGARCH(), variance_exog=x[1:])
    result = ARFIMA(np.r_[0, steps.cumsum()], volatility=EGARCH(), variance_exog=np.r_[x]).fit()
    assert result.diff == 1
    assert abs(result.params["x1.vol"] + 0.4) < 3 * result.bse["x1.vol"] < 0.1
    assert_allclose(pure.variance_beta, result.params["x1.vol"], rtol=1e-4)
    assert abs(result.bootstrap(20, key=0).draws["x1.vol"].mean() - result.params["x1.vol"]) < 0.03


@pytest.mark.slow
def test_studies_take_them(y, result):
    study = jaxfi.monte_carlo(
        0,
        (Params(), TRUTH, [0.02]),
        N,
        {"ml": {"fixed": {"d": 0}}},
        replications=100,
        variance_exog=X[["fear"]][:N],
    )
    row = study.table.set_index("parameter").loc["fear.vol"]
    assert row["true"] == 0.02
    assert abs(row["bias"]) < 3 * row["bias_se"] < 0.002
    choice = jaxfi.select_order(y[:N], 0, 0, **PAST, fixed={"d": 0}, volatility=[None, GARCH()])
    assert choice.best.llf == pytest.approx(result.llf)
    assert choice.table["llf"].iloc[1] == pytest.approx(
        ARFIMA(y[:N], exog=PAST["exog"], fixed={"d": 0}).fit().llf
    )


def test_bad_regressors_are_refused(y, result):
    def fit(variance_exog, **model):
        return lambda: ARFIMA(y, variance_exog=variance_exog, **MODEL | model).fit()

    cases = {
        "'rate' has the value -.*could make the variance negative": fit(X),
        "needs a variance equation": fit(X, volatility=None),
        "'x1' is constant": fit(np.ones(903)),
        r"variance_exog \('fear'\) has 5 rows": fit(X["fear"][:5]),
        "'fear' is missing": fit(X["fear"].shift()),
        "must be zero or more": fit(X["fear"], fixed={"fear.vol": -1}),
        "pass their 2 new rows as variance_exog=": lambda: result.forecast(2, exog=[0, 0]),
        "could make the variance negative": lambda: result.forecast(1, exog=[0], variance_exog=[-1]),
    }
    for words, case in cases.items():
        with pytest.raises(InputError, match=words):
            case()
