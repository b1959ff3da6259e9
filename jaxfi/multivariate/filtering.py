"""The exact likelihood, predictions and paths of a vector ARFIMA process, by the block filter, in O(n).

Each series carries its past in some 30 exponentials, which follow the autoregression in cascade. A block holds all
the series at a few times, so a gap in one of them is a masked row.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.multivariate.covariances import VectorParams, as_vector_arrays, moments
from jaxfi.numerics.convolution import convolve
from jaxfi.numerics.linalg import block_diag, inverse_factor
from jaxfi.process.arrays import as_series, check_length
from jaxfi.process.solvers.blocks import Blocks, State, System, joined
from jaxfi.runtime.settings import with_usual_promotion

_SPACING, _FAST, _SLOW = 0.39, 10.0, 0.35
"""With a rate s, 2 sinh(s / 2) is evenly spaced below `_SLOW` / n, and geometrically from there to `_FAST`.
These are the coarsest steps that kept the log-likelihood within 1e-6 of dense algebra in the tests' hard cases."""
_ROWS_IN_A_BLOCK = 96
_FEWEST_TIMES = 64


class Basis(NamedTuple):
    """Functions of the lag h: readout · transition^h · coefficients."""

    lags: np.ndarray
    readout: np.ndarray
    transition: np.ndarray
    projection: np.ndarray
    unfolding: np.ndarray

    def coefficients(self, values: Array) -> Array:
        """From a function's values at the `lags`, along the last axis. As one matrix the two would lose digits."""
        return values @ self.projection.T @ self.unfolding.T


@functools.cache
def _basis(n: int, dtype: np.dtype) -> Basis:
    """Exponentials are nearly collinear, so this is Takenaka and Malmquist's orthonormal basis of their span."""
    roots = _SLOW / n * np.sinh(np.arange(_SPACING / 2, np.arcsinh(_FAST * n / _SLOW), _SPACING))
    ratios = np.r_[0, np.exp(-2 * np.arcsinh(roots[::-1] / 2))]
    sizes = np.sqrt(1 - ratios**2)
    readout, transition = np.zeros(len(ratios)), np.diag(ratios)
    # What the all-pass filters so far make of the input and their states.
    passed = np.eye(len(ratios) + 1)[0]
    for at, (ratio, size) in enumerate(zip(ratios, sizes, strict=True)):
        readout[at], transition[:at, at] = size * passed[0], size * passed[1 : at + 1]
        passed = -ratio * passed
        passed[at + 1] = size
    lags = np.unique(np.geomspace(1, n - 1, 400).round().astype(int)) - 1
    values = np.array([readout @ np.linalg.matrix_power(transition, lag) for lag in lags])
    weights = np.sqrt(np.gradient(lags))
    left, singular, right = np.linalg.svd(values * weights[:, None], full_matrices=False)
    # Smaller singular values would only magnify rounding.
    ridge = 5000 * np.finfo(float).eps if dtype == np.float64 else 1e-6
    parts = readout, transition, left.T * weights, right.T * singular / (singular**2 + ridge**2)
    return Basis(lags, *(part.astype(dtype) for part in parts))


