"""Factorisations of one matrix at a time, also under `vmap`. All of jaxfi's traced linear algebra goes through here.

On a CPU, jaxlib splits a batched LAPACK call among XLA's threads and waits for them, from a thread of the same pool.
Once every thread is waiting so, none is left to do the work. A call on a single matrix waits for nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.scipy.linalg import block_diag as block_diag
from jax.scipy.linalg import cho_solve, solve_triangular

from jaxfi.numerics.sweep import sweep
from jaxfi.runtime.accelerator import by_platform
from jaxfi.runtime.settings import with_usual_promotion

Matrices = TypeVar("Matrices", Array, np.ndarray)
Result = TypeVar("Result")
_LARGEST_BORDERED, _LARGEST_IN_HALVES = 32, 128


def _never_batched(function: Callable[..., Result]) -> Callable[..., Result]:
    """`function` of one matrix, whose `vmap` is a loop on a CPU and a batched call on other devices."""
    single = jax.custom_batching.custom_vmap(function)

    @single.def_vmap
    def over_batch(size: int, is_batched: list[bool], *arguments: Array) -> tuple[Result, object]:
        if not any(is_batched):  # Only the tangents are batched, as in a Hessian through a scan.
            return (found := function(*arguments)), jax.tree.map(lambda _: False, found)
        rows = [
            argument if batched else jnp.broadcast_to(argument, (size, *argument.shape))
            for argument, batched in zip(arguments, is_batched, strict=True)
        ]
        found = by_platform(
            *rows, cpu=lambda *rows: lax.map(lambda row: single(*row), rows), accelerator=jax.vmap(function)
        )
        return found, jax.tree.map(lambda _: True, found)

    return single


def _inverse_by_cholesky(matrix: Array) -> tuple[Array, Array]:
    if len(matrix) <= _LARGEST_BORDERED:
        whitener = _inverse_of_factor(matrix)
        return jnp.matmul(whitener.T, whitener, precision="highest"), -2 * jnp.sum(
            jnp.log(jnp.diag(whitener))
        )
    factor = jnp.linalg.cholesky(matrix)
    inverse = cho_solve((factor, True), jnp.eye(len(matrix), dtype=matrix.dtype))
    return inverse, 2 * jnp.sum(jnp.log(jnp.diag(factor)))


def _inverse_of_factor(matrix: Array) -> Array:
    identity = jnp.eye(len(matrix), dtype=matrix.dtype)
    if len(matrix) > _LARGEST_IN_HALVES:
        return solve_triangular(jnp.linalg.cholesky(matrix), identity, lower=True)
    if len(matrix) > _LARGEST_BORDERED:
        half = _LARGEST_BORDERED * -(-len(matrix) // (2 * _LARGEST_BORDERED))
        first = _inverse_of_factor(matrix[:half, :half])
        cross = matrix[half:, :half] @ first.T
        second = _inverse_of_factor(matrix[half:, half:] - cross @ cross.T)
        return jnp.block([[first, 0 * cross.T], [-second @ cross @ first, second]])
    # LAPACK's triangular solve starts threads even at this size. The factor of a bordered matrix holds the same result.
    bordered = jnp.block([[matrix, identity], [identity, 1e30 * identity]])
    return jnp.tril(lax.linalg.cholesky(bordered, symmetrize_input=False)[len(matrix) :, : len(matrix)].T)


_inverse_factor = _never_batched(_inverse_of_factor)
_solve = _never_batched(lambda matrix, right: jnp.linalg.solve(matrix, right))
_cholesky = _never_batched(lambda matrix: jnp.linalg.cholesky(matrix))
_eigh = _never_batched(lambda matrix: tuple(jnp.linalg.eigh(matrix)))
_inverse_and_logdet = _never_batched(_inverse_by_cholesky)


def solve(matrix: Matrices, right: Matrices) -> Matrices:
    """A⁻¹ B for a vector or a matrix B. NumPy arrays stay in NumPy, and may have leading axes."""
    if isinstance(matrix, np.ndarray):
        return np.linalg.solve(matrix, right)
    return lax.custom_linear_solve(
        partial(jnp.matmul, matrix, precision="highest"),
        right,
        solve=lambda _, b: _solve(matrix, b),
        transpose_solve=lambda _, b: _solve(matrix.T, b),
    )


def inverse(matrices: Matrices) -> Matrices:
    """The inverse of each positive definite matrix (..., k, k), in NumPy or JAX."""
    if isinstance(matrices, np.ndarray):
        return np.linalg.inv(matrices)
    return jnp.vectorize(lambda matrix: -sweep(matrix, len(matrix))[0], signature="(k,k)->(k,k)")(matrices)


def eigenvalues(matrices: Matrices) -> Matrices:
    """The eigenvalues of each symmetric matrix (..., k, k), ascending, in NumPy or JAX. They have no derivative."""
    if isinstance(matrices, np.ndarray):
        return np.linalg.eigvalsh(matrices)
    return jnp.vectorize(lambda matrix: eigh(matrix)[0], signature="(k,k)->(k)")(matrices)


def log_determinant(matrices: Matrices) -> Matrices:
    """log det of each positive definite matrix (..., k, k), in NumPy or JAX. It has no derivative."""
    if isinstance(matrices, np.ndarray):
        return np.linalg.slogdet(matrices)[1]
    of_each = jnp.vectorize(lambda matrix: sweep(matrix, len(matrix))[1], signature="(k,k)->()")
    return of_each(lax.stop_gradient(matrices))


def triangular_basis(covariance: Array) -> tuple[Array, Array]:
    """The Cholesky factor over its first entry, and its inverse. Only for an accelerator: `vmap` batches the calls."""
    factor = lax.linalg.cholesky(covariance, symmetrize_input=False)
    factor /= factor[0, 0]
    return factor, solve_triangular(factor, jnp.eye(len(factor), dtype=factor.dtype), lower=True)


def eigh(matrix: Array) -> tuple[Array, ...]:
    """The eigenvalues and eigenvectors of a symmetric matrix. They have no derivative."""
    return _eigh(lax.stop_gradient(matrix))


@jax.custom_jvp
def cholesky(matrix: Array) -> Array:
    """The lower triangular L with L L' equal to a positive definite matrix; NaN for any other."""
    return _cholesky(matrix)


@cholesky.defjvp
@with_usual_promotion
def _cholesky_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    factor = cholesky(primals[0])
    change = solve(factor, solve(factor, tangents[0]).T)
    return factor, factor @ (jnp.tril(change) - jnp.diag(jnp.diag(change)) / 2)


@jax.custom_jvp
def inverse_factor(matrix: Array) -> Array:
    """L⁻¹ for the Cholesky factor L of a positive definite matrix."""
    return _inverse_factor(matrix)


@inverse_factor.defjvp
@with_usual_promotion
def _inverse_factor_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    found = inverse_factor(primals[0])
    change = found @ tangents[0] @ found.T
    return found, (jnp.diag(jnp.diag(change)) / 2 - jnp.tril(change)) @ found


@jax.custom_jvp
def inverse_and_logdet(matrix: Array) -> tuple[Array, Array]:
    """The inverse and the log-determinant of a positive definite matrix; NaN for any other."""
    return _inverse_and_logdet(matrix)


@inverse_and_logdet.defjvp
@with_usual_promotion
def _inverse_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    found, logdet = inverse_and_logdet(primals[0])
    return (found, logdet), (-found @ tangents[0] @ found, jnp.sum(found * tangents[0]))
