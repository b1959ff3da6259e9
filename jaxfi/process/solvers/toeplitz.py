"""The exact Gaussian likelihood's terms for any autocovariances: one Levinson pass, and FFTs for the rest.

The pass gives u = Σ⁻¹e₁. With v = (0, u_{n-1}, ..., u_1), and L(a) the lower triangular Toeplitz matrix of a,

    u_0 Σ⁻¹ = L(u) L(u)' - L(v) L(v)'        (Gohberg and Semencul, 1972)

So every solve is a few convolutions, and so is every derivative: the pass itself is never differentiated.
Arrays are padded. `observed` is 1 at the n times that count and 0 after them.
"""

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.convolution import fft_length
from jaxfi.numerics.levinson import last_predictor
from jaxfi.runtime.settings import with_usual_promotion


def _transform(x: Array) -> Array:
    return jnp.fft.rfft(x, fft_length(2 * x.shape[-1]))


def _back(spectrum: Array, observed: Array) -> Array:
    return jnp.fft.irfft(spectrum, fft_length(2 * len(observed)))[..., : len(observed)] * observed


def _times_covariance(acvf: Array, columns: Array, observed: Array) -> Array:
    """Σ x for each row x of `columns`."""
    return _back((2 * _transform(acvf).real - acvf[0]) * _transform(columns), observed)


def generators_of(first: Array, observed: Array) -> Array:
    """u and v of the Gohberg-Semencul formula, each over √u_0."""
    mirror = jnp.roll(first[::-1], jnp.sum(observed > 0) + 1) * (jnp.arange(len(first)) > 0)
    return jnp.stack([first, mirror * observed]) / jnp.sqrt(first[0])


def times_inverse(first: Array, columns: Array, observed: Array) -> Array:
    """Σ⁻¹ x for each row x of `columns`, from the first column of Σ⁻¹."""
    generators = _transform(generators_of(first, observed))[:, None]
    terms = generators * _transform(_back(generators.conj() * _transform(columns), observed))
    return _back(terms[0] - terms[1], observed)


def _logdet_gradient(first: Array, observed: Array) -> Array:
    """In each autocovariance: the sum of the entries of Σ⁻¹ at its places."""
    generators, lags = generators_of(first, observed), jnp.arange(len(first), dtype=first.dtype)
    plain, weighted = _transform(jnp.stack([generators, generators * (jnp.sum(observed) - lags)]))
    terms = plain.conj() * weighted
    return _back(terms[0] - terms[1], observed) * jnp.where(lags > 0, 2, 1)


@jax.custom_jvp
def first_of_inverse(acvf: Array, observed: Array) -> tuple[Array, Array]:
    """Σ⁻¹e₁ and log det Σ. The latter is NaN if the autocovariances are not positive definite."""
    weights, variance, logdet = last_predictor(acvf, jnp.sum(observed > 0))
    return weights / variance, logdet


@first_of_inverse.defjvp
@with_usual_promotion
def _first_of_inverse_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[tuple, tuple]:
    (acvf, observed), change = primals, tangents[0] * primals[1]
    first, logdet = first_of_inverse(acvf, observed)
    moved = -times_inverse(first, _times_covariance(change, first[None], observed), observed)[0]
    return (first, logdet), (moved, jnp.sum(_logdet_gradient(first, observed) * change))


def toeplitz_solve(acvf: Array, columns: Array, observed: Array) -> tuple[Array, Array]:
    """Σ⁻¹ times each of `columns` (k, size), and log det Σ."""
    first, logdet = first_of_inverse(acvf, observed)
    return times_inverse(first, columns * observed, observed), logdet


@jax.custom_jvp
def toeplitz_gram(acvf: Array, columns: Array, observed: Array) -> tuple[Array, Array]:
    """X' Σ⁻¹ X for `columns` (k, size), and log det Σ."""
    return _gram(acvf, columns, observed)[0]


def _gram(acvf: Array, columns: Array, observed: Array) -> tuple[tuple[Array, Array], Array, Array]:
    first, logdet = first_of_inverse(acvf, observed)
    solved = times_inverse(first, columns * observed, observed)
    return (_quadratic(acvf, columns, solved, observed), logdet), first, solved


def _quadratic(acvf: Array, columns: Array, solved: Array, observed: Array) -> Array:
    """X'Z + Z'X - Z'ΣZ is stationary at Z = Σ⁻¹X. So it forgives Z's rounding, and gives the derivative too."""
    half = columns - _times_covariance(acvf * observed, solved, observed) / 2
    products = jnp.matmul(half, solved.T, precision="highest")
    return products + products.T


@toeplitz_gram.defjvp
@with_usual_promotion
def _toeplitz_gram_jvp(primals: tuple[Array, ...], tangents: tuple[Array, ...]) -> tuple[tuple, tuple]:
    (found, first, solved), observed = _gram(*primals), primals[2]
    logdet_change = jnp.sum(_logdet_gradient(first, observed) * tangents[0])
    return found, (_quadratic(tangents[0], tangents[1], solved, observed), logdet_change)
