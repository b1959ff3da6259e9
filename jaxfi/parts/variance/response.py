"""How the level of a variance equation responds to news. It is linear for every equation."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.flatten_util import ravel_pytree

from jaxfi.numerics.convolution import convolve, delay, lagged_sum
from jaxfi.numerics.exponential_sums import fractional_exponentials
from jaxfi.numerics.polynomials import pad_to
from jaxfi.numerics.recursions import recursive_filter
from jaxfi.process.fractional import fractional_weights

_BLOCK = 16
Step = Callable[[Any, Array], tuple[Any, Array]]


class Response(NamedTuple):
    """Σ_k [direct_k(B) + slow_k(B) S(B)] B news_k / (1 - Σ feedback_j B^j), where 1 + B S(B) = (1 - B)^-d.

    `direct` and `slow` have a row for each kind of news, and begin at B^0.
    """

    direct: Array
    feedback: Array
    slow: Array | None = None
    d: Any = None

    def weights(self, n: int) -> Array:
        """(kinds, n): the effect of news at lags 1..n."""
        weights = pad_to(self.direct, n)
        if self.slow is not None:
            fractional = fractional_weights(-self.d, n + 1)[1:]
            weights += jnp.stack([row[0] * fractional + lagged_sum(row[1:], fractional) for row in self.slow])
        return recursive_filter(self.feedback, weights)

    def cut(self, lags: int | None, n: int) -> "Response":
        """The response without the lags past `lags`, for n values."""
        return self if lags is None else Response(self.weights(min(lags, n)), self.feedback[:0])

    def apply(self, news: Array, inflow: Any = 0) -> Array:
        """The effect of `news` (kinds, n) at each time, and of an `inflow` that the feedback acts on too."""
        if self.slow is not None:
            return delay(convolve(self.weights(news.shape[1]), news).sum(axis=0))
        return recursive_filter(self.feedback, sum(map(lagged_sum, self.direct, news), inflow))

    def stepper(self, n: int) -> tuple[Any, Step]:
        """A state with no news yet, and a step from it and the news to the next state and the next level's share."""
        order = max(self.direct.shape[1], len(self.feedback), 1 if self.slow is None else self.slow.shape[1])
        direct, feedback = pad_to(self.direct, order), pad_to(self.feedback, order)
        modes = None
        if self.slow is not None:
            slow, (ratios, weights) = pad_to(self.slow, order), fractional_exponentials(self.d, n)
            modes = jnp.zeros((len(direct), len(ratios)), direct.dtype)

        def step(state: Any, news: Array) -> tuple[Any, Array]:
            pending, modes = state
            pending += jnp.sum(news[:, None] * direct, axis=0)
            if modes is not None:
                modes = ratios[None] * modes + news[:, None]
                pending += jnp.sum(jnp.sum(weights[None] * modes, axis=1, keepdims=True) * slow, axis=0)
            return (delay(pending, -1) + feedback * pending[0], modes), pending[0]

        return (jnp.zeros_like(feedback), modes), step

    def feed_back(self, known: Array, news_of: Callable[[Array, Any], Array], inputs: Any) -> Array:
        """The levels, when each is `known` plus the response to `news_of(level, input)` at earlier times."""
        if self.slow is not None:
            return self._feed_back_in_blocks(known, news_of, inputs)
        state, step = self.stepper(len(known))

        def visit(carry: tuple[Any, Array], given: tuple[Array, Any]) -> tuple[tuple[Any, Array], Array]:
            level = given[0] + carry[1]
            return step(carry[0], news_of(level, given[1])), level

        return lax.scan(visit, (state, jnp.zeros_like(known[0])), (known, inputs))[1]

    def _feed_back_in_blocks(
        self, known: Array, news_of: Callable[[Array, Any], Array], inputs: Any
    ) -> Array:
        """XLA compiles a loop whole only if its state is tiny, and runs any other ten times as slowly on a CPU.

        So the inner loop knows only the news of its own block, and one matrix carries the rest from block to block.
        """
        n, kinds = len(known), len(self.direct)
        state, step = self.stepper(n)
        flat, unflatten = ravel_pytree(state)

        def over_block(given: Array) -> Array:
            """From a state and a block's news, to the state after it and what that adds to the next block."""
            news = jnp.concatenate(
                [given[len(flat) :].reshape(_BLOCK, kinds), jnp.zeros((_BLOCK, kinds), flat.dtype)]
            )

            def visit(state: Any, news: Array) -> tuple[Any, tuple[Array, Array]]:
                state, share = step(state, news)
                return state, (ravel_pytree(state)[0], share)

            states, shares = lax.scan(visit, unflatten(given[: len(flat)]), news)[1]
            return jnp.concatenate([states[_BLOCK - 1], shares[_BLOCK - 1 : -1]])

        matrix = jax.vmap(over_block)(jnp.eye(len(flat) + _BLOCK * kinds, dtype=flat.dtype))
        weights = self.weights(_BLOCK)

        def inner(pending: Array, given: tuple[Array, Any]) -> tuple[Array, Array]:
            level = given[0] + pending[0]
            news = news_of(level, given[1])
            return delay(pending, -1) + jnp.sum(news[:, None] * weights, axis=0), jnp.append(news, level)

        def outer(carry: Array, given: tuple[Array, Any]) -> tuple[Array, Array]:
            found = lax.scan(inner, carry[len(flat) :], given)[1]
            passed = jnp.concatenate([carry[: len(flat)], found[:, :-1].ravel()])
            return jnp.matmul(passed, matrix, precision="highest"), found[:, -1]

        def in_blocks(values: Array) -> Array:
            padding = [(0, -n % _BLOCK)] + [(0, 0)] * (values.ndim - 1)
            return jnp.pad(values, padding, mode="edge").reshape(-1, _BLOCK, *values.shape[1:])

        return lax.scan(outer, jnp.zeros_like(matrix[0]), jax.tree.map(in_blocks, (known, inputs)))[
            1
        ].ravel()[:n]

    def solve(self, known: Array, slopes: Array) -> Array:
        """`feed_back` for news that is `slopes` (kinds, n) times the level. Its derivatives are more such solves."""

        def forward(known: Array) -> Array:
            return self.feed_back(known, jnp.multiply, slopes.T)

        return lax.custom_linear_solve(
            lambda levels: levels - self.apply(slopes * levels),
            known,
            solve=lambda _, b: forward(b),
            transpose_solve=lambda _, b: jax.vjp(forward, b)[1](b)[0],
        )
