import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxfi
from jaxfi import InputError, Params, VolatilityParams

pytestmark = pytest.mark.usefixtures("x64")
X = np.arange(4.0)


def test_lists_made_in_single_precision_mode_keep_their_digits():
    with jax.enable_x64(False):
        params = Params(0, [0.1])
    assert jaxfi.psi_weights(params, 2).tolist() == [1, 0.1]


@pytest.mark.parametrize(
    ("params", "data", "expected"),
    [
        (Params(0.3, [0.5], [0.2]), np.float32, np.float32),
        (Params(np.float32(0.3), [0.5], [0.2]), np.float32, np.float32),
        (Params(0.3, np.float32([0.5])), np.float32, np.float32),
        (Params(np.float64(0.3), [0.5]), np.float32, np.float64),
        (Params(np.float32(0.3), [0.5]), np.float64, np.float64),
        (Params(0, [0.5], sigma2=2), np.int32, np.float64),
        (Params(0.3, [0.5]), np.float16, np.float32),
    ],
)
def test_precision_follows_the_caller(params, data, expected):
    x = X.astype(data)
    assert jax.eval_shape(lambda: jaxfi.loglik(params, x)).dtype == expected
    assert jax.eval_shape(jaxfi.loglik, params, x).dtype == expected


def test_precision_without_data():
    def dtype_of(function, *args):
        return jax.eval_shape(lambda: function(*args)).dtype

    assert dtype_of(jaxfi.acvf, Params(0.3, [0.5]), 3) == np.float64
    assert dtype_of(jaxfi.acvf, Params(0.3, np.float32([0.5])), 3) == np.float32
    assert dtype_of(jaxfi.acvf, Params(0.3, [0.5], sigma2=np.float32(2)), 3) == np.float32
    volatility = VolatilityParams(np.float32(0.1), [0.2])
    assert dtype_of(jaxfi.unconditional_variance, Params(0.3), volatility) == np.float32


def test_a_gradient_is_a_params_and_a_list_may_hold_tracers():
    gradient = jax.grad(lambda params: jaxfi.psi_weights(params, 2)[1])(Params(0, [0.1]))
    assert [np.sum(leaf) for leaf in (gradient.d, gradient.ar, gradient.ma, gradient.sigma2)] == [1, 1, 0, 0]
    assert jax.grad(lambda ar: jaxfi.psi_weights(Params(0, [ar]), 2)[1])(0.1) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: jaxfi.acvf({"d": 0.3}, 3), "jaxfi.Params"),
        (lambda: jaxfi.acvf(Params(jnp.zeros(2)), 3), "vmap"),
        (lambda: jaxfi.acvf(Params(0.3), 0), "n must be"),
        (lambda: jaxfi.acvf(Params(0.3), 2.0), "n must be"),
        (lambda: jaxfi.forecast(Params(0.3), X, 0), "steps must be"),
        (lambda: jaxfi.loglik(Params(0.3), []), "at least one value"),
        (lambda: jaxfi.loglik(Params(0.3), X * 1j), "complex"),
        (lambda: jaxfi.loglik(Params(0.3), X, engine="dense"), "engine must be"),
        (lambda: jaxfi.toeplitz_loglik([1, 0.5], X), "needs lags 0..3"),
        (lambda: jaxfi.whittle_loglik(Params(0.3), X, taper=0.6), "taper"),
        (lambda: jaxfi.frac_diff(X, np.zeros(2)), "vmap"),
        (lambda: jaxfi.persistence(Params(0.3), jaxfi.ARCH(1)), "VolatilityParams"),
        (lambda: jaxfi.arch_loglik(Params(0.3), jaxfi.ARCH(1), X), "VolatilityParams"),
        (lambda: jaxfi.arch_loglik(Params(0.3), VolatilityParams(np.ones(4)), X), "vmap"),
        (lambda: jaxfi.GARCH(0, 1), "identified"),
        (lambda: jaxfi.ARCH(-1), "whole number"),
        (lambda: jaxfi.ARCH(1, kind="nelson"), "kind must be"),
        (lambda: VolatilityParams(1, presample="zero"), "presample must be"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_batch_of_params_maps_in_both_usual_ways():
    d, x = np.array([0.1, 0.2, 0.3]), np.linspace(-1, 1, 12)
    for ar in ((), [0.5]):
        expected = [jaxfi.loglik(jaxfi.Params(one, ar), x) for one in d]
        whole = jaxfi.Params(d, np.tile(ar, (3, 1)) if ar else (), sigma2=np.ones(3))
        only_d = jaxfi.Params(d=0, ar=None, ma=None, sigma2=None)
        for axes, params in ((0, whole), (jaxfi.Params(0, 0, None, 0), whole), (only_d, jaxfi.Params(d, ar))):
            np.testing.assert_allclose(jax.vmap(jaxfi.loglik, (axes, None))(params, x), expected, rtol=1e-5)
