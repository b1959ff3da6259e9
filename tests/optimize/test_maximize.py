import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.scipy.stats import norm
from numpy.testing import assert_allclose

import jaxfi
from tests import dense

pytestmark = pytest.mark.usefixtures("x64")
X = np.random.default_rng(0).normal(size=60)


def fit_normal(x, start=1.0):
    return jaxfi.maximize(lambda at: norm.logpdf(x, at["mean"], at["sd"]).sum(), {"mean": 0, "sd": start})


@pytest.mark.parametrize(("unit", "start"), [(1.0, 1.0), (1e4, 1.0), (1e-5, 1e-4)])
def test_a_normal_sample_gives_the_textbook_estimates_in_any_units(unit, start):
    x = unit * (3 + X)
    found = fit_normal(x, start)
    assert found.converged
    assert_allclose([found.params["mean"], found.params["sd"]], [x.mean(), x.std()], 1e-8)
    assert_allclose([found.se["mean"], found.se["sd"]], x.std() / np.sqrt([60, 120]), 1e-4)
    assert found.value == pytest.approx(-30 * (np.log(2 * np.pi * x.var()) + 1))


def test_it_can_be_mapped_and_differentiated_in_the_data():
    slopes = jax.jit(jax.vmap(jax.grad(lambda x: fit_normal(x).params["sd"])))(np.stack([X, 2 * X]))
    assert_allclose(slopes, np.tile((X - X.mean()) / X.std() / 60, (2, 1)), 1e-4)


@pytest.mark.slow
def test_it_finds_the_fit_of_a_model_from_its_params():
    y = dense.simulated(jaxfi.Params(0.2, [0.4]), 100)
    found = jaxfi.maximize(lambda params: jaxfi.loglik(params, y), jaxfi.Params(0.0, [0.0]))
    result = jaxfi.ARFIMA(y, 1, trend="n", diff=0).fit(start={"d": 0})
    assert_allclose(np.hstack(jax.tree.leaves(found.params)), result.params, atol=1e-5)
    assert_allclose(found.cov, result.cov_params(), 1e-3)


def test_no_maximum_gives_no_standard_errors():
    found = jaxfi.maximize(lambda x: -((x[0] + x[1] - 1) ** 2), jnp.zeros(2))
    assert not found.converged
    assert np.isnan(found.se).all()


@pytest.mark.parametrize(
    ("function", "message"), [(lambda x: x * jnp.ones(2), "Sum its terms"), (jnp.log, "-inf at the start")]
)
def test_a_mistake_is_named(function, message):
    with pytest.raises(jaxfi.InputError, match=message):
        jaxfi.maximize(function, 0.0)
