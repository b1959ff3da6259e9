"""The cross-covariances of a vector ARFIMA process: (1 - B)^d_a x_a = u_a, where u is a vector autoregression.

They are those of u, convolved with those of fractional noise. docs/algorithms.md has the algebra.
"""

import dataclasses
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.special import gammaln

from jaxfi.errors import InputError
from jaxfi.numerics.convolution import convolve
from jaxfi.numerics.pytrees import register_fields
from jaxfi.numerics.recursions import running_product
from jaxfi.process.arrays import as_coefficients, check_length, common_precision
from jaxfi.runtime.settings import with_usual_promotion

_DOUBLINGS = 32
"""The sum for the autoregression's covariance has 2^32 terms, which serves roots up to 1 - 1e-8."""
_FEWEST_LAGS = 32
_SPACING, _NODES = 0.45, 64
"""The trapezoidal rule for the tails, in the logarithm of a rate. Its error is exp(-π² / spacing), which is 3e-10."""


@dataclasses.dataclass(frozen=True, eq=False)
class VectorParams:
    """A stationary VARFIMA(p, d, 0) of K series: Φ(B) diag((1 - B)^d) x = e. It is a pytree.

    Attributes:
        d: Each series' memory, from -1 up to but not including 1/2.
        ar: (p, K, K). `ar[i][a, b]` is the effect of series b on series a at lag i + 1. One lag may be one matrix.
        cov: The covariance matrix of the innovations e; by default the identity.
    """

    d: Any
    ar: Any = None
    cov: Any = None


register_fields(VectorParams, ("d", "ar", "cov"))


def as_vector_arrays(params: VectorParams, *data: Array) -> VectorParams:
    """With arrays of one precision and of the full shapes. No autoregression becomes one lag of zeros."""
    if not isinstance(params, VectorParams):
        raise InputError(f"params must be a jaxfi.VectorParams, not {type(params).__name__}.")
    d, ar, cov = (jnp.asarray(as_coefficients(part)) for part in (params.d, params.ar, params.cov))
    square, dtype = (d.size, d.size), common_precision(list(data), [d, ar, cov])
    ar, cov = ar if ar.size else jnp.zeros(square), cov if cov.size else jnp.eye(d.size)
    if d.ndim != 1 or not d.size or ar.ndim > 3 or ar.shape[-2:] != square or cov.shape != square:
        raise InputError(
            f"For K series d needs the shape (K,), ar (p, K, K) and cov (K, K), not {d.shape}, {ar.shape} and "
            f"{cov.shape}. Use jax.vmap for many processes."
        )
    return VectorParams(d.astype(dtype), ar.reshape(-1, *square).astype(dtype), cov.astype(dtype))


@with_usual_promotion
def cross_covariances(params: VectorParams, n: int) -> Array:
    """(n, K, K): the entry [h, a, b] is the covariance of series a at time t + h with series b at time t.

    They are NaN unless the process is stationary.

    Examples:
        >>> at_lag_1 = jaxfi.cross_covariances(jaxfi.VectorParams([0.2, 0.4], cov=[[1, 0.5], [0.5, 1]]), 2)[1]
        >>> print(f"{at_lag_1[0, 1]:.4f} {at_lag_1[1, 0]:.4f}")
        0.2132 0.3198
    """
    return _moments(as_vector_arrays(params), max(check_length(n), _FEWEST_LAGS)).covariances[:n]


class Moments(NamedTuple):
    """U stacks the last p values of the autoregression u."""

    covariances: Array
    companion: Array
    """The matrix A that takes U one step ahead."""
    weights: Array
    """(K, n): those of each series' (1 - B)^-d."""
    next_state: Array
    """The covariance of the next U with the present x."""
    ahead: Array
    """(n, K, K): the covariance of u, 1 to n steps ahead, with the present x."""


def companion_of(ar: Array) -> Array:
    p, count, _ = ar.shape
    return jnp.eye(p * count, k=-count, dtype=ar.dtype).at[:count].set(jnp.concatenate(list(ar), axis=1))


def powers_of(matrix: Array, count: int) -> Array:
    """The powers from the zeroth, by repeated squaring."""
    powers = jnp.eye(len(matrix), dtype=matrix.dtype)[None]
    while len(powers) < count:
        powers, matrix = jnp.concatenate([powers, powers[: count - len(powers)] @ matrix]), matrix @ matrix
    return powers


