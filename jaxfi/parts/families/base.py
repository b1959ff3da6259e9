"""The interface of a family of processes. It is all that estimation knows of a model's process."""

import dataclasses
import importlib
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from types import ModuleType
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.numerics.fourier import acvf_from_spectrum
from jaxfi.numerics.polynomials import is_stable
from jaxfi.parts.families.process import FamilyProcess
from jaxfi.parts.part import Block, Slices, slices_of
from jaxfi.parts.poles import Poles
from jaxfi.parts.short_memory import ShortMemory
from jaxfi.process.base import Process
from jaxfi.process.recurrence import Recurrence

HELD_ELSEWHERE = (
    "To hold it in a fit use fixed=. For a process with given values, call the family: family(name=value)."
)


class Frequencies(NamedTuple):
    """Where a spectrum is wanted."""

    freqs: Array
    log_gain: Array
    """log |1 - exp(iλ)|², or its mean over a band."""
    difference_acvf: Array | None = None
    """The autocovariances that the series' differencing gives to white noise of unit variance."""
    nobs: Array | None = None
    """If given, the poles of seasons and cycles are no higher than so many values can show."""


Spectrum = Callable[[Array], tuple[Array | float, Array | float]]
"""From a family's values to d and `rest` in 2π f(λ) = sigma2 rest |1 - exp(iλ)|^(-2d). A flat `rest` is 1.0."""


