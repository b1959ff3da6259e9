"""The posterior against a fine grid of dense likelihoods, and against NUTS."""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxfi
from tests.dense import restricted, simulated

N = 60
TIME = np.arange(1.0, N + 4)
Y = simulated(jaxfi.Params(0.4, [0.3]), N, seed=2) + 0.05 * TIME[:N]
SHARES = np.array([0.025, 0.25, 0.5, 0.75, 0.975])

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def middles(low, high, count):
    return low + (high - low) * (np.arange(count) + 0.5) / count


def on_grid(models, y, terms, log_prior=0):
    """Each model's dense fit, with three values to forecast, and its posterior weight."""
    fits = [restricted(model, np.r_[y, [np.nan] * 3], np.vander(TIME, terms, True)) for model in models]
    log_weights = np.array([fit.loglik for fit in fits]) + log_prior
    weights = np.exp(log_weights - log_weights.max())
    return fits, weights / weights.sum()


def assert_shares(found, ess):
    """The true mass below each estimated quantile is right to four Monte Carlo errors."""
    assert (np.abs(found - SHARES) < 4 * np.sqrt(SHARES * (1 - SHARES) / ess)).all(), found


def mass_below(values, grid, weights):
    return np.interp(values, grid + (grid[1] - grid[0]) / 2, np.cumsum(weights))


def test_every_parameter_and_the_forecasts_match_a_grid():
    y, grid = simulated(jaxfi.Params(0.4), N, seed=2) + 0.05 * TIME[:N], middles(-1, 2.5, 350)
    y[[7, 30]] = np.nan
    fits, weights = on_grid([jaxfi.Params(d) for d in grid], y, 2)
    result = jaxfi.ARFIMA(y, trend="ct").fit("bayes", draws=20_000)
    quantiles, freedom = result.draws.quantile(SHARES), fits[0].freedom
    assert_shares(mass_below(quantiles["d"], grid, weights), 10_000)
    scales = np.array([[fit.sigma2 * freedom / 2] for fit in fits])
    assert_shares(weights @ stats.invgamma.cdf(quantiles["sigma2"], freedom / 2, scale=scales), 10_000)

    def t_mass(values, pairs, weights):
        centres, variances = np.array(pairs).T[..., None]
        return weights @ stats.t.cdf(values, freedom, centres, np.sqrt(variances)) / weights.sum()

    for name, at, limit in (("const", -2, 0.5), ("trend", -1, 1.5)):
        pairs = [(fit.beta[at], fit.cov[at, at]) for fit, d in zip(fits, grid, strict=True) if d < limit]
        (low, high), (first, third) = result.conf_int().loc[name], result.conf_int(0.5).loc[name]
        assert_shares(
            t_mass([low, first, result.params[name], third, high], pairs, weights[grid < limit]), 3000
        )
    forecast = result.get_forecast(3)
    (low, high), (first, third) = forecast.conf_int().iloc[-1], forecast.conf_int(0.5).iloc[-1]
    pairs = [(fit.missing_mean[-1], fit.missing_variance[-1]) for fit in fits]
    np.testing.assert_allclose(
        t_mass([low, first, third, high], pairs, weights), SHARES[[0, 1, 3, 4]], atol=0.004
    )
    means = np.array([fit.missing_mean[-3:] for fit in fits])
    np.testing.assert_allclose(forecast.predicted_mean, weights @ means, atol=0.01)


@pytest.fixture(scope="module")
def plane():
    d, ar = middles(-1, 1.5, 50), middles(-1, 1, 50)
    return (
        d,
        ar,
        on_grid([jaxfi.Params(a, [b]) for a, b in itertools.product(d, ar)], Y, 1)[1].reshape(50, 50),
    )


PRIORS = {
    "flat": (None, lambda d, ar: 0 * d),
    "traced": (
        lambda params: -0.5 * ((params.d - 0.2) / 0.2) ** 2,
        lambda d, ar: -0.5 * ((d - 0.2) / 0.2) ** 2,
    ),
    "plain": (
        lambda params: 0 if params["ar.L1"] > 0 else -math.inf,
        lambda d, ar: np.where(ar > 0, 0, -np.inf),
    ),
    "scipy": (lambda params: stats.norm.logpdf(params.ar[0], 0, 0.3), lambda d, ar: -0.5 * (ar / 0.3) ** 2),
}


@pytest.mark.parametrize("name", PRIORS)
def test_two_dimensions_match_a_grid_under_any_prior(plane, name):
    (d, ar, weights), (prior, same) = plane, PRIORS[name]
    weights = weights * np.exp(same(d[:, None], ar))
    result = jaxfi.ARFIMA(Y, p=1).fit("bayes", prior=prior)
    quantiles = result.draws.quantile(SHARES)
    assert result.ess >= 1000
    assert_shares(mass_below(quantiles["d"], d, weights.sum(axis=1) / weights.sum()), result.ess)
    assert_shares(mass_below(quantiles["ar.L1"], ar, weights.sum(axis=0) / weights.sum()), result.ess)


