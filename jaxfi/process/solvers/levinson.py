"""The solver for any stationary process: Levinson's recursion on its autocovariances, in O(n²)."""

import dataclasses

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.numerics.levinson import colored, prediction_errors
from jaxfi.process.solvers.base import Gram, Solver
from jaxfi.process.solvers.presample import Whitened
from jaxfi.process.solvers.toeplitz import toeplitz_gram, toeplitz_solve


@dataclasses.dataclass(frozen=True)
class LevinsonSolver(Solver):
    acvf: Array
    """At as many lags as the columns have entries."""

    def complete_gram(self, columns: Array, nobs: Array | int) -> Gram:
        return Gram(*toeplitz_gram(self.acvf, columns, self._counted(nobs)))

    def solve(self, columns: Array, nobs: Array | int) -> tuple[Array, Gram]:
        solved, logdet = toeplitz_solve(self.acvf, columns, self._counted(nobs))
        return solved, Gram(jnp.matmul(columns, solved.T, precision="highest"), logdet)

    def whiten(self, columns: Array) -> Whitened:
        errors, variances = prediction_errors(self.acvf, columns)
        return Whitened(errors * lax.rsqrt(variances), jnp.zeros((0, 0), columns.dtype), variances)

    def color(self, shocks: Array) -> Array:
        return colored(self.acvf, shocks)

    def _counted(self, nobs: Array | int) -> Array:
        return (jnp.arange(len(self.acvf)) < nobs).astype(self.acvf.dtype)
