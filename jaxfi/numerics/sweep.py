"""The sweep operator: inverse, regression coefficients and determinant of a small Gram matrix.

It stands in for a Cholesky factorisation because the matrices here are indefinite, and because
its derivative is one product where a factorisation's is a dozen kernels to compile.
"""

from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.runtime.settings import with_usual_promotion


@partial(jax.custom_jvp, nondiff_argnums=(1,))
def sweep(matrix: Array, count: int) -> tuple[Array, Array]:
    """Turn the symmetric [[A, B], [B', D]] into [[-A⁻¹, A⁻¹B], [B'A⁻¹, D - B'A⁻¹B]].

    A is the leading `count` rows and columns, taken in order with no pivoting. Also returns log |det A|.
    """
    index = np.arange(len(matrix))

    def eliminate(k: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        work, logdet = carry
        pivot = work[k, k]
        column = jnp.where(index == k, -1, work[k])
        rest = jnp.where((index == k) | (index == k)[:, None], 0, work)
        return rest - column[:, None] * column / pivot, logdet + jnp.log(jnp.abs(pivot))

    start = matrix, jnp.zeros((), matrix.dtype)
    return lax.fori_loop(0, count, eliminate, start) if count else start


@sweep.defjvp
@with_usual_promotion
def _sweep_jvp(count: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[tuple, tuple]:
    if count == 0:  # A rule that hands back its own input cannot be batched twice, as a panel's Hessian does.
        nothing = jnp.zeros((), primals[0].dtype)
        return (primals[0], nothing), (tangents[0], nothing)
    swept, logdet = sweep(primals[0], count)
    leading = np.arange(len(swept)) < count
    basis = jnp.where(leading[:, None], -swept, np.eye(len(swept), dtype=swept.dtype))
    change = jnp.matmul(basis.T, jnp.matmul(tangents[0], basis, precision="highest"), precision="highest")
    return (swept, logdet), (change, jnp.sum(jnp.where(leading[:, None] & leading, basis * tangents[0], 0)))
