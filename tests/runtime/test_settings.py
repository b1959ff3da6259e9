"""A user's JAX settings change no result."""

import inspect
import os
import subprocess
import sys
from contextlib import contextmanager

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi
from tests.oracles import series

X, FREQS = series(24), np.array([0.3, 1.0])
PARAMS, GARCH = jaxfi.Params(0.3, [0.5], [0.2]), jaxfi.VolatilityParams(0.5, [0.2], [0.3], 6.0)


def key():
    return jax.random.key(0)


# Each takes the parameters, so that it can be differentiated in them.
PURE = {
    **{name: lambda f, p: f(p, 6) for name in ("acvf", "acf", "pacf", "psi_weights", "pi_weights")},
    **{
        name: lambda f, p: f(p, X)
        for name in ("loglik", "restricted_loglik", "whittle_loglik", "innovations")
    },
    **{name: lambda f, p: f(p, GARCH, X) for name in ("arch_loglik", "conditional_variance")},
    **{name: lambda f, p: f(p, GARCH) for name in ("persistence", "unconditional_variance")},
    **{name: lambda f, p: f(key(), p.d, 8) for name in ("simulate_fgn", "simulate_fbm")},
    "spectral_density": lambda f, p: f(p, FREQS),
    "fgn_spectral_density": lambda f, p: f(p.d, FREQS),
    "fgn_acvf": lambda f, p: f(p.d, 6),
    "toeplitz_loglik": lambda f, p: f(jaxfi.acvf(p, len(X)), X),
    "toeplitz_forecast": lambda f, p: f(jaxfi.acvf(p, len(X) + 3), X, 3),
    "forecast": lambda f, p: f(p, X, 3),
    "simulate": lambda f, p: f(key(), p, 8),
    "simulate_arch": lambda f, p: f(key(), p, GARCH, 8, burn_in=4),
    "frac_diff": lambda f, p: f(X, p.d),
    "unconstrain": lambda f, p: f(p),
    "constrain": lambda f, p: f(jaxfi.unconstrain(p), 1, 1),
    "maximize": lambda f, p: f(lambda level: jaxfi.loglik(p, X - level), 0.0).params,
    "estimate": lambda f, p: f(jaxfi.frac_diff(X, -p.d)).params,
}
ESTIMATORS = ("gph", "shea", "local_whittle", "exact_local_whittle", "rescaled_range", "janacek", "fit_fgn")


@contextmanager
def strict():
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        yield


def flat(tree):
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def test_no_pure_function_is_left_out():
    layers = ("likelihood", "prediction", "process", "fitting", "parts")
    public = {name: getattr(jaxfi, name) for name in dir(jaxfi) if name.islower() and name[0] != "_"}
    pure = {
        name
        for name, one in public.items()
        if inspect.isfunction(one) and one.__module__.split(".")[1] in layers
    }
    assert pure <= set(PURE)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize("name", PURE)
def test_pure_functions_and_their_gradients_in_the_strict_modes_and_without_jit(name):
    def function(params):
        return PURE[name](getattr(jaxfi, name), params)

    # Around jit, so that the rules for derivatives are traced after the function has returned.
    both = jax.value_and_grad(jax.jit(lambda params: jax.tree.leaves(function(params))[0].sum()))
    with strict():
        value, gradient = both(PARAMS)
    assert np.isfinite(flat(gradient)).all()
    with jax.disable_jit():
        assert_allclose(jax.tree.leaves(function(PARAMS))[0].sum(), value, rtol=1e-7)


@pytest.mark.parametrize("name", ESTIMATORS)
def test_estimators_of_d_can_be_traced_in_the_strict_modes(name):
    with strict():
        assert jax.eval_shape(getattr(jaxfi, name), series(3, 200)).d.shape == (3,)


WORK = """
import jax, numpy as np, jaxfi
def work():
    y = np.random.default_rng(0).normal(size=(4, 100))
    result = jaxfi.ARFIMA(y[0], p=1, diff=0).fit()
    many = jaxfi.fit_many(y, method="whittle", diff=0, chunk_size=2)
    str(result.summary())
    found = result.params, result.forecast(2), result.simulate(2, key=3), many.llf, [jaxfi.gph(y[0]).d]
    return np.concatenate([*found, jaxfi.frac_diff(y[0], 0.3)])
"""
SETTINGS = """
with (
    jax.set_mesh(jax.make_mesh((2,), ("x",))), jax.transfer_guard("disallow"), jax.default_prng_impl("rbg"),
    jax.disable_jit(), jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"),
):
    print(*work())
"""


@pytest.mark.slow
def test_models_under_a_mesh_a_guard_another_key_and_with_one_series_for_each_device():
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "2", "JAXFI_CACHE_DIR": ""}
    done = subprocess.run(
        [sys.executable, "-c", WORK + SETTINGS], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-1500:]
    exec(WORK, here := {})
    assert_allclose(np.array(done.stdout.split(), float), here["work"](), rtol=1e-6)
