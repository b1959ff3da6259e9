"""The parallel recursions are the ones a GPU would run. Here their numbers are checked on the CPU."""

import jax
import jax.numpy as jnp
import mpmath
import numpy as np
import pytest
from scipy import signal

from jaxfi.numerics import recursions
from jaxfi.numerics.convolution import fft_length, short_filter
from jaxfi.process.solvers.presample import gains_in_parallel, gains_sequentially
from jaxfi.process.solvers.whitening import whiten
from jaxfi.runtime import accelerator
from tests.oracles import assert_close, finite_differences, series

pytestmark = pytest.mark.usefixtures("x64")


@pytest.fixture(params=[False, True], ids=["cpu", "accelerator"])
def on_branch(request, monkeypatch):
    """Unjitted, so that no trace of the other branch is reused."""
    monkeypatch.setattr(accelerator, "IS_FORCED", request.param)
    return recursions.recursive_filter.__wrapped__, recursions.running_product.__wrapped__


@pytest.mark.parametrize(("coefficients", "n"), [([1.0], 64), ([1.625, -0.284, -0.355], 65), ([0.5, 0.2], 1)])
@pytest.mark.inner
def test_filter_forwards_and_reversed(on_branch, coefficients, n):
    def both_ways(x):
        forwards, transpose = jax.vjp(lambda x: on_branch[0](jnp.array(coefficients), x), x)
        return forwards, transpose(x)[0]

    x, phi = series(2, n), np.r_[1, -np.array(coefficients)]
    forwards, backwards = jax.jit(both_ways)(x)
    assert_close(forwards, signal.lfilter([1], phi, x), 1e-11)
    assert_close(backwards, signal.lfilter([1], phi, x[:, ::-1])[:, ::-1], 1e-11)


def filter_in_many_digits(coefficients, x):
    with mpmath.workdps(50):
        y = []
        for value in x.tolist():
            y.append(value + mpmath.fdot(coefficients.tolist(), y[: -len(coefficients) - 1 : -1]))
    return np.array(y, float)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize(
    "roots",
    [
        [0.995] * 3,
        [-0.995] * 3,
        [1, 1, 1],
        [1.01, 1.01, 0.1],
        [0.5, 0, 0],
        0.999 * np.exp([0, 0.01j, -0.01j]),
    ],
)
@pytest.mark.inner
def test_the_parallel_filter_is_as_accurate_as_the_loop_at_clustered_roots(roots, dtype):
    coefficients, x = -np.poly(roots)[1:].real.astype(dtype), series(2000).astype(dtype)
    expected = filter_in_many_digits(coefficients, x)
    looped, parallel = (
        np.abs(jax.jit(way)(coefficients, x) - expected).max()
        for way in (recursions.filter_sequentially, recursions.filter_in_parallel)
    )
    assert parallel <= 10 * looped


@pytest.mark.inner
def test_the_parallel_filter_needs_no_loop_at_a_triple_root_and_keeps_a_nan_from_the_past(monkeypatch):
    monkeypatch.setattr(recursions, "filter_sequentially", lambda _, x: x * np.nan)
    coefficients, x = -np.poly([0.995] * 3)[1:], series(2, 2000)
    expected = filter_in_many_digits(coefficients, x[0])
    x[1] = np.where(np.arange(2000) == 1500, np.nan, x[0])
    found = jax.jit(lambda x: recursions.filter_in_parallel.__wrapped__(coefficients, x))(x)
    assert_close(found[0], expected, 1e-9)
    assert_close(found[1, :1500], expected[:1500], 1e-9)


@pytest.mark.parametrize("n", [1, 33])
def test_running_product_forwards_and_reversed_through_a_zero(on_branch, n):
    def plain(ratios):
        return np.cumprod(np.r_[1, ratios[1:]])

    ratios = np.where(np.arange(n) == 20, 0, 1 + 0.2 * series(n))
    product, jacobian = jax.jit(lambda r: (on_branch[1](r), jax.jacrev(on_branch[1])(r)))(ratios)
    assert_close(product, plain(ratios), 1e-13)
    assert_close(jacobian, finite_differences(plain, ratios), 1e-10)


@pytest.mark.inner
def test_both_kinds_of_gains_solve_the_normal_equations():
    @jax.jit
    def gains(d, ar, ma):
        system = whiten(d, ar, ma, jnp.zeros((0, 30)))
        inputs = system.prior, system.presample
        return inputs, gains_in_parallel(*inputs), gains_sequentially(*inputs)

    (prior, z), *found = jax.device_get(gains(np.float64(0.3), np.array([0.5, -0.3]), np.array([0.4])))
    expected = np.transpose([np.linalg.solve(prior + z[:, :t] @ z[:, :t].T, z[:, t]) for t in range(30)])
    for one in found:
        assert_close(one, expected, 1e-11)


@pytest.mark.parametrize(("lags", "n"), [(3, 50), (3, 2), (40, 50), (40, 5)])
@pytest.mark.inner
def test_short_filter_unrolled_and_by_fft(lags, n):
    coefficients, x = series(lags, seed=1), series(2, n)
    assert_close(jax.jit(short_filter)(coefficients, x), signal.lfilter(np.r_[1, coefficients], 1, x), 1e-13)


def test_fft_length_is_the_least_allowed_one():
    allowed = sorted(odd * 2**k for odd in (1, 3, 5) for k in range(12))
    for n in range(1, 2000):
        assert fft_length(n) == next(size for size in allowed if size >= n)
