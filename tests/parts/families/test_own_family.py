"""A user's own family gets all that ARFIMA gets, and agrees with dense algebra."""

import pickle

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize, minimize_scalar

import jaxfi
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def matern_acvf(values, n):
    scaled = jnp.arange(n) / values["range"]
    return (1 + scaled) * jnp.exp(-scaled)


MATERN = jaxfi.Family(acvf=matern_acvf, parameters={"range": jaxfi.Parameter(3.0, low=0.0)})


def covariances(length, n):
    return (1 + np.arange(n) / length) * np.exp(-np.arange(n) / length)


N, STEPS = 100, 4
EXOG = np.random.default_rng(1).normal(size=(N + STEPS, 1))
DESIGN = np.column_stack([np.ones(N + STEPS), np.arange(1, N + STEPS + 1), EXOG])
X = dense.drawn(2 * covariances(1.5, N))
Y = np.where(np.isin(np.arange(N), [7, 40, 41]), np.nan, X + DESIGN[:N] @ [3, 0.02, 1])


@pytest.fixture(scope="module")
def fitted():
    return jaxfi.Model(Y, MATERN, exog=EXOG[:N], trend="ct").fit()


@pytest.mark.parametrize("method", ["exact", "reml"])
def test_a_fit_with_gaps_and_regressors_equals_dense_algebra(method):
    result = jaxfi.Model(Y, MATERN, exog=EXOG[:N], trend="ct").fit(method)

    def at(length):
        return dense.regression(
            covariances(length, N + STEPS), np.r_[Y, [np.nan] * STEPS], DESIGN, method == "reml"
        )

    expected, forecast = at(result.params["range"]), result.get_forecast(STEPS, EXOG[N:])
    assert_allclose(
        [result.llf, *result.params.drop("range")], [expected.loglik, *expected.beta, expected.sigma2], 1e-8
    )
    assert_allclose(np.r_[result.impute()["mean"], forecast.predicted_mean], expected.missing_mean, 1e-8)
    assert_allclose(np.r_[result.impute()["variance"], forecast.se_mean**2], expected.missing_variance, 1e-8)
    best = minimize_scalar(lambda length: -at(length).loglik, (1, 2)).x
    curvature = dense.hessian(lambda length: at(length[0]).loglik, np.array([best]), [1e-4]).item()
    assert_allclose([result.params["range"], result.bse["range"]], [best, (-curvature) ** -0.5], 1e-4)


def test_the_posterior_equals_quadrature_under_the_documented_prior():
    grid = np.linspace(0.6, 3.5, 300)
    logs = [dense.regression(covariances(length, N), X, DESIGN[:N, :1], True).loglik for length in grid]
    for prior, log_factor in ((None, 0), (lambda params: -8 * params["range"], -8 * grid)):
        masses = np.cumsum(np.exp(logs - np.max(logs) + log_factor) / (3 + grid) ** 2)
        result = jaxfi.Model(X, MATERN).fit("bayes", prior=prior)
        limits = np.interp([0.1, 0.5, 0.9], masses / masses[-1], grid + (grid[1] - grid[0]) / 2)
        assert_allclose(
            result.draws["range"].quantile([0.1, 0.5, 0.9]), limits, atol=0.15 * result.bse["range"]
        )
    assert np.isfinite(result.get_forecast(2).summary_frame()).all(axis=None)


def test_whittles_likelihood_uses_the_transform_of_the_autocovariances():
    result = jaxfi.Model(X, MATERN).fit("whittle")
    freqs, lags = 2 * np.pi * np.arange(1, N) / N, np.arange(400)
    gamma = result.params["sigma2"] * covariances(result.params["range"], 400)
    spectrum, power = 2 * np.cos(np.outer(freqs, lags)) @ gamma - gamma[0], np.abs(np.fft.fft(X)[1:]) ** 2 / N
    assert result.llf == pytest.approx(-np.sum(np.log(2 * np.pi * spectrum) + power / spectrum) / 2, rel=1e-8)


