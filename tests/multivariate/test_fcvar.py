"""`FCVAR`, against R's FCVAR 0.1.4 on the data of Jones, Nielsen and Popiel, and against statsmodels."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import jaxfi
from jaxfi.multivariate.rank_distribution import rank_draws, rank_pvalue

slow = pytest.mark.slow


@pytest.fixture(scope="module")
def votes(data_dir):
    return pd.read_csv(data_dir / "more" / "voting_jnp2014.csv")[["lib", "ir_can", "un_can"]]


@pytest.fixture(scope="module")
def result(votes):
    return jaxfi.FCVAR(votes, lags=2, rank=1).fit()


@pytest.fixture(scope="module")
def walks():
    shocks = np.random.default_rng(0).normal(size=(300, 3))
    trend = shocks[:, 0].cumsum()
    return pd.DataFrame(shocks * [0, 1, 1] + np.outer(trend, [1, 2, -1]) + [3, 5, 7], columns=list("xyz"))


def test_the_estimates(result):
    assert result.llf == pytest.approx(451.173855, abs=1e-6)
    assert_allclose([result.aic, result.bic], [-848.348, -746.943], atol=1e-3)
    assert_allclose([result.params["d"], result.bse["d"]], [0.569011, 0.049014], atol=2e-5)
    assert_allclose(result.beta[1], [1, 0.111426, -0.240421], atol=1e-4)
    assert_allclose(result.alpha[1], [-0.180172, 0.166945, 0.037443], atol=1e-4)
    assert_allclose(result.mu, [-0.345300, 11.481467, -2.871610], atol=1e-4)
    assert_allclose(result.bse.iloc[1:7], [0.069, 0.548, 0.033, 0.064, 0.194, 0.014], atol=5e-4)
    assert_allclose(
        result.gamma[:, 0], [[0.276091, -0.031749, -0.510469], [0.565789, 0.106423, 0.609049]], atol=2e-4
    )
    assert_allclose(result.sigma.iloc[0], [0.02925517, 0.00418757, 0.00016958], atol=1e-6)
    assert_allclose(result.resid.T @ result.resid / 316, result.sigma, atol=1e-10)


@slow
def test_the_table_of_lags(votes):
    table = jaxfi.FCVAR(votes).select_lags(3)
    assert_allclose(table["d"], [1.035768, 1.042923, 0.580528, 0.675572], atol=1e-4)
    assert_allclose(table["llf"], [413.974481, 442.470323, 452.766760, 456.422636], atol=2e-6)
    assert_allclose(table["pvalue"][1:], [0, 0.015, 0.605], atol=5e-4)
    assert_allclose(table["bic"], [-753.12, -758.31, -727.11, -682.62], atol=5e-3)
    with pytest.warns(
        jaxfi.JaxfiWarning, match=r"rival mode, with d = 0.25\d, has an llf that is 4.80 higher"
    ):
        jaxfi.FCVAR(votes, 3, 3).fit()


def test_the_table_of_ranks(votes):
    found = jaxfi.FCVAR(votes, lags=2).rank_test()
    assert_allclose(found.table["llf"], [440.039762, 451.173855, 452.706613, 452.766760], atol=2e-6)
    theirs = np.array([0.0435, 0.8203, 0.9471])
    assert (np.abs(found.table["pvalue"][:3] - theirs) < 3 * np.sqrt(theirs * (1 - theirs) / 10_000)).all()
    assert found.rank == 1


@pytest.mark.parametrize(
    ("options", "d", "llf", "statistic"),
    [
        ({"fixed": {"d": 1}}, 1, 442.027, 18.295),
        ({"restrictions": "beta.lib = 0"}, 0.673, 444.395, 13.557),
        ({"restrictions": ["alpha1.ir_can = 0"]}, 0.575, 450.857, 0.633),
    ],
)
def test_restrictions(votes, result, options, d, llf, statistic):
    smaller = jaxfi.FCVAR(votes, 2, 1, **options).fit()
    test = result.lr_test(smaller)
    assert_allclose(
        [smaller.params["d"], smaller.llf, test.statistic, test.df], [d, llf, statistic, 1], atol=6e-4
    )
    if llf == 450.857:  # R stops a little short of the maximum.
        expected = [[-0.143645, 5.856968, -2.636089], [0.206136, 8.033370, -2.814201]]
        assert_allclose(smaller.forecast(12).iloc[[0, -1]], expected, rtol=2e-4)


@slow
@pytest.mark.filterwarnings("ignore:d = 0.010 is at an end", "ignore:b is so far above d")
@pytest.mark.parametrize(
    ("options", "d", "llf"),
    [
        ({"constant": "none"}, 0.548025, -60.883005),
        ({"constant": "restricted"}, 0.541690, -56.157569),
        ({"b": "free"}, 0.01, 455.046637),
    ],
)
@pytest.mark.filterwarnings("ignore:The residuals", "ignore:The model starts from zero")
def test_other_constants_and_a_free_b(votes, options, d, llf):
    found = jaxfi.FCVAR(votes, 2, 1, **options).fit()
    assert_allclose([found.params["d"], found.llf], [d, llf], atol=2e-5)
    assert any("b is so far above d" in note for note in found.notes) == ("b" in options)


@slow
@pytest.mark.parametrize("rank", [1, 2])
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_with_whole_orders_it_is_statsmodels_vecm(walks, rank):
    from statsmodels.tsa.vector_ar.vecm import VECM

    ours = jaxfi.FCVAR(walks, 2, rank, constant="restricted", fixed={"d": 1}, hold_back=3).fit()
    theirs = VECM(walks.to_numpy(), k_ar_diff=2, coint_rank=rank, deterministic="ci").fit()
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-7)
    assert_allclose(ours.alpha, theirs.alpha, atol=1e-8)
    assert_allclose(
        np.vstack([ours.beta, ours.rho]), np.vstack([theirs.beta, theirs.det_coef_coint]), atol=1e-8
    )
    mean, lower, _ = theirs.predict(8, alpha=0.05)
    assert_allclose(ours.forecast(8), mean, atol=1e-7)
    assert_allclose(ours.get_forecast(8).conf_int().xs("lower", axis=1, level=1), lower, atol=1e-7)
    assert_allclose(
        ours.impulse_responses(8, orthogonalized=True), theirs.irf(8).orth_irfs.T.ravel(), atol=1e-7
    )


def test_restrictions_on_two_relations_equal_a_change_of_variables(walks):
    """With beta known, the model is a regression on those combinations, whose likelihood is computed here."""
    known = "beta1.x = 1, beta1.y = 0, beta1.z = 1, beta2.x = -2, beta2.y = 1, beta2.z = 0"
    options = {"lags": 2, "rank": 2, "constant": "none", "fixed": {"d": 1}, "hold_back": 3}
    frame = walks - [3, 5, 7]
    found, free = (jaxfi.FCVAR(frame, restrictions=text, **options).fit() for text in (known, ()))
    x, changes = frame.to_numpy(), frame.diff().to_numpy()
    design = np.hstack([x[2:-1] @ found.beta.to_numpy(), changes[2:-1], changes[1:-2]])
    errors = changes[3:] - design @ np.linalg.lstsq(design, changes[3:])[0]
    assert found.llf == pytest.approx(
        stats.multivariate_normal(cov=errors.T @ errors / 297).logpdf(errors).sum(), abs=1e-6
    )
    assert free.lr_test(found).df == 2
    exogenous = jaxfi.FCVAR(frame, restrictions="alpha.x = 0", **options).fit()
    assert_allclose(exogenous.alpha.loc["x"], 0, atol=1e-12)
    assert free.lr_test(exogenous).df == 2


def test_units_do_not_matter(votes, result):
    scaled = jaxfi.FCVAR(votes * [1e6, 1e-4, 1], 2, 1).fit()
    assert_allclose(scaled.tvalues, result.tvalues, rtol=2e-3)


def test_paths_have_the_law_of_the_forecasts(result):
    last = result.simulate(6, 5000, key=0).iloc[-1].to_numpy().reshape(3, -1)
    forecast = result.get_forecast(6)
    white = np.linalg.solve(
        np.linalg.cholesky(forecast.covariances[-1]), last - forecast.predicted_mean.to_numpy()[-1:].T
    )
    assert np.abs(white @ white.T / 5000 - np.eye(3)).max() < 0.07


@slow
def test_at_b_equal_to_one_the_simulation_gives_johansens_critical_values():
    from statsmodels.tsa.coint_tables import c_sjt

    for trends in (1, 4):
        assert np.mean(rank_draws(trends, 1.0, 1.0, False, 0) > c_sjt(trends, -1)[1]) == pytest.approx(
            0.05, abs=0.007
        )
    assert rank_pvalue(9.488, 2, 0.501, 0.501, "none", 0) == pytest.approx(
        rank_pvalue(9.488, 2, 0.5, 0.5, "none", 0), abs=0.007
    )


@slow
def test_with_no_options_it_finds_the_lags_and_the_rank(walks):
    found = jaxfi.FCVAR(walks).fit()
    assert (found.lags, found.rank) == (0, 2)
    assert_allclose(found.beta.loc["z"], [1, 2], atol=0.05)


def test_it_is_summarised_drawn_and_saved(result, tmp_path):
    result.save(tmp_path / "fit.jaxfi")
    loaded = jaxfi.load(tmp_path / "fit.jaxfi")
    assert str(loaded.summary()) == str(result.summary())
    assert loaded.forecast(3).equals(result.forecast(3))
    assert_allclose(
        result.plot_relations().axes[0].lines[0].get_ydata(),
        (result.model.endog - result.mu) @ result.beta[1],
    )


def test_the_portmanteau_test_is_that_of_statsmodels():
    from statsmodels.tsa.api import VAR

    from jaxfi.report.residual_tests import portmanteau

    fit = VAR(np.random.default_rng(0).normal(size=(200, 3))).fit(1)
    assert portmanteau(fit.resid, 10) == pytest.approx(fit.test_whiteness(10, adjusted=True).test_statistic)


@pytest.mark.parametrize("options", [{}, {"constant": "restricted", "hold_back": 3}])
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_the_bootstrap_rebuilds_the_series_from_its_own_residuals(walks, options):
    assert_allclose(
        jaxfi.FCVAR(walks, 2, 2, **options).fit()._redrawn(np.ones((len(walks), 1))), walks, atol=1e-8
    )


@slow
def test_the_bootstrap_finds_the_rank(walks):
    found = jaxfi.FCVAR(walks, 0).rank_test(bootstrap=39)
    assert (found.rank, *found.table["pvalue"][:2]) == (2, 1 / 40, 1 / 40)
    with pytest.raises(jaxfi.InputError, match=r"too few to reject at 0.05. Give 199"):
        jaxfi.FCVAR(walks, 0).rank_test(bootstrap=19)
