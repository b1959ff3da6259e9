"""What combines with what: the manual's table is held to the code, and seasons, cycles and noise to dense algebra."""

import re
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi.fitting.options import split_options
from jaxfi.fitting.pooling import checked_shared
from jaxfi.fitting.samples.screening import refusal_of_gaps
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
OWN = jaxfi.Family(lambda values, n: values["a"] ** jnp.arange(n), parameters={"a": 0.5})
OPTIONS = {
    "ARFIMA": {},
    "Seasons": {"memory": [jaxfi.Seasonal(4)]},
    "Cycles": {"memory": [jaxfi.Cycle()]},
    "Noise, or any sum": {"noise": True},
    "`Tempered`": {"process": jaxfi.Tempered()},
    "`FGN`, or a `Family`": {"process": OWN},
    "`Fractional() * family`": {"process": jaxfi.Fractional() * OWN},
    "A `Curve`": {"mean": jaxfi.Curve(lambda values, t: t ** values["b"], {"b": 0.5})},
    "`shared=`": {"shared": ["d"]},
    "Gaps": {"gaps": True},
    "`volatility`, `dist`": {"volatility": jaxfi.GARCH(1, 1), "dist": "t"},
}


def cells():
    page = (Path(__file__).parents[2] / "docs" / "own-models.md").read_text()
    lines = re.search(r"## What combines with what\n.*?((?:^\|[^\n]*\n)+)", page, re.DOTALL | re.MULTILINE)[1]
    heading, _, *rows = ([cell.strip() for cell in line.strip("|").split("|")] for line in lines.splitlines())
    assert [row[0] for row in rows] == list(OPTIONS)
    return [(row[0], column, cell) for row in rows for column, cell in zip(heading[1:], row[1:], strict=True)]


def options_of(row, column):
    return OPTIONS[row] | OPTIONS.get(column, {"method": column.strip("`")})


def refusal(options):
    shared, gaps = options.pop("shared", None), options.pop("gaps", False)
    try:
        spec, fitting = split_options(options, ())
        checked_shared(shared, spec, fitting)
    except jaxfi.InputError as error:
        return str(error)
    return refusal_of_gaps(spec, fitting.estimator) if gaps else ""


def test_the_manuals_table_is_what_the_code_accepts():
    reasons = {
        "1": "closed form",
        "2": "shocks",
        "3": "frequency zero",
        "4": "a value at every time",
        "5": "periodogram|first step",
        "6": "posteriors together|no likelihood in d",
    }
    for row, column, cell in cells():
        found = refusal(options_of(row, column))
        assert found == "" if cell == "yes" else re.search(reasons[cell.strip("no ()")], found), (
            row,
            column,
            found,
        )


@pytest.mark.slow
@pytest.mark.parametrize("row", list(OPTIONS)[1:8])
def test_all_that_the_table_allows_is_fitted_and_forecast(row):
    truth = jaxfi.Params(0.2, memory=[jaxfi.Seasonal(4, 0.1), jaxfi.Cycle(7.3, 0.25)])
    y = dense.simulated(truth, 120) + np.arange(1, 121) ** 0.5 * ("mean" in OPTIONS[row])
    for _, column, _ in (cell for cell in cells() if cell[::2] == (row, "yes")):
        options = options_of(row, column)
        series = np.where(options.pop("gaps", False) & (np.arange(120) == 9), np.nan, y)
        many = jaxfi.fit_many([series], diff=0, **options)
        assert np.isfinite(many.forecast(2, [95]).iloc[:, 2:]).all(axis=None), column
        assert str(many[0].summary())


N = 120
ONES, TIMES = np.ones((N + 2, 1)), np.arange(N + 2)
TRUTHS = {
    "season": (jaxfi.Params(0.1, memory=[jaxfi.Seasonal(4, 0.2)]), {"memory": [jaxfi.Seasonal(4)]}),
    "cycle": (jaxfi.Params(0.1, memory=[jaxfi.Cycle(7.3, 0.3)]), {"memory": [jaxfi.Cycle(7.3)]}),
    "noise": (jaxfi.Params(0.4, sigma2=2.0, noise=1.0), {"noise": True}),
}