def test_a_spectrum_alone_gives_the_fit_of_its_autocovariances():
    def spectrum(values, freqs):
        return (2 * jnp.sin(freqs / 2)) ** (-2 * values["memory"]) / (2 * jnp.pi)

    y = dense.drawn(dense.fractional_acvf(0.35, N))
    own = jaxfi.Model(
        y, jaxfi.Family(spectrum=spectrum, parameters={"memory": jaxfi.Parameter(0.1, -0.5, 0.5)})
    ).fit()
    expected = dense.regression(
        dense.fractional_acvf(own.params["memory"], N + 1), np.r_[y, np.nan], DESIGN[: N + 1, :1]
    )
    assert_allclose([own.llf, *own.forecast()], [expected.loglik, *expected.missing_mean], 1e-8)
    assert own.params["memory"] == pytest.approx(jaxfi.ARFIMA(y, diff=0).fit().params["d"], abs=1e-5)


def test_a_variance_equation_drives_the_standardised_innovations():
    result = jaxfi.Model(X, MATERN, volatility=jaxfi.GARCH(1, 1)).fit(search="single")
    const, length, *equation = result.params
    assert result.llf == pytest.approx(
        dense.garch_loglik(covariances(length, N), X - const, *equation), rel=1e-8
    )
    assert result.llf >= jaxfi.Model(X, MATERN).fit().llf - 1e-6
    assert result.conditional_volatility.iloc[1:].max() < X.std()
    assert np.isfinite(result.value_at_risk(0.05, steps=1)).all()


def test_a_result_has_diagnostics_paths_and_pictures(fitted):
    assert fitted.diagnostics().loc["Ljung-Box", "pvalue"] > 0.01
    assert "Family(range)" in str(fitted.summary())
    assert "range = " in repr(fitted)
    paths, forecast = fitted.simulate(STEPS, 4000, key=0, exog=EXOG[N:]), fitted.get_forecast(STEPS, EXOG[N:])
    assert (np.abs(paths.mean(axis=1) - forecast.predicted_mean) < 0.07 * forecast.se_mean).all()
    assert_allclose(paths.std(axis=1), forecast.se_mean, 0.05)
    assert len(fitted.plot_fit().axes) == 2
    with pytest.raises(jaxfi.InputError, match="lacks"):
        fitted.profile()


def test_panels_and_backtests_repeat_single_fits():
    one = jaxfi.Model(X[:90], MATERN).fit()
    many = jaxfi.fit_many([X[:90], X], process=MATERN)
    assert_allclose(many.params.iloc[0], one.params, 1e-5)
    assert_allclose(many.forecast(2)["mean"][:2], one.forecast(2), 1e-5)
    assert type(many[0].model) is jaxfi.Model
    assert_allclose(one.append(X[90:], refit=True).params, many.params.iloc[1], 1e-5)
    contest = jaxfi.backtest(X[:92], {"own": {"process": MATERN}}, initial=90)
    assert contest.forecasts["mean"].iloc[0] == pytest.approx(one.forecast().item(), rel=1e-5)


def test_a_saved_fit_opens_with_its_code_and_with_no_other(fitted, tmp_path):
    fitted.save(path := tmp_path / "own.jaxfi")
    rewritten = jaxfi.Family(matern_acvf, parameters={"range": 1.0})
    for result in (jaxfi.load(path, process=rewritten), pickle.loads(pickle.dumps(fitted))):
        assert result.params.equals(fitted.params)
        assert_allclose(result.forecast(STEPS, EXOG[N:]), fitted.forecast(STEPS, EXOG[N:]), 1e-12)
    with pytest.raises(jaxfi.InputError, match=r"holds no code.*process=family"):
        jaxfi.load(path)
    other = jaxfi.Family(
        lambda values, n: jnp.exp(-jnp.arange(n) / values["range"]), parameters={"range": 1.0}
    )
    with pytest.raises(jaxfi.InputError, match="other code"):
        jaxfi.load(path, process=other)


def test_the_pure_functions_take_a_family_with_its_values(x64):
    process, seen = MATERN(range=1.5, sigma2=2.0), ~np.isnan(Y)
    loglik, mean, cov = dense.condition(process, [], np.r_[Y, np.nan])
    assert_allclose(jaxfi.acvf(process, N), 2 * covariances(1.5, N), 1e-12)
    found = jaxfi.forecast(process, Y, 1, mask=seen)
    assert_allclose(
        [jaxfi.loglik(process, Y, mask=seen), *found.mean, *found.variance],
        [loglik, mean[-1], cov[-1, -1]],
        1e-8,
    )
    assert jaxfi.loglik(MATERN(range=-1.0), X) == -np.inf
    slope = jax.grad(lambda length: jaxfi.loglik(MATERN(range=length), X))(1.5)
    ahead, behind = (jaxfi.loglik(MATERN(range=1.5 + step), X) for step in (1e-5, -1e-5))
    assert slope == pytest.approx(float(ahead - behind) / 2e-5, rel=1e-6)