class ProcessFamily(ABC):
    """A frozen dataclass with no values of its own. `values` is a vector in the order of `blocks`, without sigma2.

    A family supplies `blocks`, `spectrum`, `describe` and `saved`. The other defaults suit any stationary family.
    """

    name: str | None = None
    short_memory = ShortMemory()
    """The AR and MA factors, if it has any. Their blocks keep the kinds in `POLYNOMIALS`."""
    poles = Poles()
    has_d = False
    """Whether its first value is the d of a pole at frequency zero, from which whole differences can be taken."""
    is_filter = False
    """Whether it is a known filter of one series of shocks. It then has `weights`."""
    is_sum = is_own = False
    has_noise = False
    """Whether white noise, of the kind "noise", is added to it."""
    has_errors = False
    """Whether each value has a known standard error. The factor on their squares is of the kind "errors"."""
    is_plain = False
    """Whether it is ARFIMA(p, d, q), whose likelihood takes O(n log n) and whose programs are shared among orders."""

    @property
    @abstractmethod
    def blocks(self) -> tuple[Block, ...]:
        """Its parameters."""

    @abstractmethod
    def spectrum(self, at: Frequencies) -> Spectrum:
        """The spectrum as a function of the parameters. Terms that depend only on frequency are computed once."""

    @abstractmethod
    def describe(self, fixed: Mapping[str, float]) -> str:
        """Its title, which may show values that are held."""

    @abstractmethod
    def saved(self) -> dict[str, Any]:
        """Its form in a file."""

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        """The autocovariances for sigma2 = 1."""
        return acvf_from_spectrum(lambda freqs: self.density(values, freqs), n, values.dtype)

    @property
    def recurrence_lags(self) -> int | None:
        """As `Process.recurrence_lags`. A family that has a `recurrence` takes O(n), with any gaps."""
        return None

    def recurrence(self, values: Array, n: int, difference_acvf: Array | None = None) -> Recurrence:
        """As `Process.recurrence`."""
        raise NotImplementedError

    def density(self, values: Array, freqs: Array, difference_acvf: Array | None = None) -> Array:
        """The spectral density for sigma2 = 1."""
        gain = 4 * jnp.sin(freqs / 2) ** 2
        d, rest = self.spectrum(Frequencies(freqs, jnp.log(gain), difference_acvf))(values)
        return rest * gain**-d / (2 * np.pi)

    def weights(self, values: Array, n: int, inverse: bool) -> Array:
        """As `Process.weights`, for a filter."""
        raise NotImplementedError

    def bind(self, values: Array, sigma2: Array, difference_acvf: Array | None = None) -> Process:
        """The process with these values (..., size), in NumPy or JAX."""
        return FamilyProcess(self, values, sigma2, difference_acvf if self.is_sum else None)

    def is_valid(self, values: Array, highest_d: float) -> Array:
        valid = jnp.all(jnp.isfinite(values))
        for block in self.blocks:
            own = values[self.slices[block.kind]]
            valid &= jnp.all(block.rule[0](own)) if block.rule else True
        return valid & is_stable(self.short_memory.factors(values, self.slices)[0])

    def has_stationary_poles(self, values: Array, highest_d: float) -> Array | bool:
        """Whether the spectrum's poles are stationary, a joint limit that no one parameter's bounds can keep."""
        return True

    def log_distance_to_infinite_variance(self, values: Array) -> Array | float:
        """What the exact log-likelihood has and Whittle's lacks: a term that falls to -inf as a memory nears 1/2."""
        return 0.0

    def with_factors(self, seasonal: Any, poles: Poles) -> Self:
        """The family with the options `seasonal` and `memory` of a model."""
        raise InputError(
            f"{self.describe({})} has no lag polynomial for seasonal= or memory= to multiply. Give it one by writing "
            "jaxfi.Fractional(d=0) * family, or jaxfi.Fractional() * family."
        )

    @property
    def held(self) -> dict[str, float]:
        """The values that the user gave to the family itself."""
        return {}

    def without_held(self) -> Self:
        """The family without its held values. A model keeps them as fixed values, so a change recompiles nothing."""
        return self

    def without_differences(self) -> Self:
        """The family as it is compiled. Seasonal differences are taken before that, so models can share a program."""
        if not self.short_memory.seasonal_diff:
            return self
        return self.changed(short_memory=dataclasses.replace(self.short_memory, seasonal_diff=0))

    @property
    def leaves(self) -> tuple["ProcessFamily", ...]:
        """The families that it is made of, from left to right."""
        return (self,)

    @property
    def own_leaves(self) -> tuple["ProcessFamily", ...]:
        """The component families that run a user's code."""
        return tuple(leaf for leaf in self.leaves if leaf.is_own)

    @property
    def scale_parameters(self) -> list[str]:
        """The parameters that only repeat sigma2."""
        return [name for leaf in self.own_leaves for name in leaf.scale_parameters]

    def arguments(self) -> dict[str, Any]:
        return {"process": self}

    @cached_property
    def slices(self) -> Slices:
        return slices_of(self.blocks)

    @cached_property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.names]

    def changed(self, **fields: Any) -> Self:
        """`dataclasses.replace`, for classes whose constructors take users' options and not their fields."""
        other = object.__new__(type(self))
        vars(other).update({one.name: getattr(self, one.name) for one in dataclasses.fields(self)} | fields)  # type: ignore[arg-type]
        return other

    def __call__(self, values: Mapping[str, ArrayLike] | None = None, /, **named: ArrayLike) -> Process:
        """The process with these values, for the pure functions. sigma2 is 1 unless it is given."""
        given: dict[str, Any] = {"sigma2": 1.0, **self.held, **({} if values is None else values), **named}
        if wrong := set(given) ^ {*self.names, "sigma2"}:
            raise InputError(
                f"{self.describe({})} takes a value for each of {', '.join([*self.names, 'sigma2'])}, but "
                f"{min(wrong)!r} is {'not one of them' if min(wrong) in given else 'missing'}."
            )
        xp = jnp if any(isinstance(value, Array) for value in given.values()) else np
        *own, sigma2 = xp.broadcast_arrays(*(xp.asarray(given[name]) for name in [*self.names, "sigma2"]))
        vector = xp.stack([*own, sigma2], axis=-1) * 1.0
        return self.without_held().bind(vector[..., :-1], vector[..., -1])

    def __add__(self, other: "ProcessFamily") -> "ProcessFamily":
        return _combinations().added(self, as_family(other))

    def __radd__(self, other: object) -> "ProcessFamily":
        """Zero plus a family is that family, so that Python's `sum` can add families."""
        return self if isinstance(other, int) and other == 0 else as_family(other) + self

    def __rmul__(self, other: object) -> "ProcessFamily":
        return as_family(other) * self

    def __mul__(self, other: "ProcessFamily") -> "ProcessFamily":
        return _combinations().multiplied(self, as_family(other))


def _combinations() -> ModuleType:
    """Sums and products are families themselves, so their module imports this one."""
    return importlib.import_module("jaxfi.parts.families.combinations")


def as_family(given: object) -> ProcessFamily:
    if isinstance(given, ProcessFamily):
        return given
    if isinstance(given, type) and issubclass(given, ProcessFamily):
        raise InputError(f"{given.__name__} is a class. Call it, as in jaxfi.{given.__name__}().")
    raise InputError(
        "A process to fit must be a family, such as jaxfi.Fractional(), jaxfi.Tempered() or jaxfi.Family(acvf=..., "
        f"parameters=...), not a {type(given).__name__}. Its values and its scale are estimated, or held with fixed=."
    )


def checked_name(name: str | None) -> str | None:
    if name is not None and not (isinstance(name, str) and name):
        raise InputError(f"A family's name must be a word, such as 'slow', not {name!r}.")
    return name