@pytest.mark.slow
@pytest.mark.optimised
def test_three_dimensions_match_a_grid():
    axes = middles(-1, 1.5, 30), middles(-1, 1, 36), middles(-1, 1, 36)
    weights = on_grid([jaxfi.Params(d, [ar], [ma]) for d, ar, ma in itertools.product(*axes)], Y, 1)[1]
    result = jaxfi.ARFIMA(Y, 1, 1).fit("bayes")
    for at, name in enumerate(["d", "ar.L1", "ma.L1"]):
        marginal = np.moveaxis(weights.reshape(30, 36, 36), at, 0).sum(axis=(1, 2))
        assert_shares(mass_below(result.draws[name].quantile(SHARES), axes[at], marginal), result.ess)


def test_a_narrow_prior_far_from_the_data_is_found():
    result = jaxfi.ARFIMA(Y).fit("bayes", prior=lambda params: -0.5 * ((params.d + 0.5) / 1e-4) ** 2)
    assert (result.params["d"], result.bse["d"]) == (
        pytest.approx(-0.5, abs=1e-4),
        pytest.approx(1e-4, rel=0.05),
    )


def test_with_the_dynamics_fixed_it_is_students_t():
    result = jaxfi.ARFIMA(Y, fixed={"d": 0}).fit("bayes", draws=20_000)
    assert_shares(stats.t.cdf(result.draws["const"].quantile(SHARES), N - 1, Y.mean(), stats.sem(Y)), 10_000)
    assert (result.draws["d"] == 0).all()
    assert np.isnan(result.bse["d"])


@pytest.mark.slow
@pytest.mark.parametrize(
    "model",
    [
        {"p": 3, "q": 3},
        {"p": 1, "seasonal": (1, 0, 1, 4)},
        {"q": 1, "seasonal": (0, 1, 1, 4), "trend": "ct"},
        {"p": [1, 3], "exog": np.cos(np.arange(202)), "fixed": {"sigma2": 5.0}},
        {"p": 2, "fixed": {"ar.L1": 0.2}, "trend": "n"},
    ],
    ids=["3,d,3", "seasonal", "airline", "subset", "fixed"],
)
def test_large_and_odd_models_reach_their_effective_size_and_agree_between_keys(model):
    model = jaxfi.ARFIMA(jaxfi.datasets.load("us_inflation"), **model)
    one, other = (model.fit("bayes", key=key) for key in (1, 2))
    assert min(one.ess, other.ess) >= 1000
    shares = (other.draws["d"].to_numpy() < one.draws["d"].quantile(SHARES).to_numpy()[:, None]).mean(axis=1)
    assert_shares(shares, 400)
    assert np.isfinite(one.draws).all().all()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "p", "q"), [("nile_min", 0, 1), ("cet_tmpyr", 0, 1), ("gnp_growth_1947_1991", 1, 0)]
)
@pytest.mark.optimised
def test_real_series_match_nuts(name, p, q, real_series, x64):
    """NUTS samples the constant and sigma2 too, on the plain likelihood, so it needs d < 1/2."""
    numpyro = pytest.importorskip("numpyro")
    from numpyro.distributions import ImproperUniform, Uniform, constraints

    y = real_series(name).to_numpy(float)
    y = (y - y.mean()) / y.std()

    def model():
        flat = ImproperUniform(constraints.real, (), ())
        d, coefficient = numpyro.sample("d", Uniform(-1, 0.45)), numpyro.sample("coefficient", Uniform(-1, 1))
        const, sigma2 = numpyro.sample("const", flat), jnp.exp(numpyro.sample("log_sigma2", flat))
        numpyro.factor(
            "y", jaxfi.loglik(jaxfi.Params(d, [coefficient] * p, [coefficient] * q, sigma2), y - const)
        )

    chain = numpyro.infer.MCMC(
        numpyro.infer.NUTS(model, target_accept_prob=0.9),
        num_warmup=500,
        num_samples=4000,
        progress_bar=False,
    )
    chain.run(jax.random.key(0))
    theirs = {name: np.asarray(draws) for name, draws in chain.get_samples().items()}
    ours = (
        jaxfi.ARFIMA(y, p, q)
        .fit("bayes", draws=20_000, prior=lambda m: jnp.where(m.d < 0.45, 0, -jnp.inf))
        .draws
    )
    ours = ours.assign(coefficient=ours.iloc[:, 2], log_sigma2=np.log(ours["sigma2"]))
    for parameter, draws in theirs.items():
        below = draws < ours[parameter].quantile(SHARES).to_numpy()[:, None]
        ess = numpyro.diagnostics.effective_sample_size(below.T[None] * 1.0)
        assert_shares(below.mean(axis=1), 1 / (1 / ess + 1 / 10_000))


def test_a_thin_slab_of_prior_gives_the_posterior_at_a_fixed_d():
    slab = jaxfi.ARFIMA(Y, p=1).fit(
        "bayes", prior=lambda params: jnp.where(abs(params.d - 1) < 0.003, 0, -jnp.inf)
    )
    ar = middles(-1, 1, 100)
    weights = on_grid([jaxfi.Params(1.0, [one]) for one in ar], Y, 1)[1]
    assert slab.ess > 400
    assert_shares(mass_below(slab.draws["ar.L1"].quantile(SHARES), ar, weights), slab.ess)
