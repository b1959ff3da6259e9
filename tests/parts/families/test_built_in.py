"""The families that come with jaxfi, and their sums and products."""

import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import iv

import jaxfi
from tests import dense

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
N = 120
LAGS, ONES = np.arange(N + 2), np.ones((N + 2, 1))
Y = dense.drawn((dense.fractional_acvf(0.3, N + 2) + 2 * 0.6**LAGS + (LAGS == 0))[:N], seed=3)
EXPONENTIAL = jaxfi.Family(
    spectrum=lambda values, freqs: jnp.exp(values["c1"] * jnp.cos(freqs)) / (2 * jnp.pi),
    parameters={"c1": 0.0},
)


def assert_equals_dense_algebra(result, acvf):
    """`acvf` is for sigma2 = 1."""
    expected = dense.regression(acvf, np.r_[Y, np.nan, np.nan], ONES, result.method == "reml")
    forecast = result.get_forecast(2)
    assert result.converged
    assert_allclose([result.llf, *forecast.predicted_mean], [expected.loglik, *expected.missing_mean], 1e-8)
    assert_allclose(forecast.se_mean**2, expected.missing_variance, 1e-5)


@pytest.mark.parametrize(
    ("name", "estimates", "errors", "llf"),
    [
        ("nile_min", [0.4041425, 0.008408979, 4888.270], [0.0332, 0.0107], -3757.048),
        ("us_inflation", [0.4578520, 0.01627351, 5.381631], [0.0532, 0.0212], -456.9684),
        ("nile_flow", [0.3913662, 0.01903766, 19682.29], [0.0843, 0.0417], -636.5193),
    ],
)
def test_tempered_reproduces_the_fits_of_artfima(name, estimates, errors, llf, request):
    y = request.getfixturevalue("real_series")(name) if name == "nile_min" else jaxfi.datasets.load(name)
    result = jaxfi.Model(y, jaxfi.Tempered(), trend="mean").fit()
    assert result.llf == pytest.approx(llf, abs=6e-4)
    assert (np.abs(result.params[["d", "tempering"]] - estimates[:2]) < 0.01 * np.array(errors)).all()
    assert result.params["sigma2"] == pytest.approx(estimates[2], rel=1e-4)
    assert_allclose(result.bse[["d", "tempering"]], errors, 0.02)


@pytest.mark.parametrize(("d", "tempering"), [(0.4, 0.01), (1.3, 0.002), (-0.6, 0.5), (0.45, 1e-6)])
def test_tempered_autocovariances_are_hypergeometric(d, tempering, x64):
    lags, z = [0, 1, 7, 119], mpmath.exp(-2 * mpmath.mpf(tempering))
    expected = [
        z ** (h / 2) * mpmath.rf(d, h) / mpmath.factorial(h) * mpmath.hyp2f1(d, h + d, h + 1, z) for h in lags
    ]
    found = np.asarray(jaxfi.acvf(jaxfi.Tempered()(d=d, tempering=tempering), N))
    assert_allclose(found[lags], np.array(expected, float), atol=1e-9 * found[0])


@pytest.mark.slow
def test_fractional_alone_is_arfima():
    one, other = jaxfi.Model(Y, jaxfi.Fractional(1, d=0.2)).fit(), jaxfi.ARFIMA(Y, 1, fixed={"d": 0.2}).fit()
    assert one.params.equals(other.params)
    noisy = jaxfi.Model(Y, jaxfi.WhiteNoise() + jaxfi.Fractional()).fit()
    assert noisy.params.equals(jaxfi.ARFIMA(Y, noise=True).fit().params)


def test_white_noise_is_least_squares():
    result = jaxfi.Model(Y, jaxfi.WhiteNoise()).fit("reml")
    assert_allclose(
        [*result.params, result.bse["const"]], [Y.mean(), Y.var(ddof=1), Y.std(ddof=1) / N**0.5], 1e-10
    )
    assert_equals_dense_algebra(result, 1.0 * (LAGS == 0))


def test_fractional_gaussian_noise_equals_dense_algebra():
    result = jaxfi.Model(Y, jaxfi.FGN()).fit()
    power = 2 * result.params["hurst"]
    assert_equals_dense_algebra(
        result, (np.abs(LAGS - 1) ** power - 2 * LAGS**power + (LAGS + 1) ** power) / 2
    )
    assert jaxfi.Model(np.r_[0, Y.cumsum()], jaxfi.FGN(), diff=1).fit().llf == pytest.approx(result.llf)


