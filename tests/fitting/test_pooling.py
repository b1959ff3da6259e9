"""Parameters that a panel's series share."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import toeplitz
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import jaxfi
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
N = 50
ONES = np.ones((N, 1))


def panel(count, seed=0):
    return dense.drawn(dense.fractional_acvf(0.35, N), count, seed) + 3 * np.arange(count)[:, None]


PANEL = panel(6)


@pytest.mark.parametrize("method", ["exact", "reml"])
def test_a_shared_d_maximises_the_sum_of_dense_likelihoods(method):
    def total(d):
        return sum(
            dense.regression(dense.fractional_acvf(d[0], N), y, ONES, method == "reml").loglik for y in PANEL
        )

    many = jaxfi.fit_many(PANEL, method=method, shared=["d"])
    best = minimize(lambda d: -total(d), [0.2], method="Nelder-Mead", tol=1e-9).x
    error = (-dense.hessian(total, best, [1e-4]).item()) ** -0.5
    assert many.converged.all()
    assert (many.params["d"].nunique(), many.bse["d"].round(12).nunique()) == (1, 1)
    assert_allclose([many.params["d"][0], many.bse["d"][0]], [best[0], error], atol=2e-3 * error)
    assert many.llf.sum() == pytest.approx(total(many.params["d"][:1].to_numpy()), rel=1e-10)


def test_every_standard_error_is_that_of_the_joint_hessian():
    many = jaxfi.fit_many(PANEL[:2], diff=0, shared=["sigma2", "d"])

    def total(point):
        sigma = point[3] * toeplitz(dense.fractional_acvf(point[2], N))
        return multivariate_normal(cov=sigma).logpdf(PANEL[:2] - point[:2, None]).sum()

    point = np.r_[many.params["const"], many.params.iloc[0, 1:]]
    assert minimize(lambda at: -total(at), point, method="Nelder-Mead").fun > -many.llf.sum() - 1e-6
    errors = np.sqrt(np.diag(np.linalg.inv(-dense.hessian(total, point, [1e-4] * 4))))
    assert_allclose(np.r_[many.bse["const"], many.bse.iloc[0, 1:]], errors, 5e-3)


@pytest.mark.slow
def test_only_the_restricted_likelihood_is_free_of_the_bias_of_many_means():
    with pytest.warns(jaxfi.JaxfiWarning) as caught:
        plain = jaxfi.fit_many(panel(400), shared="d")
    assert any("method='reml', which allows for them" in str(one.message) for one in caught)
    assert (plain.params["d"][0], plain.bse["d"][0]) == pytest.approx((0.27, 0.006), rel=0.06)
    restricted = jaxfi.fit_many(panel(400), method="reml", shared="d")
    assert abs(restricted.params["d"][0] - 0.35) < 2.5 * restricted.bse["d"][0] < 0.02


def test_one_series_of_a_pooled_panel_says_so_and_keeps_it(tmp_path):
    many = jaxfi.fit_many([*PANEL, np.ones(N)], method="reml", shared=["d"])
    assert many.converged.tolist() == [True] * 6 + [False]
    many[2].save(tmp_path / "one.jaxfi")
    one = jaxfi.load(tmp_path / "one.jaxfi")
    assert one.bse["d"] == many.bse["d"][2]
    assert any("whole panel: d" in note for note in one.notes)
    assert_allclose(
        one.forecast(2), jaxfi.ARFIMA(PANEL[2], fixed={"d": one.params["d"]}).fit("reml").forecast(2)
    )
    for attempt in (one.profile, one.bootstrap):
        with pytest.raises(jaxfi.InputError, match="whole panel"):
            attempt()


@pytest.mark.slow
def test_a_shared_value_stops_at_its_limit():
    smooth = (
        dense.drawn(dense.fractional_acvf(0.3, N), 6)
        + np.cumsum(PANEL - PANEL.mean(axis=1)[:, None], axis=1) * 9
    )
    many = jaxfi.fit_many(smooth, method="reml", noise=True, fixed={"d": 0.9}, shared=["sigma2.noise"])
    assert many.params["sigma2.noise"][0] < 0.01 * many.params["sigma2"].min()
    assert many.bse["sigma2.noise"].isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shared": {"d": 0.1}}, "use fixed="),
        ({"shared": ["hurst"]}, "the parameters are const, d, sigma2"),
        ({"shared": ["d"], "fixed": {"d": 0.1}}, "both fixed and shared"),
        ({"shared": ["d"], "method": "bayes"}, "method='reml'"),
        ({"shared": ["drift"], "diff": 0}, "the constant is 'const'"),
    ],
)
def test_a_mistake_is_named(options, message):
    with pytest.raises(jaxfi.InputError, match=message):
        jaxfi.fit_many(PANEL, **options)


@pytest.mark.slow
@pytest.mark.optimised
def test_the_interval_for_a_shared_d_covers():
    fits = (jaxfi.fit_many(panel(40, seed), method="reml", shared=["d"]) for seed in range(300))
    assert (
        0.92 <= np.mean([abs(many.params["d"][0] - 0.35) < 1.96 * many.bse["d"][0] for many in fits]) <= 0.98
    )
