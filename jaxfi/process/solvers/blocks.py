"""The block filter: a Kalman filter that takes 32 values at a step, with any gaps and error bars, in O(n).

A `Recurrence` makes the covariance between two blocks a product of a few factors, so a small state carries all that
the past says of the future. The filter follows the undifferenced series, whose last values join the state. A gap is
then a masked row, and an error bar an addition to the diagonal.

Blocks k apart have the covariance U A^(32k) V'. The recurrence is that of the stationary differences, which keeps every
number small at any d. The values that the sums start from are regressors, and are integrated out.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.numerics.convolution import short_filter
from jaxfi.numerics.linalg import block_diag, inverse_factor
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.recurrence import Recurrence, orbit
from jaxfi.runtime.settings import with_usual_promotion

BLOCK = 32
"""The values in a block, a power of two. More cost more per value and start LAPACK's threads; fewer add calls."""
_BLOCKS_IN_A_SEGMENT = 16
_MOST_BLOCKS_KEPT = 1024
"""Beyond so many blocks a gradient computes each segment again, which keeps its memory small."""


class Blocks(NamedTuple):
    """The data, with a first axis of blocks."""

    values: Array
    """(blocks, rows, columns)."""
    seen: Array
    """1 where a value is observed, and otherwise 0."""
    errors: Array
    """The variance of each value's measurement."""


class State(NamedTuple):
    """The filter's prediction of its state from the earlier blocks."""

    mean: Array
    """(states, columns)."""
    cov: Array
    """The covariance of the prediction error less the unconditional covariance, so it starts at zero."""


class Step(NamedTuple):
    """One block, given those before it. `mean` and `cov` are of its values and then the next state."""

    mean: Array
    cov: Array
    observed: Array
    """The covariance of the observed values, with a 1 on the diagonal for each of the others."""
    news: Array
    """The covariances of the observed values with the next state, and then their errors of prediction."""


class System(NamedTuple):
    """A block's values and the next state are `response` times the state, plus noise of this `covariance`."""

    response: Array
    covariance: Array

    @property
    def rows(self) -> int:
        return self.response.shape[0] - self.response.shape[1]

    def start(self, columns: int) -> State:
        states, dtype = self.response.shape[1], self.covariance.dtype
        return State(jnp.zeros((states, columns), dtype), jnp.zeros((states, states), dtype))

    def predict(self, state: State, block: Blocks) -> Step:
        rows, seen = self.rows, block.seen[:, None]
        mean, cov = self.response @ state.mean, self.covariance + self.response @ state.cov @ self.response.T
        observed = cov[:rows, :rows] * seen * seen.T + jnp.diag(jnp.where(block.seen > 0, block.errors, 1))
        return Step(mean, cov, observed, seen * jnp.hstack([cov[:rows, rows:], block.values - mean[:rows]]))

    def update(self, step: Step) -> tuple[State, tuple[Array, Array]]:
        """The next state, and the block's terms of the Gram matrix and of the log-determinant."""
        rows, states = self.rows, self.response.shape[1]
        products, logdet = _explained(step.observed, step.news)
        cov = step.cov[rows:, rows:] - products[:states, :states]
        state = State(step.mean[rows:] + products[:states, states:], (cov + cov.T) / 2)
        return state, (products[states:, states:], logdet)

    def gram(self, blocks: Blocks, length: Array | int) -> tuple[Array, Array]:
        """X' Σ⁻¹ X and log det Σ. The padding after `length` values costs next to nothing."""
        count, columns = len(blocks.values), blocks.values.shape[-1]

        def step(carry: tuple, block: Blocks) -> tuple[tuple, None]:
            state, (products, logdet) = self.update(self.predict(carry[0], block))
            return (state, carry[1] + products, carry[2] + logdet), None

        def run(carry: tuple, segment: Blocks) -> tuple:
            return lax.scan(step, carry, segment)[0]

        def unless_padding(carry: tuple, inputs: tuple[Array, Blocks]) -> tuple[tuple, None]:
            return lax.cond(inputs[0] < length, run, lambda carry, _: carry, carry, inputs[1]), None

        zero = jnp.zeros((), self.covariance.dtype)
        first = self.start(columns), zero + jnp.zeros((columns, columns), zero.dtype), zero
        if count <= 2 * _BLOCKS_IN_A_SEGMENT:
            return run(first, blocks)[1:]
        segments = jax.tree.map(lambda leaf: _split(leaf, _BLOCKS_IN_A_SEGMENT), blocks)
        starts = np.arange(0, count, _BLOCKS_IN_A_SEGMENT, dtype=np.int32) * self.rows
        each: Any = (
            jax.checkpoint(unless_padding, prevent_cse=False) if count > _MOST_BLOCKS_KEPT else unless_padding
        )
        return lax.scan(each, first, (starts, segments))[0][1:]

    def forwards(self, blocks: Blocks, report: Callable[[State, Step], Any]) -> tuple[Any, Array, Array]:
        """What `report` makes of each block and the state before it; the Gram matrix; and the log-determinant."""

        def step(state: State, block: Blocks) -> tuple[State, tuple]:
            found = self.predict(state, block)
            after, terms = self.update(found)
            return after, (report(state, found), *terms)

        reports, products, logdets = lax.scan(step, self.start(blocks.values.shape[-1]), blocks)[1]
        return reports, products.sum(axis=0), logdets.sum()

    def backwards(self, blocks: Blocks, states: State, report: Callable[[Step, Array, Array], Any]) -> Any:
        """The smoother's pass, from the `states` before each block.

        `report` gets a block's prediction, and the score and the information that it and all later data have for that
        prediction's mean. In the rows of the values these are Σ⁻¹ X and a diagonal block of Σ⁻¹.
        """
        rows, size = self.rows, self.response.shape[1]

        def step(later: State, inputs: tuple[State, Blocks]) -> tuple[State, Any]:
            found = self.predict(*inputs)
            whitener = inverse_factor(found.observed) * inputs[1].seen
            solved = whitener.T @ (whitener @ found.news)
            passed = jnp.concatenate([-solved[:, :size], jnp.eye(size, dtype=solved.dtype)])
            score = (passed @ later.mean).at[:rows].add(solved[:, size:])
            information = (passed @ later.cov @ passed.T).at[:rows, :rows].add(whitener.T @ whitener)
            earlier = State(self.response.T @ score, self.response.T @ information @ self.response)
            return earlier, report(found, score, information)

        return lax.scan(step, self.start(blocks.values.shape[-1]), (states, blocks), reverse=True)[1]

    def colored(self, blocks: Blocks, cov: Array) -> Array:
        """The values whose standardised one-step errors are those in `blocks`, from a state of mean zero and `cov`."""

        def step(state: State, block: Blocks) -> tuple[State, Array]:
            found = self.predict(state, block)
            whitener = inverse_factor(found.observed)
            errors = found.observed @ (whitener.T @ block.values)
            gain = (whitener @ found.news[:, : len(cov)]).T
            after = found.cov[self.rows :, self.rows :] - gain @ gain.T
            state = State(found.mean[self.rows :] + gain @ block.values, (after + after.T) / 2)
            return state, found.mean[: self.rows] + errors

        return lax.scan(step, self.start(blocks.values.shape[-1])._replace(cov=cov), blocks)[1]

    def integrated(self, differences: Array) -> "System":
        """The system of the series whose differences follow this one. Its last values come first in the state."""
        if (m := len(differences)) == 0:
            return self

        def in_levels(joint: Array) -> Array:
            """From the last values, the block's differences and the next state, along the first axis."""
            last, steps, state = jnp.split(joint.T, [m, m + self.rows], axis=1)
            levels = recursive_filter(-differences, jnp.hstack([short_filter(differences, last), steps]))
            return jnp.hstack([levels[:, m:], levels[:, -m:], state]).T

        response = block_diag(jnp.eye(m, dtype=differences.dtype), self.response)
        return System(in_levels(response), in_levels(in_levels(jnp.pad(self.covariance, (m, 0))).T))

    def with_line(self) -> "System":
        """The system with a level and a slope as its last states. They have no variance, so they change nothing."""
        line = np.zeros((len(self.response) + 2, 2), self.covariance.dtype)
        line[: self.rows], line[-2:] = np.vander(np.arange(self.rows), 2, True), [[1, self.rows], [0, 1]]
        return System(
            jnp.hstack([jnp.pad(self.response, [(0, 2), (0, 0)]), line]), jnp.pad(self.covariance, (0, 2))
        )

    def cut(self, values: Array, seen: Array, errors: Array) -> Blocks:
        """Columns (k, n), with a mask and error variances (n), as this system's blocks."""
        parts = jnp.where(seen, values, 0).T, seen.astype(values.dtype), errors
        return Blocks(*(_split(part, self.rows) for part in parts))


