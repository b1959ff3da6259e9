"""The block filter as a solver, and when it is the cheapest."""

import dataclasses
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array

from jaxfi.limits import MOST_GAPS
from jaxfi.numerics.linalg import inverse_factor
from jaxfi.numerics.polynomials import pad_to
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.solvers.base import Gram, Solver, Standardized, without_dummies
from jaxfi.process.solvers.blocks import Blocks, State, Step, System, joined
from jaxfi.process.solvers.gap_filter import standardize_with_gaps
from jaxfi.process.solvers.gaps import Gaps
from jaxfi.process.solvers.presample import Whitened

_USUAL_STATES = 70
"""The number of a block's values plus that of the filter's states, for a process with no ARMA part."""
_LONGEST_FOR_LEVINSON, MOST_CHEAP_GAPS = 1024, 128
"""Up to this length, and this number of gaps, the other solvers are preferred, since they compile sooner."""


def prefers_blocks(n: Any, slots: Any, lags: int, is_quadratic: bool) -> Any:
    """Whether the block filter is the cheapest for n values with room for so many gaps.

    `lags` counts the AR and MA lags and the differences. `is_quadratic` says that the other choice is Levinson's.
    """
    cost = (1 + lags / _USUAL_STATES) ** 3
    many_gaps = slots > min(MOST_CHEAP_GAPS * cost**0.5, MOST_GAPS)
    return many_gaps | (is_quadratic & (n > _LONGEST_FOR_LEVINSON * cost))


class Levels(NamedTuple):
    """Columns with their differences undone, after one dummy column for each unknown initial value."""

    system: System
    columns: Array
    seen: Array
    errors: Array
    idle: Array
    """True for the starting values that the differences taken do not need. Their columns are zero."""

    @property
    def blocks(self) -> Blocks:
        return self.system.cut(self.columns, self.seen, self.errors)

    def whitened(self) -> Whitened:
        """Each column's one-step errors. They are zero at the gaps."""

        def report(state: State, step: Step) -> tuple[Array, Array]:
            whitener = inverse_factor(step.observed)
            return whitener @ step.news[:, len(state.cov) :], jnp.diag(whitener) ** -2

        rows, variances = (
            joined(part, len(self.seen)) for part in self.system.forwards(self.blocks, report)[0]
        )
        return Whitened(rows, jnp.zeros((0, 0), rows.dtype), variances)


@dataclasses.dataclass(frozen=True)
class BlockSolver(Solver):
    system: System
    error_scale: Array | float = 1.0
    """The factor that turns `Gaps.errors` into multiples of sigma2."""

    def levels(self, columns: Array, nobs: Array | int, gaps: Gaps | None = None) -> Levels:
        size, dtype = columns.shape[-1], columns.dtype
        gaps = Gaps(jnp.zeros(0, int), jnp.zeros(0, dtype), jnp.int32(0)) if gaps is None else gaps
        times, idle = jnp.arange(size), jnp.arange(len(gaps.differences)) >= gaps.lost
        seen = (
            (times < nobs + gaps.lost)
            .at[jnp.where(gaps.positions < 0, size, gaps.positions)]
            .set(False, mode="drop")
        )
        if len(idle):
            steps = jnp.where(times < gaps.lost, 0, jnp.roll(columns, gaps.lost, axis=-1))
            starts = jnp.where(idle[:, None], 0, jnp.eye(len(idle), size, dtype=dtype))
            columns = recursive_filter(-gaps.differences, jnp.concatenate([starts, steps]))
        errors = (
            jnp.zeros(size, dtype) if gaps.errors is None else self.error_scale * pad_to(gaps.errors, size)
        )
        return Levels(self.system.integrated(gaps.differences), columns, seen, errors, idle)

    def gram(self, columns: Array, nobs: Array | int, gaps: Gaps | None = None) -> Gram:
        levels = self.levels(columns, nobs, gaps)
        length = nobs if gaps is None else nobs + gaps.lost
        return without_dummies(Gram(*levels.system.gram(levels.blocks, length)), levels.idle)

    def standardize(self, columns: Array, gaps: Gaps | None = None) -> Standardized:
        levels = self.levels(columns, columns.shape[-1], gaps)
        white = levels.whitened()
        if gaps is None or len(levels.idle) == 0:
            return Standardized(white.rows, white.variance, levels.seen)
        errors, variances, observed = standardize_with_gaps(white, levels.columns[:-1] * levels.seen)
        parts = errors, variances, observed & levels.seen
        return Standardized(*(jnp.roll(part, -gaps.lost, axis=-1) for part in parts))

    def complete_gram(self, columns: Array, nobs: Array | int) -> Gram:
        return self.gram(columns, nobs)

    def whiten(self, columns: Array) -> Whitened:
        return self.levels(columns, columns.shape[-1]).whitened()

    def color(self, shocks: Array) -> Array:
        n = shocks.shape[-1]
        blocks = self.levels(shocks.reshape(-1, n), n).blocks
        return joined(self.system.colored(blocks, self.system.start(0).cov), n).reshape(shocks.shape)