def vector_system(params: VectorParams, n: int, is_differenced: Array | None = None) -> System:
    """The system of n times. A series that `is_differenced` is the running sum of its part of the process."""
    n, count, dtype = max(n, _FEWEST_TIMES), len(params.d), params.d.dtype
    found, basis, identity = moments(params, n), _basis(n, dtype), np.eye(count, dtype=dtype)
    # What later values of u add to a covariance passes through the cascade. The rest is a sum of exponentials.
    cascade = convolve(found.weights[:, None], jnp.moveaxis(found.ahead, 0, -1))[..., basis.lags]
    rest = basis.coefficients(jnp.moveaxis(found.covariances[basis.lags + 1], 0, -1) - cascade).mT
    gains = jnp.einsum("am,ab->amb", basis.coefficients(found.weights[:, basis.lags + 1]), identity)
    latest = np.eye(count, len(found.companion), dtype=dtype)
    readout = np.hstack([np.kron(identity, basis.readout), latest])
    transition = block_diag(np.kron(identity, basis.transition), found.companion)
    transition = transition.at[: gains.size // count, -len(found.companion) :].set(
        gains.reshape(-1, count) @ latest
    )
    first = jnp.concatenate([rest.reshape(-1, count), found.next_state])

    times = 1 << max(_ROWS_IN_A_BLOCK // count, 8).bit_length() - 1
    into, out = jnp.asarray(readout)[None], first.T[None]
    while len(into) < times:
        into, out = jnp.concatenate([into, into @ transition]), jnp.concatenate([out @ transition.T, out])
        transition = transition @ transition
    lags = np.subtract.outer(np.arange(times), np.arange(times))
    near = found.covariances[np.abs(lags)]
    near = jnp.where(lags[..., None, None] >= 0, near, near.mT).swapaxes(1, 2).reshape(times * count, -1)
    out = out.reshape(times * count, -1)
    system = System(
        jnp.concatenate([into.reshape(times * count, -1), transition]),
        jnp.block([[near, out], [out.T, jnp.zeros_like(transition)]]),
    )
    return system if is_differenced is None else _summed(system, is_differenced.astype(dtype))


def _summed(system: System, is_summed: Array) -> System:
    """The system with running sums in place of some series. The sums so far come first in its state."""
    count, rows = len(is_summed), system.rows
    earlier = np.kron(np.tri(rows // count, rows // count + 1), np.eye(count)).astype(is_summed.dtype)
    sums = jnp.tile(is_summed, rows // count)[:, None] * earlier + np.eye(
        rows, rows + count, count, earlier.dtype
    )

    def in_levels(joint: Array) -> Array:
        levels = sums @ joint[: rows + count]
        return jnp.concatenate([levels, levels[-count:], joint[rows + count :]])

    response = block_diag(jnp.eye(count, dtype=sums.dtype), system.response)
    return System(in_levels(response), in_levels(in_levels(jnp.pad(system.covariance, (count, 0))).T))


def blocks_of(system: System, columns: Array, seen: Array) -> Blocks:
    """`columns` is (k, n, K), and `seen` (n, K)."""
    return system.cut(columns.reshape(len(columns), -1), seen.ravel(), jnp.zeros(seen.size, columns.dtype))


class Predictions(NamedTuple):
    """Each time, given what was seen at all earlier times."""

    means: Array
    """(k, n, K), for each column."""
    covariances: Array
    """(n, K, K), of their errors."""
    standardized: Array
    """(k, n, K): L⁻¹ times each column, where L L' is the covariance matrix of the values seen."""


def predictions(system: System, columns: Array, seen: Array) -> Predictions:
    (n, count), rows = seen.shape, system.rows
    times = np.arange(rows) // count

    def of_block(state: State, block: Blocks) -> tuple[State, tuple[Array, Array, Array]]:
        step = system.predict(state, block)
        whitener = inverse_factor(step.observed) * block.seen
        white = whitener @ step.news[:, -len(columns) :]
        gains = step.cov[:rows, :rows] @ whitener.T * (times[:, None] > times)
        cov = (step.cov[:rows, :rows] - gains @ gains.T).reshape(rows // count, count, -1, count)
        return system.update(step)[0], (step.mean[:rows] + gains @ white, jnp.einsum("tatb->tab", cov), white)

    blocks = blocks_of(system, columns, seen)
    means, covariances, white = jax.lax.scan(of_block, system.start(len(columns)), blocks)[1]
    means, white = (joined(part, seen.size).reshape(columns.shape) for part in (means, white))
    return Predictions(means, covariances.reshape(-1, count, count)[:n], white)


def colored(system: System, noise: Array) -> Array:
    """The paths (k, n, K) whose standardised one-step errors are `noise`."""
    blocks = blocks_of(system, noise, jnp.ones(noise.shape[1:], bool))
    return joined(system.colored(blocks, system.start(1).cov), noise[0].size).reshape(noise.shape)


@with_usual_promotion
def vector_loglik(params: VectorParams, x: ArrayLike) -> Array:
    """The exact Gaussian log-likelihood of series (K, n) of mean zero, with NaN for a missing value.

    It takes O(n K³), and is -inf unless the process is stationary. Use float64.

    Examples:
        >>> params = jaxfi.VectorParams([0.1, 0.3], ar=[[0.5, 0.2], [0.0, 0.3]])
        >>> x = jaxfi.simulate_vector(jax.random.key(0), params, 200)
        >>> print(x.shape, jaxfi.vector_loglik(params, x) > jaxfi.vector_loglik(jaxfi.VectorParams([0.0, 0.0]), x))
        (2, 200) True
    """
    x = as_series(x)
    params = as_vector_arrays(params, x)
    if x.shape[:-1] != params.d.shape:
        raise InputError(
            f"x needs a row for each of the {len(params.d)} series, but has the shape {x.shape}."
        )
    return _loglik(params, x.T.astype(params.d.dtype))


@jax.jit
def _loglik(params: VectorParams, x: Array) -> Array:
    system, seen = vector_system(params, len(x)), ~jnp.isnan(x)
    gram, logdet = system.gram(blocks_of(system, x[None], seen), x.size)
    value = -(seen.sum() * np.log(2 * np.pi).astype(x.dtype) + logdet + gram[0, 0]) / 2
    return jnp.where(jnp.isnan(value), -jnp.inf, value)


@with_usual_promotion
def simulate_vector(key: Array, params: VectorParams, n: int, shape: tuple[int, ...] = ()) -> Array:
    """Exact Gaussian paths of mean zero, of shape (*shape, K, n), with no burn-in. They are NaN unless stationary."""
    params = as_vector_arrays(params)
    noise = jax.random.normal(key, (int(np.prod(shape)), check_length(n), len(params.d)), params.d.dtype)
    return _paths(params, noise).mT.reshape(*shape, -1, n)


@jax.jit
def _paths(params: VectorParams, noise: Array) -> Array:
    return colored(vector_system(params, noise.shape[1]), noise)
