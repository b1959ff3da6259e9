"""A mean that is not linear in its parameters."""

import dataclasses
import uuid
from collections.abc import Callable, Mapping

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.parts.parameter import (
    Parameter,
    Parameters,
    as_parameters,
    by_name,
    checked_call,
    moved,
    with_finite_slopes,
)
from jaxfi.parts.part import Block
from jaxfi.runtime.evaluate import evaluate
from jaxfi.runtime.programs import padded_size


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Curve:
    """Your own mean, for `mean=`. It is added to the constant, the trend and the regressors.

    Args:
        function: `function(values, t)` gives the mean at each time, in `jax.numpy`. `values` is a dict from the
            parameters' names to numbers, and t is 1 at the data's first row. If the curve has a level of its
            own, fit it with trend="n".
        parameters: A `Parameter` for each name, or just its start.

    Examples:
        >>> fall = jaxfi.Curve(
        ...     lambda values, t: values["size"] * jax.nn.sigmoid((t - values["time"]) / 2),
        ...     parameters={"size": -100.0, "time": 40.0},
        ... )
        >>> result = jaxfi.ARFIMA(jaxfi.datasets.load("nile_flow"), mean=fall).fit()
        >>> print(result.params.round()["time"])
        29.0
    """

    function: Callable = dataclasses.field(compare=False)
    parameters: Parameters
    identity: uuid.UUID
    """Functions cannot be compared. Its type also keeps this curve's programs out of the cache on disk."""

    def __init__(
        self,
        function: Callable[[dict[str, Array], Array], ArrayLike],
        parameters: Mapping[str, Parameter | float] | None = None,
    ) -> None:
        vars(self).update(function=function, parameters=as_parameters(parameters), identity=uuid.uuid4())
        times = np.arange(1.0, 30)
        whole, part = (
            checked_call("function(values, t)", function, moved(self.parameters), t)
            for t in (times, times[5:18])
        )
        if not np.allclose(whole[5:18], part, rtol=1e-9, atol=0, equal_nan=True):
            raise InputError(
                "function(values, t) gives other values at the same times when it is given more times, so it could "
                "not be forecast. Write the series' length as a number, in place of len(t), t.max() or t.mean()."
            )

    @property
    def names(self) -> list[str]:
        return [name for name, _ in self.parameters]

    @property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(one.block(name)._replace(kind=f"mean.own.{name}") for name, one in self.parameters)

    @property
    def limits(self) -> np.ndarray:
        """The parameters' lower and upper limits, in an array of shape (2, parameters)."""
        return np.reshape([(one.low, one.high) for _, one in self.parameters], (-1, 2)).T

    def shown(self, values: np.ndarray) -> str:
        return ", ".join(f"{name}={value:.6g}" for name, value in zip(self.names, values, strict=True))

    def tangents(self, values: np.ndarray, first_times: np.ndarray, n: int) -> tuple[np.ndarray, np.ndarray]:
        """For each row of `values`: the curve at n times from its first, and its derivatives (parameters, n)."""
        rows = np.resize(
            np.arange(len(values)), 1 << (len(values) - 1).bit_length()
        )  # Few shapes are compiled.
        times = np.asarray(first_times, float)[rows, None] + np.arange(padded_size(n))
        means, slopes = evaluate(_tangents, values[rows], times, curve=self)
        return means[: len(values), :n], slopes[: len(values), :, :n]

    def __repr__(self) -> str:
        return f"Curve(parameters={dict(self.parameters)})"


def _tangents(values: Array, times: Array, curve: Curve) -> tuple[Array, Array]:
    def mean(own: Array, t: Array) -> Array:
        return with_finite_slopes(
            lambda at: jnp.asarray(curve.function(by_name(curve.parameters, at), t), at.dtype)
        )(own)

    return jax.vmap(mean)(values, times), jax.vmap(jax.jacfwd(mean))(values, times).mT
