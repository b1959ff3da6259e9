"""The pure layer of every variance equation, against plain loops."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi import APARCH, EGARCH, FIAPARCH, FIEGARCH, FIGARCH, GARCH, GJR, InputError, Params
from jaxfi.numerics.exponential_sums import fractional_exponentials
from jaxfi.prediction.conditioning import History
from jaxfi.prediction.forecast import forecast_moments, future_paths
from tests.variance_loops import density, expect, lag_weights, variances

pytestmark = pytest.mark.usefixtures("x64")
SKEWED, LONG = {"nu": 7, "skew": -0.2}, {"omega": 0.05, "phi": [0.3], "d": 0.45, "beta": [0.6]}
TWO = {"alpha": [0.05, 0.03], "gamma": [0.1, -0.02], "beta": [0.5, 0.3]}
LOGS = {"omega": -0.1, "alpha": [0.2], "gamma": [-0.1]}
USUAL = {
    "gjr": lambda: GJR(2, 2).coefficients(omega=0.1, **TWO, **SKEWED),
    "egarch": lambda: EGARCH(2, 2).coefficients(omega=-0.02, **TWO),
    "aparch": lambda: APARCH(2, 2).coefficients(omega=0.1, delta=1.3, **TWO, nu=1.5, dist="ged"),
    "figarch": lambda: FIGARCH().coefficients(**LONG),
    "fiaparch": lambda: FIAPARCH(presample=1.3, truncation=40).coefficients(**LONG, gamma=[0.4], delta=1.6),
    "fiegarch": lambda: FIEGARCH().coefficients(**LOGS, phi=[0.4], d=0.45, **SKEWED),
}
RARER = {
    "garch, given": lambda: GARCH(presample=2).coefficients(omega=0.1, alpha=[0.1], beta=[0.8]),
    "gjr, given": lambda: GJR(2, 2, presample=2).coefficients(omega=0.1, **TWO),
    "egarch, given": lambda: EGARCH(1, 0, presample=2).coefficients(**LOGS, nu=1.5, dist="ged"),
    "aparch, given": lambda: APARCH(2, 2, presample=2).coefficients(omega=0.1, delta=2.5, **TWO),
    "figarch, beyond": lambda: FIGARCH(0, 1, truncation=400).coefficients(omega=0.1, d=0.6, beta=[0.3]),
    "figarch, orders": lambda: FIGARCH(2, 2).coefficients(omega=0.1, phi=[0.3, 0.1], d=0.5, beta=[0.4, 0.05]),
    "fiaparch, all": lambda: FIAPARCH().coefficients(**LONG, gamma=[0.4], delta=1.6, nu=8),
    "fiegarch, cut": lambda: FIEGARCH(truncation=50).coefficients(**LOGS, phi=[-0.3], d=0.9),
    "fiegarch, orders": lambda: FIEGARCH(2, 2).coefficients(
        omega=0.1, alpha=[0.2, -0.1], gamma=[-0.1, 0.05], phi=[0.5, 0.2], d=0.3
    ),
}
CASES = [*USUAL, *(pytest.param(name, marks=pytest.mark.slow) for name in RARER)]
RNG = np.random.default_rng(0)
X, OFFSET = RNG.standard_t(6, 150) * (RNG.uniform(size=150) > 0.03), RNG.uniform(0, 0.1, 160)


def coefficients(name):
    return (USUAL | RARER)[name]()


@pytest.mark.parametrize("name", CASES)
def test_variances_and_likelihood_equal_a_loop(name):
    c, params = coefficients(name), Params(0.0)
    wanted = variances(c, X, OFFSET[:151])[:-1]
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        assert_allclose(jaxfi.conditional_variance(params, c, X, offset=OFFSET[:150]), wanted, rtol=1e-10)
        loglik = jaxfi.arch_loglik(params, c, X, offset=OFFSET[:150])
    assert_allclose(loglik, np.log(density(c.law)(X / np.sqrt(wanted)) / np.sqrt(wanted)).sum(), rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["figarch", "fiegarch"])
def test_long_memory_equals_a_loop_on_a_long_series_with_an_arfima_mean(name):
    c, params = coefficients(name), Params(0.2, [0.3], [-0.5])
    x = np.asarray(jaxfi.simulate_arch(jax.random.key(0), params, c, 3000))
    lags = np.abs(np.subtract.outer(np.arange(3000), np.arange(3000)))
    errors = np.linalg.solve(np.linalg.cholesky(np.asarray(jaxfi.acvf(params, 3000))[lags]), x)
    assert_allclose(jaxfi.conditional_variance(params, c, x), variances(c, errors)[:-1], rtol=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["aparch", "figarch", "fiegarch"])
def test_two_derivatives_match_differences_and_float32_is_close(name):
    c = jax.tree.map(np.asarray, coefficients(name))
    direction = jax.tree.map(lambda leaf: np.cos(7 * leaf), c)

    def along(step):
        moved = jax.tree.map(lambda leaf, way: leaf + step * way, c, direction)
        return jaxfi.arch_loglik(Params(0.1 + step), moved, X * (1 + step))

    slope = jax.jit(lambda step: jax.jvp(jax.value_and_grad(along), (step,), (1.0,)))
    ((_, first), (_, second)), ahead, behind = slope(0.0), slope(1e-7)[0], slope(-1e-7)[0]
    assert_allclose([first, second], np.subtract(ahead, behind) / 2e-7, rtol=1e-5)
    with jax.enable_x64(False), jax.numpy_dtype_promotion("strict"):
        single = jax.value_and_grad(jaxfi.arch_loglik, 2)(
            Params(0.1), coefficients(name), X.astype(np.float32)
        )
    assert single[0].dtype == np.float32
    assert np.isfinite(single[1]).all()
    assert_allclose(single[0], along(0.0), rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*USUAL, "fiegarch, cut"])
@pytest.mark.optimised
def test_forecasts_are_the_mean_of_paths_that_obey_the_loop(name):
    c, n, steps = jax.tree.map(np.asarray, coefficients(name)), 150, 6
    history = History(
        np.pad(X, (0, 9)), np.int32(n), np.zeros(0), None, None, OFFSET[:159], OFFSET[n : n + steps]
    )

    @jax.jit
    def future(c, history):
        params = Params(history.x[0] * 0, history.x[:0], history.x[:0])
        paths = future_paths(jax.random.key(0), params, c, history, (400_000, steps), False)
        return forecast_moments(params, c, history, steps).shock_variance, paths

    expected, paths = map(np.asarray, future(c, history))
    assert_allclose(expected, np.mean(paths**2, axis=0), rtol=0.015)
    units = np.asarray(c.law.draw(jax.random.split(jax.random.key(0))[0], (steps, 400_000), float))[:, 0]
    by_loop = variances(c, np.r_[X, paths[0]], OFFSET[: n + steps + 1], nobs=n)[n:-1]
    assert_allclose((paths[0] / units) ** 2, by_loop, rtol=1e-9)
    assert_allclose(expected[0], by_loop[0], rtol=1e-10)
    if not c.equation().is_simulated:

        def second(z):
            return variances(c, np.r_[X, z * expected[0] ** 0.5], OFFSET[: n + 2], nobs=n)[-1]

        # Past the one kink at zero, the level is a quadratic or a line in z on each side.
        link, grid = (
            (np.log, np.exp) if c.equation().takes_logs else (np.array, np.array),
            np.array([0, 1, 2]),
        )
        sides = [np.polyfit(side * grid, [link[0](second(z)) for z in side * grid], 2) for side in (-1, 1)]
        reach = (
            10 if c.law.has_heavy_tails and c.equation().takes_logs else 1e4 if c.law.has_heavy_tails else 60
        )
        wanted = expect(c.law, lambda z: link[1](np.polyval(sides[int(z > 0)], np.clip(z, -reach, reach))))
        assert_allclose(expected[1], wanted, rtol=2e-5 if reach == 10 else 1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gjr, given", "egarch, given", "fiaparch", "fiegarch"])
def test_simulated_series_obey_the_loop(name):
    c, key = coefficients(name), jax.random.key(3)
    if (
        name == "fiaparch"
    ):  # A simulation starts from the true mean of the news, which is 1 only for these values.
        c = c.replace(gamma=np.zeros(1), delta=2.0)
    x = np.asarray(jaxfi.simulate_arch(key, Params(), c, 159, (2,), offset=OFFSET[:159]))
    units = np.asarray(c.law.draw(key, (2, 159), float))
    assert_allclose((x[1] / units[1]) ** 2, variances(c, x[1], OFFSET)[:-1], rtol=1e-9)


@pytest.mark.parametrize("d", [-1, -0.6, 1e-3, 0.45, 0.999, 1])
def test_exponentials_sum_to_the_fractional_weights(d):
    ratios, weights = map(np.asarray, jax.jit(fractional_exponentials, static_argnums=1)(float(d), 50_000))
    found = ratios ** np.arange(50_000)[:, None] @ weights
    assert_allclose(found, lag_weights([1], -d, [1], 50_001)[1:], rtol=1e-10, atol=1e-15)


@pytest.mark.slow
def test_persistence_and_variance():
    gjr, egarch, aparch, figarch, fiaparch, fiegarch = (make() for make in USUAL.values())
    impact = [expect(aparch.law, lambda z, g=g: (abs(z) - g * z) ** 1.3) for g in aparch.gamma]
    cut = -lag_weights([1, -0.3], 0.45, [1, -0.6], 41)[1:].sum()
    wanted = {
        gjr: 0.88 + 0.08 * expect(gjr.law, np.square, high=0),
        egarch: np.abs(np.roots([1, -0.5, -0.3])).max(),
        aparch: 0.8 + aparch.alpha @ impact,
        figarch: 1,
        fiaparch: cut * expect(fiaparch.law, lambda z: (abs(z) - 0.4 * z) ** 1.6),
        fiegarch: 0.4,
    }
    assert_allclose([jaxfi.persistence(Params(), c) for c in wanted], list(wanted.values()), rtol=1e-9)
    assert_allclose(jaxfi.unconditional_variance(Params(ar=[0.5]), gjr), 0.1 / (1 - wanted[gjr]) / 0.75)
    assert jaxfi.unconditional_variance(Params(), figarch) == np.inf
    assert_allclose(jaxfi.unconditional_variance(Params(), figarch.replace(d=0.0, phi=np.array([0.9]))), 0.5)
    with pytest.raises(InputError, match="no closed form"):
        jaxfi.unconditional_variance(Params(), egarch)


def test_traced_impossible_values_give_no_likelihood():
    c = coefficients("figarch").replace(phi=np.array([-0.5]))
    assert jaxfi.arch_loglik(Params(0.0), c, X, offset=OFFSET[:150]) == -np.inf


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: FIGARCH().coefficients(**LONG | {"phi": [-0.5]}), "a weight is negative"),
        (lambda: FIGARCH().coefficients(**LONG | {"d": 1.2}), "d.vol must be from 0 to 1"),
        (lambda: FIGARCH().coefficients(omega=1), "takes omega, phi, d, beta, not omega"),
        (
            lambda: GJR().coefficients(omega=1, alpha=[0.1], gamma=[-0.2], beta=[0.5]),
            r"alpha \+ gamma is negative",
        ),
        (lambda: GJR().coefficients(omega=1, **TWO), r"takes 1 value\(s\) of alpha, not 2"),
        (lambda: EGARCH(1, 2).coefficients(**LOGS, beta=[0.6, 0.5]), "outside the unit circle"),
        (lambda: EGARCH().coefficients(**LOGS, beta=[0.9], nu=2), "nu must be above 2"),
        (lambda: EGARCH().coefficients(**LOGS, beta=["high"]), "beta must hold numbers"),
        (lambda: APARCH(0, 1), "cannot be identified"),
        (lambda: GJR(presample="model"), "presample must be 'sample' or a positive variance"),
        (lambda: GARCH(presample=-1), "positive variance"),
        (lambda: FIEGARCH(presample=1), "no use for presample"),
        (lambda: FIGARCH(truncation=0), "truncation must be a whole number"),
        (
            lambda: jaxfi.arch_loglik(Params(), coefficients("gjr"), X, offset=OFFSET),
            "one value for each time",
        ),
        (
            lambda: jaxfi.ARFIMA(X, volatility=FIGARCH(), fixed={"phi[1]": 0, "d.vol": 0.2, "beta[1]": 0.9}),
            "weight",
        ),
        (lambda: jaxfi.ARFIMA(X, volatility=APARCH(), fixed={"gamma[1]": 2}), "from -1 to 1"),
        (lambda: jaxfi.ARFIMA(X, dist="skewt", fixed={"skew": 1}), "strictly between -1 and 1"),
        (lambda: jaxfi.ARFIMA(X[:99], volatility=FIGARCH()).fit(), "too short.*at least 100"),
        (lambda: jaxfi.ARFIMA(X[:30], volatility=EGARCH()).fit(), "too short.*at least 40"),
        (lambda: jaxfi.ARFIMA(X, volatility=GJR()).fit(scheme="alternating"), "of the GARCH kind"),
    ],
)
def test_impossible_models_are_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_beta_counts_without_any_alpha():
    variances = jaxfi.conditional_variance(Params(), jaxfi.VolatilityParams(0.1, [], [0.8]), X)
    assert variances[-1] == pytest.approx(0.5)
