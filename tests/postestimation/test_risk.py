import json

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxfi
from jaxfi import ARFIMA, InputError
from jaxfi.cli.main import main
from tests.variance_loops import expect

HELD = {"const": 0.1, "d": 0, "omega": 0.1, "alpha[1]": 0.2, "beta[1]": 0.7, "nu": 6, "skew": -0.3}
Y = np.random.default_rng(0).standard_t(6, 300)


@pytest.fixture(scope="module")
def skewed():
    return ARFIMA(Y, volatility=jaxfi.GARCH(), dist="skewt", fixed=HELD).fit()


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_one_step_figures_are_integrals_of_the_law(skewed, tail):
    deviations = np.r_[skewed.conditional_volatility, skewed.get_forecast().se_mean]
    limit, shortfall = (
        (np.r_[figures(0.01, tail=tail), figures(0.01, 1, tail=tail)] - 0.1) / deviations
        for figures in (skewed.value_at_risk, skewed.expected_shortfall)
    )
    beyond, law = {"high" if tail == "lower" else "low": limit[0]}, skewed.volatility.law
    assert_allclose(limit, limit[0])
    assert_allclose(expect(law, np.ones_like, **beyond), 0.01, rtol=1e-8)
    assert_allclose(shortfall, expect(law, np.array, **beyond) / 0.01, rtol=1e-8)


@pytest.mark.slow
def test_later_steps_match_a_simulation_of_our_own(skewed):
    rng, h, errors = np.random.default_rng(1), skewed.get_forecast().conditional_variance.iloc[0], []
    for _ in range(3):
        errors.append(np.sqrt(h) * skewed.volatility.law.quantile(rng.uniform(size=400_000)))
        h = 0.1 + 0.2 * errors[-1] ** 2 + 0.7 * h
    for cumulative, values in (
        (False, 0.1 + np.array(errors)),
        (True, np.cumsum(0.1 + np.array(errors), axis=0)),
    ):
        limits = np.quantile(values, 0.025, axis=1)
        assert_allclose(skewed.value_at_risk(0.025, 3, cumulative=cumulative), limits, rtol=0.02)
        shortfalls = values.mean(axis=1, where=values < limits[:, None])
        assert_allclose(skewed.expected_shortfall(0.025, 3, cumulative=cumulative), shortfalls, rtol=0.025)
    assert_allclose(
        skewed.value_at_risk(0.025, 3, tail="upper"), 0.1 + np.quantile(errors, 0.975, axis=1), rtol=0.02
    )
    last = skewed.value_at_risk(0.025, index=[302], cumulative=True)
    assert last.equals(skewed.value_at_risk(0.025, 3, cumulative=True).iloc[-1:])
    assert skewed.value_at_risk(0.025, 3).equals(skewed.value_at_risk(0.025, 3))


def test_normal_errors_are_exact_at_every_step_and_through_a_logarithm():
    y = jaxfi.datasets.load("nile_flow")
    plain, logs = ARFIMA(np.log(y), diff=0).fit(), ARFIMA(y, diff=0, transform="log").fit()
    forecast, z = plain.get_forecast(4), stats.norm.ppf(0.05)
    mean, se = forecast.predicted_mean, forecast.se_mean
    assert_allclose(plain.value_at_risk(0.05, 4), mean + se * z)
    assert_allclose(plain.expected_shortfall(0.05, 4), mean - se * stats.norm.pdf(z) / 0.05)
    assert_allclose(
        logs.expected_shortfall(0.05, 4), np.exp(mean + se**2 / 2) * stats.norm.cdf(z - se) / 0.05, 1e-6
    )
    assert_allclose(plain.value_at_risk(0.05), plain.fittedvalues + z * plain.resid / plain.std_resid)


def test_mistakes_are_named(skewed):
    cases = {
        "pass 0.01": lambda: skewed.value_at_risk(0.99),
        "between 0 and 1": lambda: skewed.value_at_risk(5),
        "Give steps too": lambda: skewed.value_at_risk(cumulative=True),
        "repetitions=1000000": lambda: skewed.expected_shortfall(1e-4, 2),
        "tail must be": lambda: skewed.value_at_risk(tail="left"),
    }
    for words, case in cases.items():
        with pytest.raises(InputError, match=words):
            case()


def test_the_command_line_gives_them(skewed, tmp_path, capsys):
    skewed.save(tmp_path / "m.jaxfi")
    assert (
        main(["forecast", str(tmp_path / "m.jaxfi"), *["--steps", "1", "--value-at-risk", "0.05", "--json"]])
        == 0
    )
    (row,) = json.loads(capsys.readouterr().out)["forecasts"]
    assert row["value_at_risk"] == pytest.approx(skewed.value_at_risk(0.05, 1).iloc[0])
    assert row["expected_shortfall"] == pytest.approx(skewed.expected_shortfall(0.05, 1).iloc[0])


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_the_command_line_simulates_and_fits_any_equation(tmp_path, capsys):
    values = {"omega": 0.05, "phi": 0.2, "beta": 0.5, "gamma": 0.4, "delta": 1.5, "nu": 8, "skew": -0.1}
    flags = " ".join(f"--{name} {value}" for name, value in values.items())
    path, equation = str(tmp_path / "y.csv"), jaxfi.FIAPARCH(truncation=200, presample=1.5)
    rules = "--volatility fiaparch --volatility-truncation 200 --presample 1.5"
    assert main(f"simulate -n 1000 --seed 4 {rules} --d-vol 0.45 {flags} -o {path}".split()) == 0
    y = jaxfi.simulate_arch(
        jax.random.key(4), jaxfi.Params(), equation.coefficients(d=0.45, **values), 1000, (1,)
    )[0]
    assert_allclose(jaxfi.read_series(path), y)
    capsys.readouterr()
    picture = f"--plot {tmp_path}/impact.png --plot-kind news-impact"
    assert main(f"fit {path} {rules} --dist skewt --fixed d=0 --json {picture}".split()) == 0
    wanted = ARFIMA(y, volatility=equation, dist="skewt", fixed={"d": 0}).fit().llf
    assert json.loads(capsys.readouterr().out)["llf"] == pytest.approx(wanted)
    assert (tmp_path / "impact.png").stat().st_size > 1000


def test_prices_and_far_intervals_get_warnings():
    with pytest.warns(jaxfi.JaxfiWarning, match="as prices are"):
        ARFIMA(Y.cumsum(), volatility=jaxfi.GARCH(), dist="skewt", fixed=HELD).fit()
    lasting = ARFIMA(Y, volatility=jaxfi.GARCH(), dist="skewt", fixed=HELD | {"beta[1]": 0.79}).fit()
    with pytest.warns(jaxfi.JaxfiWarning, match="several times too wide"):
        lasting.get_forecast(21).conf_int()
    with pytest.raises(InputError, match="Leave cumulative out"):
        ARFIMA(Y.cumsum()).fit().value_at_risk(0.01, 5, cumulative=True)