@pytest.mark.slow
def test_a_formula_whose_automatic_derivative_fails_at_lag_zero_is_fitted():
    limits = {"s": jaxfi.Parameter(5.0, low=0), "a": jaxfi.Parameter(0.8, 0, 2)}
    stretched = jaxfi.Family(lambda v, n: jnp.exp(-((jnp.arange(n) / v["s"]) ** v["a"])), parameters=limits)
    y = jaxfi.datasets.load("nile_flow").to_numpy(float)
    result = jaxfi.Model(y, stretched).fit()

    def cost(at):
        return -dense.regression(np.exp(-((np.arange(N) / at[0]) ** at[1])), y, DESIGN[:N, :1]).loglik

    assert_allclose(
        result.params[["s", "a"]], minimize(cost, [2, 0.5], method="Nelder-Mead", tol=1e-9).x, 1e-4
    )


def family(acvf, **parameters):
    return jaxfi.Family(acvf=acvf, parameters=parameters or {"a": 0.5})


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: family(lambda v, n: np.exp(-v["a"] * np.arange(n))), "cannot trace.*jax.numpy"),
        (lambda: family(lambda v, n: jnp.ones(n) if v["a"] > 0 else 0), "cannot trace"),
        (lambda: family(lambda v, n: v["a"] ** jnp.arange(n + 1)), r"12 real numbers.*\(13,\)"),
        (lambda: family(lambda v, n: v["b"] ** jnp.arange(n)), "'b', which is not in parameters"),
        (lambda: family(lambda v, n: v["a"] ** (jnp.arange(n) / n)), "when n changes"),
        (lambda: jaxfi.Family(spectrum=lambda v, freqs: jnp.cos(freqs)), "negative"),
        (lambda: family(lambda v, n: jnp.sin(jnp.arange(n)) / jnp.arange(n)), "not finite at lag 0"),
        (
            lambda: jaxfi.Model(X, family(lambda v, n: v["a"] * 0.5 ** jnp.arange(n))),
            "a changes at most the scale",
        ),
        (lambda: jaxfi.Family(parameters={"a": 1.0}), "needs acvf="),
        (lambda: jaxfi.Parameter(0.0, low=0.0), "strictly between its limits"),
        (
            lambda: jaxfi.Model(
                X, family(lambda v, n: jnp.where(jnp.arange(n) == 1, 2 * v["a"], jnp.arange(n) == 0))
            ),
            "a=0.5.*not positive definite",
        ),
        (
            lambda: jaxfi.Model(X, family(lambda v, n: v["const"] ** jnp.arange(n), const=0.5)),
            "called 'const'",
        ),
        (lambda: jaxfi.Model(X, MATERN, fixed={"range": -1.0}), "must be from 0 to inf"),
        (lambda: jaxfi.Model(X, MATERN).fit(start={"range": -1.0}), "must be from 0 to inf"),
        (lambda: jaxfi.Model(X, jaxfi.FGN), r"Call it, as in jaxfi.FGN\(\)"),
        (lambda: jaxfi.Model(X, jaxfi.Params(d=0.2)), "must be a family"),
        (lambda: jaxfi.fit_many([X], p=1, process=MATERN), "orders belong to the family"),
        (lambda: jaxfi.select_order(X, process=MATERN), "jaxfi.compare"),
        (lambda: MATERN(length=2.0), "'length' is not one of them"),
    ],
)
def test_a_mistake_is_named(attempt, message):
    with pytest.raises(jaxfi.InputError, match=message):
        attempt()


def test_a_spectrum_that_contradicts_the_autocovariances_is_warned_of():
    with pytest.warns(jaxfi.JaxfiWarning, match="factor of 2 pi"):
        jaxfi.Family(lambda v, n: jnp.arange(n) == 0, lambda v, freqs: jnp.ones_like(freqs))
