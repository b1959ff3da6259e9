import jax
import numpy as np
import pytest

from jaxfi.numerics.elementwise import log_of_positive, reciprocal

pytestmark = [pytest.mark.inner, pytest.mark.usefixtures("x64")]


def test_the_logarithm_is_numpys_to_rounding():
    rng = np.random.default_rng(0)
    x = np.r_[10 ** rng.uniform(-300, 300, 2000), rng.uniform(0.5, 2, 2000), 1, 1 - 1e-15, np.sqrt([0.5, 2])]
    np.testing.assert_allclose(jax.jit(log_of_positive)(x), np.log(x), rtol=1e-15)


def test_the_logarithm_of_anything_else_is_nan():
    assert np.isnan(log_of_positive(np.array([0, -1, np.inf, np.nan]))).all()


def test_second_derivatives_are_right():
    assert jax.hessian(log_of_positive)(3.0) == pytest.approx(-1 / 9)
    assert jax.hessian(reciprocal)(3.0) == pytest.approx(2 / 27)
