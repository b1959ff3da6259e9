import jax
import numpy as np
import pytest

from jaxfi import Params, VolatilityParams, persistence, unconditional_variance
from tests.oracles import model_presample, summed_acvf

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize(
    ("d", "bound"),
    [(0.49, 0.06), (0.4, 0.48), (0.2, 0.91), (0, 1), (-0.2, 0.95), (-0.4, 0.84), (-0.49, 0.79)],
)
def test_hauser_and_kunst_table_1(d, bound):
    """The largest Σ alpha of a stationary Weiss model. They cut 0.8452 to 0.84; the rest are rounded."""
    found = 1 / float(persistence(Params(d), VolatilityParams(1.0, [1.0], kind="weiss")))
    assert bound == (np.floor(100 * found) / 100 if d == -0.4 else round(found, 2))


@pytest.mark.parametrize("kind", ["engle", "weiss"])
def test_theorems_1_and_2(kind):
    params, volatility = Params(0.2, [0.3], [0.2]), VolatilityParams(0.5, [0.1, 0.05], [0.3], kind=kind)
    gain = summed_acvf(params, 1)[0]
    assert persistence(params, volatility) == pytest.approx(0.15 * (gain if kind == "weiss" else 1) + 0.3)
    expected = gain * model_presample(params, volatility)[1]
    assert unconditional_variance(params, volatility) == pytest.approx(expected, rel=1e-12)


def test_an_explosive_equation_has_infinite_variance_and_no_nan_gradient():
    volatility = VolatilityParams(1.0, [0.5], kind="weiss")
    value, slope = jax.jit(jax.value_and_grad(lambda d: unconditional_variance(Params(d), volatility)))(0.4)
    assert (value, slope) == (np.inf, 0)


def test_sigma2_is_not_used():
    assert persistence(Params(0.2, sigma2=0.0), VolatilityParams(1.0, [0.3])) == 0.3
