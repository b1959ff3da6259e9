import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.tsa.arima_process import arma_pacf

import jaxfi


@jax.jit
def is_valid(free):
    params = jaxfi.constrain(free, 3, 2)
    return params.is_valid() & jax.numpy.isfinite(jaxfi.unconstrain(params)).all()


@pytest.mark.parametrize("double", [False, True])
@given(st.lists(st.floats(-8, 8) | st.floats(-1e30, 1e30), min_size=7, max_size=7))
def test_any_vector_gives_a_valid_model(double, free):
    with jax.enable_x64(double):
        assert is_valid(np.array(free, np.float64 if double else np.float32))


def test_the_numbers_are_partial_autocorrelations_and_come_back(x64):
    free = np.array([0.3, 1.0, -0.5, 0.2, 0.7, -1.1, 2.0])
    params = jaxfi.constrain(free, 3, 2)
    np.testing.assert_allclose(arma_pacf(np.r_[1, -params.ar], [1], 4)[1:], np.tanh(free[1:4]), rtol=1e-7)
    assert (np.abs(np.roots(np.r_[1, params.ma])) < 1).all()
    round_trip = jax.jit(lambda x: jaxfi.unconstrain(jaxfi.constrain(x, 3, 2)))
    np.testing.assert_allclose(round_trip(free), free)
    np.testing.assert_allclose(jax.jacrev(round_trip)(free), np.eye(7), atol=1e-9)


def test_what_has_no_counterpart():
    assert np.isnan(jaxfi.unconstrain(jaxfi.Params(0.2, ma=[1.5]))).all()
    with pytest.raises(jaxfi.InputError, match="need 3 numbers"):
        jaxfi.constrain([0.0, 0.0], p=1)