def covariances(result):
    return dense.covariance(result.process, N + 2)[0] / result.process.sigma2


@pytest.mark.parametrize("whole", [0, 1])
@pytest.mark.parametrize("name", TRUTHS)
def test_the_restricted_likelihood_equals_dense_algebra_on_both_sides_of_one_half(name, whole):
    truth, options = TRUTHS[name]
    y = dense.simulated(truth, N, seed=2)
    y = y.cumsum() + 2 * dense.simulated(jaxfi.Params(), N) * (name == "noise") if whole else y
    result = jaxfi.ARFIMA(y, **options).fit("reml")
    forecast, ahead = result.get_forecast(2), np.r_[y, np.nan, np.nan]
    assert (result.params.filter(regex=r"^d$|^d\.S").sum() > 0.5, result.converged) == (whole, True)
    if not whole:
        expected = dense.regression(covariances(result), ahead, ONES, restricted=True)
        loglik, mean, variance = expected.loglik, expected.missing_mean, expected.missing_variance
    else:
        process = result.process
        noise = None if process.noise is None else [2 * process.noise, -process.noise]
        differenced = jaxfi.Params(process.d - 1, sigma2=process.sigma2, memory=process.memory, noise=noise)
        loglik, mean, cov = dense.condition(differenced, [1], ahead)
        variance = np.diag(cov)
    assert_allclose(
        [result.llf, *forecast.predicted_mean, *forecast.se_mean**2], [loglik, *mean, *variance], 1e-8
    )


@pytest.mark.parametrize("name", TRUTHS)
def test_the_posterior_equals_quadrature(name):
    truth, options = TRUTHS[name]
    y, shares = dense.simulated(truth, N, seed=2), (np.arange(150) + 0.5) / 150
    result = jaxfi.ARFIMA(y, fixed={"d": 0.3 * (name == "noise")}, **options).fit("bayes")
    if name == "noise":  # The noise's share of the two variances has a flat prior.
        models = [jaxfi.Params(0.3, noise=share / (1 - share)) for share in shares]
        grid, draws = shares, 1 / (1 + result.draws["sigma2"] / result.draws["sigma2.noise"])
    else:
        grid, draws, (factor,) = 0.75 * shares - 0.25, result.draws.iloc[:, 2], truth.memory
        models = [jaxfi.Params(memory=[type(factor)(factor.period, d)]) for d in grid]
    logs = [dense.regression(dense.covariance(model, N + 2)[0], y, ONES[:N], True).loglik for model in models]
    weights = np.exp(logs - np.max(logs))
    mean = np.average(grid, weights=weights)
    deviation = np.average((grid - mean) ** 2, weights=weights) ** 0.5
    assert_allclose([draws.mean(), draws.std()], [mean, deviation], atol=0.1 * deviation)


@pytest.mark.parametrize("name", ["season", "cycle"])
def test_poles_with_a_variance_equation_equal_dense_algebra(name, tmp_path):
    truth, options = TRUTHS[name]
    y = dense.simulated(truth, N, seed=2) * (1 + (TIMES[:N] // 30 % 2))
    result = jaxfi.ARFIMA(y, diff=0, volatility=jaxfi.GARCH(1, 1), **options).fit()
    acvf, x = covariances(result), y - result.params["const"]
    assert result.converged
    assert result.llf == pytest.approx(dense.garch_loglik(acvf, x, *result.params[-3:]), rel=1e-8)
    expected = (
        dense.regression(acvf, np.r_[x, np.nan, np.nan], ONES[:, :0]).missing_mean + result.params["const"]
    )
    result.save(tmp_path / "poles.jaxfi")
    assert_allclose(jaxfi.load(tmp_path / "poles.jaxfi").forecast(2), expected, 1e-8)
