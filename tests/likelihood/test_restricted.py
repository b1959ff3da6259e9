"""The pure restricted likelihood, and the other pure functions at d of 1/2 or more."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import binom

import jaxfi
from tests import dense

pytestmark = pytest.mark.usefixtures("x64")
N = 40
EXOG, SEEN = np.random.default_rng(0).normal(size=(1, N)), ~np.isin(np.arange(N), [0, 11, 12])
Y = np.where(SEEN, 50 + np.random.default_rng(1).normal(size=N).cumsum(), np.nan)


@pytest.mark.parametrize("d", [-0.3, 0.3, 0.5, 1.2])
def test_it_equals_dense_algebra_with_regressors_and_gaps(d):
    expected = dense.restricted(jaxfi.Params(d, [0.3]), Y, np.column_stack([np.ones(N), *EXOG]))
    found = jaxfi.restricted_loglik(jaxfi.Params(d, [0.3], sigma2=expected.sigma2), Y, EXOG, SEEN)
    assert found == pytest.approx(expected.loglik, rel=1e-9)


def test_it_is_not_finite_where_it_does_not_exist():
    assert jaxfi.restricted_loglik(jaxfi.Params(1.5, [0.3]), Y, EXOG, SEEN) == -np.inf
    assert np.isnan(
        jax.jit(lambda exog: jaxfi.restricted_loglik(jaxfi.Params(0.2), Y, exog, SEEN))(np.ones((1, N)))
    )
    with pytest.raises(jaxfi.InputError, match="repeats the constant"):
        jaxfi.restricted_loglik(jaxfi.Params(0.2), Y, np.ones((1, N)), SEEN)


@pytest.mark.parametrize(("d", "lags"), [(0.5, [1]), (1.2, [1]), (1.8, [1, 1])])
def test_nonstationary_forecasts_are_those_of_the_differences(d, lags):
    _, mean, cov = dense.condition(jaxfi.Params(d - len(lags), [0.3]), lags, np.r_[Y, np.nan, np.nan])
    found = jaxfi.forecast(jaxfi.Params(d, [0.3]), Y, 2, mask=SEEN)
    assert_allclose([*found.mean, *found.variance], [*mean[-2:], *np.diag(cov)[-2:]], 1e-8)


def test_nonstationary_weights_and_spectra_follow_their_formulas():
    params, lags, freqs = jaxfi.Params(1.3), np.arange(6), np.array([0.1, 2.0])
    assert_allclose(jaxfi.pi_weights(params, 6), (-1.0) ** lags * binom(1.3, lags), 1e-10)
    assert_allclose(jaxfi.psi_weights(params, 6), binom(lags + 0.3, lags), 1e-10)
    assert_allclose(
        jaxfi.spectral_density(params, freqs), (2 * np.sin(freqs / 2)) ** -2.6 / (2 * np.pi), 1e-12
    )


def test_one_step_errors_with_a_mask_make_up_the_likelihood():
    params = jaxfi.Params(0.3, [0.3])
    errors, variances = map(np.asarray, jaxfi.innovations(params, Y - 50, mask=SEEN))
    assert (np.isnan(errors) == ~SEEN).all()
    total = -np.nansum(np.log(2 * np.pi * variances) + errors**2 / variances) / 2
    assert total == pytest.approx(dense.condition(params, [], Y - 50)[0], rel=1e-9)


def test_a_traced_mask_takes_only_the_room_that_it_is_given():
    params, function = jaxfi.Params(0.3, [0.3]), jax.jit(jaxfi.loglik, static_argnames="max_gaps")
    assert function(params, Y, mask=SEEN, max_gaps=3) == pytest.approx(
        dense.condition(params, [], Y)[0], rel=1e-9
    )
    assert np.isnan(function(params, Y, mask=SEEN & (np.arange(N) != 20), max_gaps=3))


def test_masks_at_the_ends_shorten_a_series_for_whittle_and_for_arch():
    x, inside = EXOG[0], (np.arange(N) > 2) & (np.arange(N) < 35)
    params, volatility = jaxfi.Params(0.2), jaxfi.VolatilityParams(0.5, [0.2], [0.3])
    assert jaxfi.whittle_loglik(params, x, mask=inside) == jaxfi.whittle_loglik(params, x[inside])
    assert jaxfi.arch_loglik(params, volatility, x, mask=inside) == pytest.approx(
        float(jaxfi.arch_loglik(params, volatility, x[inside]))
    )
    with pytest.raises(jaxfi.InputError, match="only at the ends"):
        jaxfi.arch_loglik(params, volatility, x, mask=SEEN)


def test_the_hessian_of_a_panel_is_the_sum_over_its_series():
    panel = np.random.default_rng(2).normal(size=(3, N))
    found = jax.jit(jax.hessian(lambda at: jaxfi.loglik(jaxfi.Params(at[0], at[1:]), panel).sum()))(
        np.array([0.2, 0.3])
    )

    def total(at):
        return sum(dense.condition(jaxfi.Params(at[0], at[1:]), [], y)[0] for y in panel)

    assert_allclose(found, dense.hessian(total, np.array([0.2, 0.3]), [1e-4] * 2), 1e-5)