def system_of(recurrence: Recurrence) -> System:
    variance, readout, transition, first = recurrence
    into, out = orbit(transition.T, readout, BLOCK), orbit(transition, first, BLOCK)[::-1]
    near = dense_system(jnp.append(variance, into[:-1] @ first)).covariance
    covariance = jnp.block([[near, out], [out.T, jnp.zeros_like(transition)]])
    for _ in range(BLOCK.bit_length() - 1):
        transition = transition @ transition
    return System(jnp.concatenate([into, transition]), covariance)


def dense_system(acvf: Array) -> System:
    """One block that holds the whole series, for a process with no recurrence. It takes O(n³)."""
    times = jnp.arange(len(acvf))
    return System(jnp.zeros((len(acvf), 0), acvf.dtype), acvf[jnp.abs(times[:, None] - times)])


def joined(parts: Array, n: int) -> Array:
    """(..., n) from (blocks, rows, ...)."""
    return parts.reshape(parts.shape[0] * parts.shape[1], *parts.shape[2:])[:n].T


def _split(x: Array, size: int) -> Array:
    """The first axis in pieces of this size, padded with zeros."""
    count = -(-len(x) // size)
    return jnp.pad(x, [(0, count * size - len(x))] + [(0, 0)] * (x.ndim - 1)).reshape(
        count, size, *x.shape[1:]
    )


def _explained_and_factors(matrix: Array, columns: Array) -> tuple[tuple[Array, Array], Array, Array]:
    whitener = inverse_factor(matrix)
    white = whitener @ columns
    return (white.T @ white, -2 * jnp.log(jnp.diag(whitener)).sum()), whitener, white


@jax.custom_jvp
def _explained(matrix: Array, columns: Array) -> tuple[Array, Array]:
    """X' S⁻¹ X and log det S. With the rule below a gradient takes two products, and no factorisation."""
    return _explained_and_factors(matrix, columns)[0]


@_explained.defjvp
@with_usual_promotion
def _explained_jvp(primals: tuple[Array, Array], tangents: tuple[Array, Array]) -> tuple[tuple, tuple]:
    found, whitener, white = _explained_and_factors(*primals)
    solved = whitener.T @ white
    half = solved.T @ (tangents[1] - tangents[0] @ solved / 2)
    return found, (half + half.T, jnp.sum(whitener.T @ whitener * tangents[0]))
