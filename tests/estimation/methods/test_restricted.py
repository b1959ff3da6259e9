"""The restricted likelihood against dense algebra, on both sides of d = 1/2."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import jaxfi
from jaxfi.likelihood.restricted import restricted_gram
from jaxfi.numerics.sweep import sweep
from tests.dense import restricted, simulated

N = 100
TIME = np.arange(1.0, N + 1)
X = np.random.default_rng(0).normal(size=N) * 7 + 3
Y = simulated(jaxfi.Params(0.7, [0.3]), N) + 0.1 * TIME + 0.5 * X + 20

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


@pytest.mark.parametrize("gaps", [[], [1, 2, 40, 98]], ids=["complete", "gaps"])
@pytest.mark.parametrize("d", [-0.8, 0.3, 0.4985, 0.5, 0.9, 1.45, 1.5, 2.2])
def test_it_is_the_dense_restricted_likelihood(d, gaps):
    y = Y.copy()
    y[gaps] = np.nan
    fixed = {"d": d, "ar.L1": 0.4, "ma.L1": -0.2}
    result = jaxfi.ARFIMA(y, 1, 1, exog=X, trend="ct", fixed=fixed).fit("reml")
    dense = restricted(jaxfi.Params(d, [0.4], [-0.2]), y, np.column_stack([TIME**0, TIME, X]))
    assert result.llf == pytest.approx(dense.loglik, abs=1e-9)
    assert result.params["sigma2"] == pytest.approx(dense.sigma2, rel=1e-9)
    estimable = ["const", "trend", "x1"][-len(dense.beta) :]
    np.testing.assert_allclose(result.params[estimable], dense.beta, rtol=1e-8)
    np.testing.assert_allclose(
        result.cov_params().loc[estimable, estimable], dense.cov, rtol=1e-7, atol=1e-12
    )
    assert result.bse[:3].notna().sum() == len(estimable)
    assert np.isfinite(result.params).all()


@pytest.mark.parametrize(("d", "whole"), [(0.05, 0), (0.3, 0), (0.49, 0), (1.1, 1), (1.4, 1)])
def test_its_forms_agree_where_both_are_valid(d, whole, x64, monkeypatch):
    columns = jnp.array([TIME**0, (TIME - 50) / 30, X, Y - Y.mean()])
    params = jaxfi.Params(jnp.array(d), jnp.array([0.4]), jnp.array([-0.2]))

    @jax.jit
    def terms(whole):
        monkeypatch.setattr("jaxfi.likelihood.restricted.differences_at", lambda *_: whole)
        gram = restricted_gram(params, columns, jnp.int32(N), None, 2)
        swept, design_logdet = sweep(gram.products, 3)
        return jnp.array([swept[3, 3], swept[2, 3], gram.logdet + design_logdet])

    np.testing.assert_allclose(terms(whole + 0.0), terms(whole + 1.0), rtol=1e-9)


@pytest.mark.parametrize(
    ("d", "trend"), [(-0.4, "c"), (0.5, "c"), (1.2, "c"), (0.4, "ct"), (1.9, "ct"), (0.2, "n")]
)
def test_the_estimate_is_the_dense_maximum_with_its_curvature(d, trend):
    y = simulated(jaxfi.Params(d), N, seed=3)
    design = np.column_stack([TIME**0, TIME])[:, : ["n", "c", "ct"].index(trend)]

    def cost(d):
        return -restricted(jaxfi.Params(d), y, design).loglik

    best = minimize_scalar(cost, bounds=(-0.9, 0.49 + design.shape[1]), options={"xatol": 1e-8}).x
    result = jaxfi.ARFIMA(y, trend=trend).fit("reml")
    assert (result.params["d"], result.diff, result.nobs) == (pytest.approx(best, abs=1e-5), 0, N)
    curvature = (cost(best + 1e-3) - 2 * cost(best) + cost(best - 1e-3)) / 1e-6
    assert result.bse["d"] == pytest.approx(curvature**-0.5, rel=1e-3)


def test_diff_changes_nothing_and_is_said_to_be_ignored():
    with pytest.warns(jaxfi.JaxfiWarning, match="diff=1 is ignored.*trend='ct'"):
        given = jaxfi.ARFIMA(Y, diff=1).fit("reml")
    assert given.params.equals(jaxfi.ARFIMA(Y).fit("reml").params)


def test_forecasts_continue_the_slope_on_either_side():
    for d in (0.3, 1.2, 1.8):
        result = jaxfi.ARFIMA(Y, trend="ct", fixed={"d": d}).fit("reml")
        dense = restricted(jaxfi.Params(d), np.r_[Y, [np.nan] * 3], np.vander(np.arange(1.0, N + 4), 2, True))
        np.testing.assert_allclose(result.forecast(3), dense.missing_mean, rtol=1e-8)


def test_seasonal_differences_leave_the_slope():
    y = Y + np.tile([5, -3, 0, 9], N // 4)
    result = jaxfi.ARFIMA(y, trend="ct", seasonal=(0, 1, 0, 4), fixed={"d": 0.2}).fit("reml")
    dense = restricted(jaxfi.Params(0.2), y[4:] - y[:-4], np.ones((N - 4, 1)))
    assert (result.llf, result.params["trend"]) == pytest.approx((dense.loglik, dense.beta[0] / 4))


def test_order_selection_weighs_a_unit_root_against_a_free_d():
    walk = simulated(jaxfi.Params(1.0), N, seed=1)
    choice = jaxfi.select_order(walk, 0, 0, method="reml")
    assert (choice.best.params["d"], choice.table["fractional"].tolist()) == (1, [False, True])
    assert choice.best.llf == pytest.approx(restricted(jaxfi.Params(1.0), walk, np.ones((N, 1))).loglik)


@pytest.mark.slow
def test_the_pure_function_and_the_unit_root_test_have_it(x64):
    result = jaxfi.ARFIMA(Y, p=1, trend="ct").fit("reml")
    found = jaxfi.estimate(Y, p=1, method="reml", trend="ct")
    assert (found.params.d, found.loglik) == pytest.approx((result.params["d"], result.llf), abs=1e-5)
    null = jaxfi.ARFIMA(Y, p=1, trend="ct", fixed={"d": 1}).fit("reml")
    assert jaxfi.unit_root_test(Y, p=1, method="reml").pvalue == pytest.approx(result.lr_test(null).pvalue)


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        ({"trend": "mean"}, "trend='c'"),
        ({"fixed": {"drift": 1}}, "no drift.*'trend'"),
        ({"fixed": {"d": 2}}, "between -1 and 1.5"),
        ({"dist": "t"}, "normal errors"),
    ],
)
def test_what_it_cannot_do_is_refused(model, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        jaxfi.ARFIMA(Y, **model).fit("reml")


@pytest.mark.parametrize("trend", ["c", "ct"])
def test_its_estimates_can_be_held(trend):
    result = jaxfi.ARFIMA(Y - 0.5 * X, trend=trend).fit("reml")
    assert result.params["d"] > 0.5
    for method in ("exact", "reml"):
        held = jaxfi.ARFIMA(Y - 0.5 * X, trend=trend, fixed=result.params).fit(method)
        np.testing.assert_allclose(held.get_forecast(3).conf_int(), result.get_forecast(3).conf_int())
