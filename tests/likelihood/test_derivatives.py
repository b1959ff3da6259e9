"""Derivatives of the likelihoods, and the programs that they compile to."""

import functools
import re

import jax
import numpy as np
import pytest

import jaxfi
from jaxfi import Params
from tests.oracles import assert_close, dense_loglik, finite_differences, series

pytestmark = pytest.mark.usefixtures("x64")
slow = pytest.mark.slow
X = series(40)
LIKELIHOODS = {
    "fft": jaxfi.loglik,
    "levinson": functools.partial(jaxfi.loglik, engine="levinson"),
    "whittle": jaxfi.whittle_loglik,
}
POINTS = {
    "ordinary": [0.3, 0.5, -0.3, 0.4, 0.2, 1.5],
    "d is zero": [0.0, 0.5, -0.3, 0.4, 0.2, 1.5],
    "white noise": [0.0, 0.0, 0.0, 0.0, 0.0, 1.0],
    "zero last coefficients": [-0.4, 0.5, 0.0, 0.4, 0.0, 1.5],
    "repeated roots": [0.2, 1.2, -0.36, 1.0, 0.25, 1.5],
    "cancelling roots": [0.2, 0.5, -0.3, -0.5, 0.3, 1.5],
    "not invertible": [0.2, 0.5, -0.3, 2.5, 1.0, 1.5],
}


def model(point):
    return Params(point[0], point[1:3], point[3:5], point[5])


@functools.cache
def derivatives(name):
    """The Hessian, the gradient and the value from one compilation."""

    def gradient(point):
        value, slope = jax.value_and_grad(lambda point: LIKELIHOODS[name](model(point), X))(point)
        return slope, (slope, value)

    return jax.jit(jax.jacfwd(gradient, has_aux=True))


@pytest.mark.parametrize("name", ["fft", pytest.param("levinson", marks=slow), "whittle"])
@pytest.mark.parametrize("where", POINTS)
def test_gradient_and_hessian_equal_finite_differences(name, where):
    point, evaluate = np.array(POINTS[where]), derivatives(name)
    hessian, (gradient, _) = evaluate(point)
    # At the usual step, the rounding of the differences themselves reaches 1e-8 for repeated roots.
    assert_close(gradient, finite_differences(lambda v: evaluate(v)[1][1], point, 3e-4), 1e-8)
    assert_close(hessian, finite_differences(lambda v: evaluate(v)[1][0], point, 3e-4), 1e-8)


def test_gradient_with_an_ma_root_on_the_circle():
    point = np.array([0.2, 0.5, -0.3, -0.5, -0.5, 1.5])
    expected = finite_differences(lambda v: dense_loglik(model(v), X), point, 2e-5)
    assert_close(derivatives("fft")(point)[1][0], expected, 1e-7)


@slow
@pytest.mark.parametrize(("p", "q", "shape"), [(0, 0, (5, 64)), (1, 1, (32, 500)), (0, 2, (3, 257))])
def test_no_fft_layout_failure(p, q, shape):
    """XLA's CPU FFT refuses column-major operands, which transposes in derivatives and batches can cause."""

    def value(point, x):
        return jaxfi.loglik(Params(point[0], point[1 : 1 + p], point[1 + p :]), x)

    x, points = series(*shape), 0.05 * series(shape[0], 1 + p + q, seed=1)
    gradients = jax.jit(jax.vmap(jax.grad(value), in_axes=(0, 1)))
    hessians = jax.jit(jax.vmap(jax.hessian(value)))(points, x)
    assert_close(
        hessians, finite_differences(lambda move: gradients(points + move, x.T), 0 * points[0]), 1e-7
    )
    pooled = jax.jit(jax.grad(lambda point: value(point, x).sum()))(points[0])
    assert_close(pooled, np.sum(gradients(points[:1] + 0 * points, x.T), axis=0), 1e-10)


@pytest.mark.parametrize("name", LIKELIHOODS)
def test_value_and_gradient_lower_for_cuda_without_host_callbacks(name):
    function = jax.jit(jax.value_and_grad(LIKELIHOODS[name]))
    exported = jax.export.export(function, platforms=["cuda"])(model(np.array(POINTS["ordinary"])), X)
    text = exported.mlir_module()
    assert exported.platforms == ("cuda",)
    assert all(target.startswith("cu") for target in re.findall(r"custom_call @(\w+)", text))
    assert not re.search(r"python_\w*callback|stablehlo\.(send|recv|infeed|outfeed)", text)


@slow
def test_levinson_gradient_does_not_store_every_step():
    acvf = jax.ShapeDtypeStruct((10_000,), np.float64)
    compiled = jax.jit(jax.grad(jaxfi.toeplitz_loglik)).lower(acvf, acvf).compile()
    assert compiled.memory_analysis().temp_size_in_bytes < 500e6