@pytest.mark.parametrize("fixed", [{}, {"sigma2.noise": 0.4}, {"sigma2.noise": 0.4, "sigma2.fast": 1.5}])
def test_a_sum_adds_autocovariances(fixed, tmp_path):
    total = jaxfi.Fractional(d=0.3) + jaxfi.Fractional(1, d=0, name="fast") + jaxfi.WhiteNoise()
    result = jaxfi.Model(Y, total, fixed=fixed).fit("reml")
    assert list(result.params.index) == [
        "const",
        "d",
        "d.fast",
        "ar.L1.fast",
        "sigma2.fast",
        "sigma2.noise",
        "sigma2",
    ]
    _, d, _, ar, fast, noise, sigma2 = result.params
    acvf = sigma2 * dense.fractional_acvf(d, N + 2) + fast * ar**LAGS / (1 - ar**2) + noise * (LAGS == 0)
    expected = dense.restricted_at(acvf[:N], Y, ONES[:N])
    assert result.llf == pytest.approx(expected, rel=1e-8)
    assert_allclose(
        result.forecast(2), dense.regression(acvf, np.r_[Y, np.nan, np.nan], ONES).missing_mean, 1e-8
    )
    assert result.params[list(fixed)].to_dict() == fixed
    result.save(tmp_path / "sum.jaxfi")
    assert_allclose(jaxfi.load(tmp_path / "sum.jaxfi").signal(), result.signal(), 1e-12)


@pytest.mark.slow
def test_a_sum_is_differenced_term_by_term():
    y = Y.cumsum() + 3 * dense.drawn(0.5 ** LAGS[:N], seed=5)
    result = jaxfi.Model(
        y, jaxfi.Fractional() + jaxfi.FGN(), diff=1, fixed={"hurst.2": 0.7, "sigma2.2": 4.0}
    ).fit()
    other = 2 * (np.abs(LAGS - 1) ** 1.4 - 2 * LAGS**1.4 + (LAGS + 1) ** 1.4)
    acvf = 2 * other[:N] - other[1 : N + 1] - other[np.abs(LAGS[:N] - 1)]
    acvf += result.params["sigma2"] * dense.fractional_acvf(result.params["d"] - 1, N)
    expected = dense.regression(acvf, np.r_[np.diff(y), np.nan], ONES[:N])
    assert result.forecast().item() == pytest.approx(y[-1] + expected.missing_mean.item(), rel=1e-8)


def test_a_product_is_bloomfields_fractional_exponential_model(tmp_path):
    result = jaxfi.Model(Y, EXPONENTIAL * jaxfi.Fractional(), diff=0).fit()
    shifts, noise = np.arange(-30, 31), dense.fractional_acvf(result.params["d"], N + 40)
    assert_equals_dense_algebra(
        result, noise[np.abs(LAGS[:, None] - shifts)] @ iv(shifts, result.params["c1"])
    )
    result.save(tmp_path / "product.jaxfi")
    assert jaxfi.load(tmp_path / "product.jaxfi", process=EXPONENTIAL).params.equals(result.params)
    with pytest.warns(jaxfi.JaxfiWarning, match="holding values of the larger"):
        assert result.lr_test(jaxfi.ARFIMA(Y, diff=0).fit()).df == 1


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: jaxfi.Fractional() * jaxfi.Fractional(), "two values of d"),
        (lambda: (jaxfi.FGN() + jaxfi.WhiteNoise()) * jaxfi.Fractional(), "Multiply its terms"),
        (lambda: jaxfi.Model(Y, jaxfi.FGN() + jaxfi.WhiteNoise(), noise=True), "white noise twice"),
        (lambda: jaxfi.Fractional() + jaxfi.FGN(name="a") + jaxfi.FGN(name="a"), "own name="),
        (lambda: jaxfi.Fractional() * jaxfi.Tempered(), "Both factors have a parameter 'd'"),
        (lambda: jaxfi.Model(Y, jaxfi.FGN(), memory=[jaxfi.Seasonal(4)]), r"Fractional\(d=0\) \* family"),
        (lambda: jaxfi.Model(Y, jaxfi.Fractional(d=0.1), fixed={"d": 0.2}), "different values"),
        (lambda: jaxfi.Model(Y, jaxfi.Fractional() * jaxfi.FGN()), "bounded and smooth"),
    ],
)
def test_a_combination_that_means_nothing_is_refused(attempt, message):
    with pytest.raises(jaxfi.InputError, match=message):
        attempt()


def test_a_path_that_is_fitted_as_noise_is_warned_of():
    with pytest.warns(jaxfi.JaxfiWarning, match="hurst = 0.99.*presses on its limit.*diff=1"):
        jaxfi.Model(Y.cumsum(), jaxfi.FGN()).fit()


@pytest.mark.slow
def test_a_study_simulates_any_family():
    table = jaxfi.monte_carlo(0, jaxfi.FGN()(hurst=0.7), N, "reml", replications=50).table.set_index(
        "parameter"
    )
    assert abs(table.loc["hurst", "bias"]) < 3 * table.loc["hurst", "bias_se"]