def moments(params: VectorParams, n: int) -> Moments:
    count, companion = len(params.d), companion_of(params.ar)
    state, is_stationary = _state_covariance(companion, params.cov)
    # With white noise as a further series, one formula gives the weights of (1 - B)^-d too.
    extended = jnp.append(params.d, 0)
    noise, powers = _noise_cross_covariances(extended, n + 1), powers_of(companion, 2 * n)
    tails = jnp.einsum("abij,ja->abi", _tail_sums(extended, noise[..., n], companion, n)[:count], state)
    rows = powers[:, :count]

    short = jnp.einsum("hai,ib->abh", rows, state)
    near = noise[:count, :count, :n]
    within = convolve(_two_sided(near, n), _two_sided(short, n))[..., 2 * n - 2 : 3 * n - 2]
    later = jnp.einsum("hbi,abi->hab", rows[n:0:-1], tails[:, :count])
    earlier = jnp.einsum("hai,bai->hab", rows[n:], tails[:, :count])
    is_valid = is_stationary & jnp.all((params.d >= -1) & (params.d < 0.5))
    covariances = jnp.where(is_valid, jnp.moveaxis(within, -1, 0) + later + earlier, jnp.nan)

    weights = noise[:count, count, :n]
    present = jnp.einsum("bh,hij,jb->ib", weights, powers[:n], state) + powers[n] @ tails[:, count].T
    return Moments(covariances, companion, weights, companion @ present, rows[1 : n + 1] @ present)


_moments = jax.jit(moments, static_argnums=1)


def _two_sided(one_sided: Array, n: int) -> Array:
    """Cross-covariances (K, K, lags) with the lags from 1 - n put before them."""
    return jnp.concatenate([one_sided.swapaxes(0, 1)[..., n - 1 : 0 : -1], one_sided], axis=-1)


def _noise_cross_covariances(d: Array, n: int) -> Array:
    """(K, K, n), if all series have the same unit shock: c(h) = c(h - 1) (h - 1 + d_a) / (h - d_b)."""
    own, other, lags = d[:, None, None], d[None, :, None], jnp.maximum(jnp.arange(n, dtype=d.dtype), 1)
    first = jnp.exp(gammaln(1 - own - other) - gammaln(1 - own) - gammaln(1 - other))
    return first * running_product((lags - 1 + own) / (lags - other))


def _state_covariance(companion: Array, cov: Array) -> tuple[Array, Array]:
    """The covariance of U with u, and whether the autoregression is stationary."""

    def doubled(carry: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        total, power = carry
        return (total + power @ total @ power.T, power @ power), None

    first = jnp.pad(cov, (0, len(companion) - len(cov))), companion
    (total, power), _ = lax.scan(doubled, first, length=_DOUBLINGS)
    return total[:, : len(cov)], jnp.abs(power).max() < 1e-8


def _tail_sums(d: Array, at_lag: Array, companion: Array, lag: int) -> Array:
    """Σ_i c_ab(lag + i) A^i, from c_ab(h) = sin(π d_a) / π ∫ exp(-s (h + d_a)) (1 - exp(-s))^(-d_a - d_b) ds.

    The sum's value at s = 0 is taken out of the integral, which removes its singularity.
    """
    rates = (40 / lag * np.exp(-_SPACING * np.arange(_NODES))).astype(d.dtype)
    own, other, drops = d[:, None, None], d[None, :, None], -np.expm1(-rates)
    masses = _SPACING * rates * jnp.exp(-rates * (lag + own) + (1 - own - other) * np.log(drops))
    identity = jnp.eye(len(companion), dtype=d.dtype)
    # (I - X)⁻¹ = (I + X) (I + X²) (I + X⁴) ..., which needs no factorisation.
    first = np.r_[1 - drops, 1.0].astype(d.dtype)[:, None, None] * companion
    resolvents = lax.scan(
        lambda now, _: ((now[0] + now[0] @ now[1], now[1] @ now[1]), None),
        (jnp.broadcast_to(identity, first.shape), first),
        length=_DOUBLINGS,
    )[0][0]
    change = jnp.einsum("abn,nij->abij", jnp.sin(np.pi * own) / np.pi * masses, resolvents[:-1]) @ companion
    return (at_lag[..., None, None] * identity - change) @ resolvents[-1]
