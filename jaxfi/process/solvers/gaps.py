"""The exact likelihood of a series with missing values.

Each gap is filled with any number and given a dummy regressor, which is differenced along with the
series and integrated out. That needs only the gaps' block P of the inverse covariance matrix, which
the Gohberg-Semencul formula gives from the first column of the inverse.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics.convolution import convolve, short_filter
from jaxfi.numerics.linalg import inverse_and_logdet
from jaxfi.numerics.polynomials import pad_to
from jaxfi.runtime.settings import with_usual_promotion

FEW_GAPS = 4
"""Up to so many gaps cost less as plain dummy columns than by the Gohberg-Semencul formula."""
_GAPS_PER_ANCHOR = 12
"""An anchor costs an FFT, and shortens the runs of `_displaced_block`, which cost a matrix product."""


class Gaps(NamedTuple):
    """Where a series is missing before it is differenced, and how well the rest is measured."""

    positions: Array
    """Indices into the undifferenced series, padded with -1."""
    differences: Array
    """δ_1..δ_m of the differencing operator 1 + δ_1 B + ... + δ_m B^m, padded with zeros."""
    lost: Array
    """The operator's degree: how many observations differencing took."""
    errors: Array | None = None
    """The variance of each undifferenced value's measurement, if the model has known errors."""

    @property
    def count(self) -> Array:  # type: ignore[override]
        return (self.positions >= 0).sum(axis=-1)


def gap_dummies(gaps: Gaps, size: int) -> Array:
    """A differenced dummy for each gap, (gaps, size)."""
    times = jnp.arange(size + len(gaps.differences))
    dummies = short_filter(
        gaps.differences, (times == gaps.positions[:, None]).astype(gaps.differences.dtype)
    )
    return jax.lax.dynamic_slice_in_dim(dummies, gaps.lost, size, axis=1)


def with_impulse(columns: Array) -> Array:
    """Append e₁, whose solve is the Levinson predictor over its error variance."""
    return jnp.concatenate([columns, jnp.eye(1, columns.shape[-1], dtype=columns.dtype)])


def gap_system(solved: Array, nobs: Array | int, gaps: Gaps) -> tuple[Array, Array]:
    """P = D' Σ⁻¹ D and D' Σ⁻¹ X for the differenced dummies D, from `solve` of `with_impulse(X)`."""
    size = solved.shape[-1] + len(gaps.differences) + 1
    # D' looks ahead in time; rolling first keeps what it finds before the first differenced value.
    spread = jnp.roll(pad_to(solved, size), gaps.lost, axis=-1)
    spread = short_filter(gaps.differences, spread[:, ::-1])[:, ::-1]
    first = pad_to(solved[-1], size)
    mirror = jnp.roll(first[::-1], nobs + 1 + gaps.lost)
    mirror = short_filter(gaps.differences, mirror[::-1])[::-1]
    real, positions = gaps.positions >= 0, jnp.maximum(gaps.positions, 0)
    block = _displaced_block(jnp.stack([spread[-1], mirror]), positions) / first[0]
    block = jnp.where(real & real[:, None], block, jnp.eye(len(real), dtype=block.dtype))
    return block, jnp.where(real, spread[:-1, positions], 0).T


def _displaced_block(generators: Array, positions: Array) -> Array:
    """Σ_m (a_{i-m} a_{j-m} - b_{i-m} b_{j-m}) for all i and j in `positions`.

    Whole columns are found by FFT at a few anchors. Every entry is a short run down its diagonal
    from one of them, and those runs are one matrix product.
    """
    size = generators.shape[-1]
    stride = -(-size // max(len(positions) // _GAPS_PER_ANCHOR, 1))
    signed = generators * jnp.array([[1], [-1]], generators.dtype)
    anchor, offset = positions // stride, positions % stride

    def windows(rows: Array, ends: Array, width: int) -> Array:
        backwards = pad_to(rows[:, ::-1], size + width)
        return jax.vmap(lambda end: jax.lax.dynamic_slice_in_dim(backwards, size - 1 - end, width, 1))(ends)

    left = windows(generators, positions, stride)
    right = left * jnp.array([[1], [-1]], generators.dtype) * (jnp.arange(stride) <= offset[:, None, None])
    block = jnp.einsum("iam,jam->ij", left, right, precision="highest")
    if stride >= size:
        return block
    ends = np.arange(stride, size, stride) - 1
    columns = jnp.sum(convolve(generators, windows(signed, jnp.asarray(ends), size)), axis=1)
    rows = positions[:, None] - offset - 1
    reached = columns[jnp.maximum(anchor - 1, 0), jnp.maximum(rows, 0)]
    return block + jnp.where((anchor > 0) & (rows >= 0), reached, 0)


@jax.custom_jvp
def explained_by_gaps(block: Array, moments: Array) -> tuple[Array, Array]:
    """b' P⁻¹ b and log det P. The rule below spares the gradient any product of two large matrices."""
    inverse, logdet = inverse_and_logdet(block)
    return moments.T @ (inverse @ moments), logdet


@explained_by_gaps.defjvp
@with_usual_promotion
def _explained_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[tuple, tuple]:
    inverse, logdet = inverse_and_logdet(primals[0])
    solved = inverse @ primals[1]
    cross = solved.T @ tangents[1]
    change = cross + cross.T - solved.T @ (tangents[0] @ solved)
    return (primals[1].T @ solved, logdet), (change, jnp.sum(inverse * tangents[0]))
