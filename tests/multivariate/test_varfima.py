"""Fits of `VARFIMA`, against dense algebra, `ARFIMA` and statsmodels."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import jaxfi
from tests.multivariate import oracles

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")]
N, STEPS = 120, 5
AR, COV = np.array([[0.3, 0.5], [0.0, -0.2]]), np.array([[1.0, 0.5], [0.5, 2.0]])
DRAWN = np.linalg.cholesky(oracles.covariance_matrix([0.2, 0.1], [AR], COV, N)) @ np.random.default_rng(
    0
).normal(size=2 * N)
Y = pd.DataFrame(
    DRAWN.reshape(N, 2) + np.array([5, 0.3]), pd.date_range("2000", periods=N, freq="MS"), ["a", "b"]
)
MIXED = Y.assign(b=Y["b"].cumsum())


def holed(frame):
    frame = frame.copy()
    frame.iloc[:9, 1] = frame.iloc[[30, 31, 77], 0] = frame.iloc[50:58, 1] = frame.iloc[90] = frame.iloc[
        -3:, 0
    ] = np.nan
    return frame


def dense(params, frame, diff, steps=0):
    """The log-likelihood, and the mean and covariance of the next rows. Each level is measured from its first value."""
    n, values = len(frame) + steps, params.to_numpy()
    matrix = oracles.covariance_matrix(
        values[2:4] - diff, [values[4:8].reshape(2, 2)], values[[[8, 9], [9, 10]]], n
    )
    first = frame.notna().to_numpy().argmax(axis=0)
    sums = [
        np.tri(n) - np.tri(n)[start] if whole else np.eye(n) for whole, start in zip(diff, first, strict=True)
    ]
    change = sum(np.kron(one, np.diag(np.eye(2)[at])) for at, one in enumerate(sums))
    mean = change @ np.tile(values[:2], n) + np.tile(diff * frame.to_numpy()[first, [0, 1]], n)
    matrix, x = change @ matrix @ change.T, np.r_[frame.to_numpy().ravel(), np.full(2 * steps, np.nan)] - mean
    seen, later = ~np.isnan(x) & (np.diag(matrix) > 0), np.arange(2 * n) >= frame.size
    gains = linalg.solve(matrix[np.ix_(seen, seen)], matrix[np.ix_(seen, later)]).T
    cov = matrix[np.ix_(later, later)] - gains @ matrix[np.ix_(seen, later)]
    return oracles.log_density(matrix[np.ix_(seen, seen)], x[seen]), mean[later] + gains @ x[seen], cov


@pytest.fixture(scope="module")
def result():
    with warnings.catch_warnings(action="ignore"):
        return jaxfi.VARFIMA(holed(MIXED), 1, diff={"a": 0, "b": 1}).fit()


@pytest.mark.parametrize(
    ("frame", "diff"), [(Y, [0, 0]), (holed(Y), [0, 0]), (MIXED, [0, 1]), (holed(MIXED), [0, 1])]
)
def test_the_likelihood_and_the_forecasts_are_those_of_dense_algebra(frame, diff):
    fit = jaxfi.VARFIMA(frame, 1, diff=diff).fit()
    llf, mean, cov = dense(fit.params, frame, np.array(diff), STEPS)
    forecast = fit.get_forecast(STEPS)
    assert fit.converged
    assert fit.llf == pytest.approx(llf, abs=1e-6)
    assert_allclose(forecast.predicted_mean.to_numpy().ravel(), mean, atol=1e-6)
    assert_allclose(forecast.covariances, np.einsum("tatb->tab", cov.reshape(STEPS, 2, STEPS, 2)), atol=1e-6)
    assert forecast.predicted_mean.index[0] == pd.Timestamp("2010")


def test_it_is_the_dense_maximum_with_its_curvature(result):
    steps, frame = np.diag(0.01 * result.bse), result.model.endog

    def at(change):
        return dense(result.params + change, frame, np.array([0, 1]))[0]

    assert max(abs(at(step) - at(-step)) for step in steps) < 1e-5
    hessian = [[at(a + b) - at(a - b) - at(b - a) + at(-a - b) for a in steps] for b in steps]
    assert_allclose(
        steps @ np.linalg.inv(-np.array(hessian) / 4) @ steps, result.cov_params(), rtol=0.01, atol=1e-5
    )


def test_residuals_are_errors_of_one_step_forecasts(result):
    frame = result.model.endog
    for row in (20, 58, 91):
        _, mean, cov = dense(result.params, frame.iloc[:row], np.array([0, 1]), 1)
        assert_allclose(result.fittedvalues.iloc[row], mean, atol=1e-6)
        assert_allclose(
            result.std_resid.iloc[row], (frame.iloc[row] - mean) / np.sqrt(np.diag(cov)), atol=1e-6
        )
    assert result.resid.isna().sum().tolist() == (frame.isna().sum() + np.array([0, 1])).tolist()


def test_paths_have_the_law_of_the_future(result):
    paths = result.simulate(STEPS, 4000, key=0).to_numpy().reshape(2 * STEPS, -1)
    _, mean, cov = dense(result.params, result.model.endog, np.array([0, 1]), STEPS)
    white = linalg.solve_triangular(np.linalg.cholesky(cov), paths - mean[:, None], lower=True)
    assert np.abs(white.mean(axis=1)).max() < 4 / np.sqrt(4000)
    assert np.abs(np.cov(white) - np.eye(2 * STEPS)).max() < 0.08


def test_impulse_responses_follow_a_shock_through_the_model(result):
    table, ar = result.impulse_responses(6, alpha=0.1), result.process.ar[0]
    u = np.array([np.linalg.matrix_power(ar, lag)[:, 1] for lag in range(7)])
    expected = [jaxfi.frac_diff(u[:, at], -d) for at, d in enumerate(result.d)]
    assert_allclose(table.loc["b", "response"], np.ravel(expected), atol=1e-6)
    # At lag 1 the response of one series to the other is a single coefficient.
    assert_allclose(
        table.loc[("b", "a", 1), ["lower", "upper"]], result.conf_int(0.1).loc["ar.L1.b.a"], atol=1e-6
    )
    impact = result.impulse_responses(1, orthogonalized=True).xs(0, level="lag").to_numpy().reshape(2, 2).T
    assert_allclose(impact, np.linalg.cholesky(result.sigma))


def test_granger_causality_runs_one_way(result):
    assert result.test_causality("a", "b").statistic == pytest.approx(result.tvalues["ar.L1.b.a"] ** 2)
    assert result.test_causality("a").pvalue < 0.001 < 0.05 < result.test_causality("b", ["a"]).pvalue


def test_units_do_not_matter(result):
    scaled = jaxfi.VARFIMA(result.model.endog * [1e6, 1e-5], 1, diff=[0, 1]).fit()
    assert_allclose(scaled.d, result.d, atol=1e-4)
    assert_allclose(scaled.tvalues, result.tvalues, rtol=0.01)


def test_differences_are_chosen_for_each_series():
    assert jaxfi.VARFIMA(MIXED, 1).fit().diff.tolist() == [0, 1]


def test_with_no_memory_it_is_statsmodels_varmax(result):
    from statsmodels.tsa.statespace.varmax import VARMAX

    frame = holed(Y - [5, 0.3])
    ours = jaxfi.VARFIMA(frame, 1, trend="n", fixed={"d": 0}).fit()
    theirs = VARMAX(frame, order=(1, 0), trend="n").fit(disp=False, maxiter=500, pgtol=1e-9, factr=10)
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert ours.aic == pytest.approx(theirs.aic, abs=1e-5)
    assert_allclose(ours.process.ar, theirs.coefficient_matrices_var, atol=1e-4)
    assert_allclose(ours.forecast(STEPS), theirs.forecast(STEPS), atol=1e-4)
    free = jaxfi.VARFIMA(frame, 1, trend="n", diff=0).fit()
    assert free.lr_test(ours).pvalue == pytest.approx(stats.chi2.sf(2 * (free.llf - ours.llf), 2))
    with pytest.raises(jaxfi.InputError, match="same series"):
        result.lr_test(ours)


@pytest.mark.parametrize(("name", "diff"), [("a", 0), ("b", 1)])
def test_with_one_series_it_is_arfima(name, diff):
    y = holed(MIXED)[name]
    ours, theirs = jaxfi.VARFIMA(y, 1, diff=diff).fit(), jaxfi.ARFIMA(y, p=1, diff=diff).fit()
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(ours.params, theirs.params, atol=1e-4)
    assert_allclose(ours.bse, theirs.bse, rtol=1e-3)
    held = jaxfi.ARFIMA(
        y, p=1, diff=diff, fixed=dict(zip(theirs.params.index, ours.params, strict=True))
    ).fit()
    assert_allclose(
        ours.get_forecast(STEPS)[name].summary_frame(), held.get_forecast(STEPS).summary_frame(), atol=1e-6
    )


def test_it_is_summarised_drawn_and_saved(result, tmp_path):
    result.save(tmp_path / "fit.jaxfi")
    loaded = jaxfi.load(tmp_path / "fit.jaxfi")
    assert str(loaded.summary()) == str(result.summary())
    assert "drift.b" in loaded.summary().as_latex()
    assert loaded.forecast(3).equals(result.forecast(3))
    figures = result.plot_forecast(STEPS), result.plot_impulse_responses(), result.plot_diagnostics()
    assert [len(figure.axes) for figure in figures] == [2, 4, 4]


def test_a_higher_twin_is_passed_over():
    root = np.linalg.cholesky(
        oracles.covariance_matrix([0.1, 0.3], [np.array([[0, 0.3], [0, -0.3]])], COV, N)
    )
    fits = [
        jaxfi.VARFIMA((root @ noise).reshape(N, 2), 1, diff=0).fit()
        for noise in np.random.default_rng(0).normal(size=(8, 2 * N))
    ]
    passed_over = [fit for fit in fits if fit.modes["llf"].max() > fit.llf]
    assert passed_over
    for fit in passed_over:
        assert fit.modes.iloc[0][["d.y1", "d.y2"]].min() < -0.45 < fit.d.min()
        assert any("passed over" in note for note in fit.notes)
