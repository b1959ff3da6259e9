"""What a variance equation has to supply: its description, and its recursion for given coefficients."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Any, Protocol, Self, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.errors import InputError
from jaxfi.limits import MOST_VOLATILITY_LAGS
from jaxfi.parts.part import Block
from jaxfi.process.params import Params, as_arrays, or_white_noise

SCALE = Block("scale", ["omega"], 1.0, transform=(jnp.log, jnp.exp), rule=(lambda x: x > 0, "positive"))


@runtime_checkable
class Volatility(Protocol):
    """An equation's coefficients, as a pytree. A `state` is any pytree that the next variance follows from."""

    omega: Array
    nu: Any
    """The errors' distribution, as `distributions.from_nu` reads it."""

    @property
    def follows_series(self) -> bool:
        """Whether the variance feeds on the series itself, and not only on its innovations."""

    def equation(self) -> "VarianceEquation":
        """The description that these coefficients belong to."""

    def or_harmless(self) -> tuple[Array, Self]:
        """Whether the coefficients are valid, and a stand-in that keeps gradients finite where they are not."""

    def variances(self, params: Params, x: Array, errors: Array, observed: Array) -> Array:
        """h_t, from the series and its standardised innovations where they are `observed`."""

    def first_state(self, params: Params) -> Any:
        """Where a simulation starts."""

    def last_state(self, x: Array, errors: Array, variances: Array, nobs: Array) -> Any:
        """The state after `nobs` observations."""

    def next_variance(self, state: Any) -> Array:
        """The state may have leading axes of paths."""

    def advance(self, state: Any, value: Array, error: Array, variance: Array) -> Any:
        """The state after the series took this value, with this innovation."""

    def advance_on_average(self, state: Any, mean_square: Array, variance: Array) -> Any:
        """The expected state after a step at which the series has this expected square."""

    def persistence(self, params: Params) -> Array:
        """Below 1 if the model is covariance-stationary. It takes NumPy rows too, unless it `follows_series`."""

    def mean_variance(self, params: Params) -> Array:
        """The unconditional mean of h; inf if there is none."""


@dataclasses.dataclass(frozen=True)
class VarianceEquation(ABC):
    """The part that users pass as `volatility`. Lower orders must be the same equation with zeros."""

    p: int = 1
    q: int = 1

    def __post_init__(self) -> None:
        for order in (self.p, self.q):
            if not isinstance(order, int | np.integer) or not 0 <= order <= MOST_VOLATILITY_LAGS:
                raise InputError(
                    f"A volatility order must be a whole number from 0 to {MOST_VOLATILITY_LAGS}, "
                    f"not {order!r}."
                )

    @property
    @abstractmethod
    def blocks(self) -> tuple[Block, ...]:
        """The first is `SCALE`, or a variant of it."""

    @abstractmethod
    def bind(self, values: dict[str, Any], nu: Any) -> Volatility:
        """The coefficients, from the values (..., count) of each kind of block."""

    def describe(self) -> str:
        return f"{type(self).__name__}({self.p},{self.q})"

    def arguments(self) -> dict[str, Any]:
        return {"volatility": self}

    def saved(self) -> dict[str, Any]:
        """Its public name and its options, from which `jaxfi.load` builds it again."""
        return {"name": type(self).__name__, "options": dataclasses.asdict(self)}


def lag_block(kind: str, count: int, total: float, largest: float) -> Block:
    """Coefficients such as alpha[1], alpha[2], ... from 0 to `largest`, whose sum is typically `total`."""
    names = [f"{kind}[{lag + 1}]" for lag in range(count)]
    rule = (lambda value: 0 <= value <= largest), f"from 0 to {largest:g}"
    return Block(kind, names, total / max(count, 1), (0, largest), rule=rule, may_vanish=True)


def with_volatility(params: Params, volatility: Volatility, *data: Array) -> tuple[Array, Params, Volatility]:
    """Whether both parts are valid, and both as arrays of one precision, harmless where they are not.

    The equation sets the scale, so sigma2 becomes 1.
    """
    params = as_arrays(params, volatility.omega, *data)
    stationary, params = or_white_noise(Params(params.d, params.ar, params.ma, jnp.ones_like(params.d)))
    valid, volatility = jax.tree.map(lambda leaf: jnp.asarray(leaf, params.d.dtype), volatility).or_harmless()
    return stationary & valid, params, volatility


def newest(values: Array, nobs: Array, count: int) -> Array:
    """The last `count` of the first `nobs` values, the newest first."""
    return lax.dynamic_slice_in_dim(values, nobs - count, count)[::-1]


def push(recent: Array, new: Array) -> Array:
    """Put a value in front of `recent` (..., count), and drop the oldest."""
    return jnp.concatenate([new[..., None], recent], axis=-1)[..., :-1]


def for_paths(state: Any, shape: tuple[int, ...]) -> Any:
    return jax.tree.map(lambda leaf: jnp.broadcast_to(leaf, shape + leaf.shape), state)
