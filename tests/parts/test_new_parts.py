"""A variance equation and a distribution that the package has never heard of, added as the manual says."""

import dataclasses
import json

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import jaxfi
from jaxfi.cli.main import main
from jaxfi.parts.distributions import DISTRIBUTIONS
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.variance.blocks import SCALE, lag_block
from jaxfi.parts.variance.power import PowerEquation
from jaxfi.parts.variance.response import Response


@dataclasses.dataclass(frozen=True)
class FALLS(PowerEquation):
    """h_t = omega + Σ gamma_i min(e_{t-i}, 0)²."""

    @property
    def blocks(self):
        return SCALE._replace(start=0.8), lag_block("gamma", self.p, 0.4, largest=3)

    def news(self, c, shocks, levels):
        return jnp.minimum(shocks, 0)[None] ** 2

    def mean_news(self, c):
        return jnp.full(1, 0.5, c.omega.dtype)

    def response(self, c, n):
        return Response(c.gamma[None], c.gamma[:0])


LOGISTIC_SCALE = 3**0.5 / np.pi


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Logistic(Distribution):
    name = "logistic"

    def log_densities(self, errors, inflation, variances):
        scale = LOGISTIC_SCALE * jnp.sqrt(variances)
        return jax.scipy.stats.logistic.logpdf(errors, 0, scale) - jnp.log(inflation) / 2

    def draw(self, key, shape, dtype):
        return LOGISTIC_SCALE * jax.random.logistic(key, shape, dtype)

    def quantile(self, probability):
        return LOGISTIC_SCALE * np.log(probability / (1 - probability))


MODEL = {"volatility": FALLS(1, 0), "dist": "logistic", "diff": 0}
TRUTH = jaxfi.Params(0.2), FALLS(1, 0).bind({"scale": np.array([0.5]), "gamma": np.array([0.8])}, Logistic())


@pytest.fixture(autouse=True)
def exported(monkeypatch):
    monkeypatch.setattr(jaxfi, "FALLS", FALLS, raising=False)
    monkeypatch.setitem(DISTRIBUTIONS, "logistic", Logistic)
    monkeypatch.setenv("JAXFI_CACHE_DIR", "")


@pytest.fixture(scope="module")
def y():
    return np.asarray(jaxfi.simulate_arch(jax.random.key(0), *TRUTH, 2000), float)


def test_it_is_fitted_forecast_and_saved(y, tmp_path):
    result = jaxfi.ARFIMA(y, **MODEL).fit()
    truth = {"const": 0, "d": 0.2, "omega": 0.5, "gamma[1]": 0.8}
    assert list(result.params.index) == list(truth)
    assert (abs(result.params - list(truth.values())) < 3 * result.bse).all()
    scale = LOGISTIC_SCALE * result.resid / result.std_resid
    assert result.llf == pytest.approx(stats.logistic.logpdf(result.resid, 0, scale).sum())

    forecast, (omega, gamma) = result.get_forecast(2), result.params.iloc[2:]
    first = (
        omega + gamma * min(result.std_resid.iloc[-1], 0) ** 2 * result.conditional_volatility.iloc[-1] ** 2
    )
    np.testing.assert_allclose(forecast.conditional_variance, [first, omega + gamma * first / 2])
    upper = stats.logistic.ppf(0.975, forecast.predicted_mean, LOGISTIC_SCALE * forecast.se_mean)
    np.testing.assert_allclose(forecast.conf_int()["upper"], upper)

    result.save(tmp_path / "falls.jaxfi")
    assert jaxfi.load(tmp_path / "falls.jaxfi").get_forecast(2).conf_int().equals(forecast.conf_int())


@pytest.mark.slow
def test_panels_studies_and_the_command_line_know_it(y, tmp_path, capsys):
    llf = jaxfi.ARFIMA(y, **MODEL).fit().llf
    assert jaxfi.fit_many([y, -y], **MODEL).llf[0] == pytest.approx(llf)
    choice = jaxfi.select_order(y, 0, 0, **MODEL | {"volatility": [None, FALLS(1, 0)]})
    assert choice.best.llf == pytest.approx(llf)
    table = jaxfi.monte_carlo(0, [TRUTH], 2000, {"ml": {"diff": 0}}, replications=5).table
    assert table.set_index("parameter").loc["gamma[1]", "rmse"] < 0.3

    np.savetxt(tmp_path / "y.csv", y)
    flags = "--volatility falls:1,0 --dist logistic --diff 0 --json"
    assert main(["fit", str(tmp_path / "y.csv"), *flags.split()]) == 0
    assert json.loads(capsys.readouterr().out)["llf"] == pytest.approx(llf)
