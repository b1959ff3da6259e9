"""The parameters of a user's own family or curve, and the checks of the function that takes them."""

import dataclasses
import math
from collections.abc import Callable, Mapping
from numbers import Real

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError, untraceable
from jaxfi.parts.part import Block, between

_OTHER_STARTS = (0.02, 0.2, 0.8, 0.98)
"""In the optimiser's range of 0 to 1. With one limit they are 4 and 49 times nearer to it, and as much farther."""
_ADVICE = (
    "The data may call for a value past the limit: widen that, hold it with fixed=, or try another model."
)


@dataclasses.dataclass(frozen=True)
class Parameter:
    """A parameter of a `Family` or a `Curve`.

    In a family's posterior its prior is flat between two limits. With one limit the prior is log-logistic, and with
    none it is Cauchy's, of scale max(|start|, 1). The start is then the prior's median.

    Args:
        start: Where the search begins. It should have about the size of the estimate.
        low: The least value that is allowed, if there is one.
        high: The greatest.
    """

    start: float
    low: float = -math.inf
    high: float = math.inf

    def __post_init__(self) -> None:
        for name, absent in (("start", math.nan), ("low", -math.inf), ("high", math.inf)):
            value = getattr(self, name)
            value = (
                absent if value is None else value.item() if getattr(value, "shape", None) == () else value
            )
            if not isinstance(value, Real) or math.isnan(value):
                raise InputError(
                    f"A Parameter's {name} must be a number, not {getattr(self, name)!r}, as in Parameter(3.0, low=0)."
                )
            object.__setattr__(self, name, float(value))
        if not self.low < self.start < self.high:
            raise InputError(
                f"A Parameter's start must lie strictly between its limits, {self.low:g} and {self.high:g}, but it is "
                f"{self.start:g}. Move the start, or widen the limits."
            )

    def block(self, name: str) -> Block:
        """The optimiser moves it from 0 to 1, with the start in the middle, so that its units do not matter."""
        low, high, width = self.low, self.high, self.high - self.low
        flat = (lambda value: (value - low) / width), (lambda share: low + share * width)
        return Block(
            f"own.{name}",
            [name],
            self.start,
            (0, 1),
            strict=True,
            transform=(self._to_share, self._from_share),
            rule=between(low, high),
            advice=_ADVICE,
            other_starts=tuple(self._from_share(np.array(_OTHER_STARTS)).tolist()),
            prior=flat if math.isfinite(width) else (self._to_share, self._from_share),
        )

    def _to_share(self, value: Array) -> Array:
        if math.isinf(self.low) and math.isinf(self.high):
            return 0.5 + value.__array_namespace__().arctan((value - self.start) / self._spread) / np.pi
        above = 1 + (value - self.start) / (self.start - self.low)
        return above / (above + 1 - (value - self.start) / (self.high - self.start))

    def _from_share(self, share: Array | np.ndarray) -> Array:
        if math.isinf(self.low) and math.isinf(self.high):
            return self.start + self._spread * share.__array_namespace__().tan(np.pi * (share - 0.5))
        slope = share / (self.high - self.start) + (1 - share) / (self.start - self.low)
        return self.start + (2 * share - 1) / slope

    @property
    def _spread(self) -> float:
        return max(abs(self.start), 1)


Parameters = tuple[tuple[str, Parameter], ...]


def as_parameters(given: Mapping[str, Parameter | float] | None) -> Parameters:
    """Check the option `parameters`. A plain number is a start with no limits."""
    given = {} if given is None else given
    if not isinstance(given, Mapping) or not all(isinstance(name, str) and name for name in given):
        raise InputError(
            f"parameters must map names to starts, as in {{'range': jaxfi.Parameter(10.0, low=0.0)}}, not {given!r}."
        )
    return tuple((name, one if isinstance(one, Parameter) else Parameter(one)) for name, one in given.items())


def by_name(parameters: Parameters, values: Array) -> dict[str, Array]:
    """What a user's function takes as its first argument."""
    return {name: values[at] for at, (name, _) in enumerate(parameters)}


def moved(parameters: Parameters) -> Parameters:
    """The parameters with their start values moved a little, for checks that a start such as zero would defeat."""
    return tuple(
        (name, dataclasses.replace(one, start=float(one._from_share(np.array(0.57)))))
        for name, one in parameters
    )


def with_finite_slopes(function: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A function of a vector, whose automatic derivatives give way to differences where they are not finite.

    Textbook formulas such as exp(-(k / s) ** a) are smooth in s, but at k = 0 the chain rule gives zero times infinity.
    """
    safe = jax.custom_jvp(function)

    @safe.defjvp
    def rule(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
        (values,), slopes = primals, jax.jacfwd(function)(*primals)
        steps = jnp.finfo(values.dtype).eps ** (1 / 3) * jnp.where(
            values == 0, 1, jnp.abs(jax.lax.stop_gradient(values))
        )
        ahead, behind = jnp.split(
            jax.vmap(safe)(values[None] + jnp.vstack([jnp.diag(steps), -jnp.diag(steps)])), 2
        )
        slopes = jnp.where(jnp.isfinite(slopes), slopes, ((ahead - behind) / (2 * steps[:, None])).T)
        return safe(values), jnp.sum(slopes * tangents[0][None], axis=1)

    return safe


def checked_call(
    call: str, function: Callable, parameters: Parameters, other: int | np.ndarray
) -> np.ndarray:
    """`function(starts, other)`, traced as a fit will trace it. It must give `other` values, or one for each of them.

    `call` shows the function in messages, as in "acvf(values, n)".
    """
    if not callable(function):
        raise InputError(f"{call} must be a function, not {function!r}.")
    count = other if isinstance(other, int) else len(other)

    def of_vector(values: Array) -> Array:
        return jnp.asarray(
            function(by_name(parameters, values), other if count is other else jnp.asarray(other))
        )

    try:
        with jax.enable_x64(True), jax.core.eval_context():
            found = np.asarray(jax.jit(of_vector)(np.array([one.start for _, one in parameters])))
    except KeyError as error:
        raise InputError(
            f"{call} asks for the value {error}, which is not in parameters. Add it there."
        ) from error
    except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as error:
        raise untraceable(call, error) from error
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise InputError(
            f"{call} failed at the start values: {error}. Its first argument is a dict from names to numbers."
        ) from error
    if found.shape != (count,) or found.dtype.kind not in "fiub":
        raise InputError(
            f"{call} must return a vector of {count} real numbers here, but it returned the shape {found.shape} and "
            f"the type {found.dtype}."
            + " n is the number of lags, which are jnp.arange(n)."
            * (count is other)
        )
    return found.astype(float)
