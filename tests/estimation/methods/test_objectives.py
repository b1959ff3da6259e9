"""Each method against its objective, written out in NumPy and minimised by SciPy."""

import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter
from scipy.special import binom
from statsmodels.tools.numdiff import approx_fprime
from statsmodels.tsa.arima.model import ARIMA

import jaxfi
from tests.dense import covariance, simulated

N = 300
Y = simulated(jaxfi.Params(0.25), N) + 3


def best_d(objective, high=0.499):
    return minimize_scalar(objective, bounds=(-0.9, high), options={"xatol": 1e-9}).x


def truncated_difference(x, d):
    return lfilter(binom(d, np.arange(len(x))) * (-1.0) ** np.arange(len(x)), 1, x)


@pytest.mark.parametrize("taper", [0.0, 0.1, 0.25])
@pytest.mark.parametrize("method", ["whittle", "fox-taqqu"])
def test_spectral_methods(method, taper):
    t, ramp = np.arange(1, N + 1), max(int(taper * N), 1)
    window = np.where(t <= ramp, t / ramp, np.where(t > N - ramp, (N + 1 - t) / ramp, 1))
    power = np.abs(np.fft.fft(window * (Y - Y.mean()))[1:]) ** 2
    gain = 2 * np.sin(np.pi * np.arange(1, N) / N)

    def objective(d):
        return np.log(np.mean(power * gain ** (2 * d))) - (method == "whittle") * 2 * d * np.log(gain).mean()

    result = jaxfi.ARFIMA(Y, diff=0).fit(method, taper=taper)
    assert result.params["d"] == pytest.approx(best_d(objective), abs=1e-6)
    assert result.params["const"] == pytest.approx(Y.mean())
    inflation = N * np.sum(window**4) / np.sum(window**2) ** 2
    assert result.bse["d"] == pytest.approx(np.sqrt(6 * inflation / (np.pi**2 * N)), rel=0.15)
    assert "Whittle" in result.objective
    assert result.objective in str(result.summary())


def test_the_niles_fox_taqqu_estimate(real_series):
    assert jaxfi.ARFIMA(real_series("nile_min")).fit("fox-taqqu").params["d"] == pytest.approx(
        0.3992, abs=5e-5
    )


def test_whittle_fits_and_forecasts_a_nonstationary_d():
    y = simulated(jaxfi.Params(0.7), 500)
    result = jaxfi.ARFIMA(y, diff=0).fit("whittle")
    assert result.params["d"] == pytest.approx(0.7, abs=0.08)
    same = jaxfi.ARFIMA(y, trend="n", fixed=result.params[["d", "sigma2"]]).fit()
    np.testing.assert_allclose(result.get_forecast(5).summary_frame(), same.get_forecast(5).summary_frame())


def test_conditional_sum_of_squares():
    def squares(d):
        return np.linalg.lstsq(truncated_difference(np.ones(N), d)[:, None], truncated_difference(Y, d))[1][0]

    result = jaxfi.ARFIMA(Y, diff=0).fit("css")
    assert result.params["d"] == pytest.approx(best_d(squares), abs=1e-6)
    assert (result.resid**2).sum() == pytest.approx(squares(result.params["d"]))
    assert np.isfinite(result.bse).all()


def test_modified_profile_likelihood():
    def objective(d):
        sigma = covariance(jaxfi.Params(d), N)
        columns = np.column_stack([np.ones(N), Y])
        gram = columns.T @ np.linalg.solve(sigma, columns)
        squares = gram[1, 1] - gram[0, 1] ** 2 / gram[0, 0]
        return (1 - 2 / N) * np.linalg.slogdet(sigma)[1] + (N - 3) * np.log(squares) + np.log(gram[0, 0])

    assert jaxfi.ARFIMA(Y, diff=0).fit("mpl").params["d"] == pytest.approx(best_d(objective), abs=1e-6)


def test_two_step_is_arma_on_the_filtered_series():
    y = simulated(jaxfi.Params(0.2, [-0.4]), N)
    result, first = jaxfi.ARFIMA(y, p=1, diff=0).fit("two-step", m=40), jaxfi.gph(y, m=40)
    assert (result.params["d"], result.bse["d"]) == pytest.approx((first.d, first.se))
    arma = ARIMA(truncated_difference(y - y.mean(), first.d), order=(1, 0, 0), trend="n").fit(cov_type="oim")
    assert result.llf == pytest.approx(arma.llf, abs=1e-5)
    assert result.params["ar.L1"] == pytest.approx(arma.params[0], abs=1e-4)
    assert result.bse["ar.L1"] > 1.1 * arma.bse[0]  # It carries the uncertainty in d.


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["local_whittle", "exact_local_whittle", "shea", "rescaled_range", "janacek"]
)
def test_two_step_takes_every_estimator(name):
    result = jaxfi.ARFIMA(Y, diff=0).fit("two-step", d_estimator=name)
    assert result.params["d"] == pytest.approx(getattr(jaxfi, name)(Y).d, abs=1e-6)


def test_robust_covariance_is_the_sandwich_of_dense_scores():
    y = Y * np.repeat([1, 3], N // 2) - 3 * np.repeat([1, 3], N // 2)
    model = jaxfi.ARFIMA(y, diff=0)
    plain, robust = model.fit(), model.fit(cov_type="robust")

    def terms(values):
        factor = np.linalg.cholesky(covariance(jaxfi.Params(values[1], sigma2=values[2]), N))
        return -np.log(np.diag(factor)) - np.linalg.solve(factor, y - values[0]) ** 2 / 2

    scores, bread = (
        approx_fprime(plain.params.to_numpy(), terms, centered=True),
        plain.cov_params().to_numpy(),
    )
    np.testing.assert_allclose(robust.cov_params(), bread @ scores.T @ scores @ bread, rtol=1e-5)


def test_the_profile_interval_ends_where_the_likelihood_ratio_is_critical():
    result = jaxfi.ARFIMA(Y, diff=0).fit()
    for end in result.profile_interval(0.1):
        assert 2 * (result.llf - jaxfi.ARFIMA(Y, fixed={"d": end}).fit().llf) == pytest.approx(
            2.7055, abs=1e-3
        )
    assert result.profile().idxmax() == pytest.approx(result.params["d"])


def test_the_bootstrap_is_seeded_and_has_the_estimators_spread():
    result = jaxfi.ARFIMA(Y, diff=0).fit()
    bootstrap = result.bootstrap(400, key=1, progress=False)
    spread_of_d = np.sqrt(0.0026 - 0.0186**2)  # Cheung and Diebold's Tables 1 and 2, T = 300, d = 0.25.
    np.testing.assert_allclose(
        bootstrap.bse, [result.bse["const"], spread_of_d, result.bse["sigma2"]], rtol=0.15
    )
    assert bootstrap.draws.equals(result.bootstrap(400, key=1, progress=False).draws)
    assert bootstrap.conf_int(kind="basic").loc["d"].mean() > result.params["d"] > bootstrap.draws["d"].mean()
