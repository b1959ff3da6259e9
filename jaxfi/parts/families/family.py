"""A family that a user gives as a JAX function."""

import dataclasses
import uuid
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError, warn
from jaxfi.numerics.fourier import spectrum_from_acvf
from jaxfi.parts.families.base import Frequencies, ProcessFamily, Spectrum, checked_name
from jaxfi.parts.parameter import (
    Parameter,
    Parameters,
    as_parameters,
    by_name,
    checked_call,
    moved,
    with_finite_slopes,
)
from jaxfi.parts.part import Block, starts_of
from jaxfi.runtime.evaluate import evaluate

_CHECKED_LAGS, _CHECKED_FREQUENCIES = 12, np.linspace(0.01, 3.14, 23)
_LAGS_OF_A_SHAPE = 1024
"""Enough for a parameter that acts only at a seasonal lag to show."""
_DISAGREEMENT = 1e-3
"""How far a spectrum and an autocovariance may disagree, as a share of the variance. It is far above the
quadrature's error, and far below a forgotten factor."""


@dataclasses.dataclass(frozen=True, init=False, repr=False)
class Family(ProcessFamily):
    """Your own stationary Gaussian process, from its autocovariances or its spectrum.

    Write the functions with `jax.numpy`, for sigma2 = 1. `values` is a dict from the parameters' names to numbers. What
    is not given is computed from the other, so give both only if both have a closed form.

    Args:
        acvf: `acvf(values, n)` gives the autocovariances at lags 0..n-1.
        spectrum: `spectrum(values, freqs)` gives the spectral density at frequencies in radians. It integrates to the
            variance over (-π, π], so white noise has 1 / 2π. It may have a pole at zero, and must be smooth elsewhere.
        parameters: A `Parameter` for each name, or just its start.
        name: The title of its fits, and the suffix of its parameters if it is not the first term of a sum.

    Examples:
        >>> decay = jaxfi.Family(
        ...     acvf=lambda values, n: jax.numpy.exp(-jax.numpy.arange(n) / values["range"]),
        ...     parameters={"range": jaxfi.Parameter(5.0, low=0.0)},
        ... )
        >>> print(jaxfi.Model(jaxfi.datasets.load("nile_flow"), decay).fit().params.round(2)["range"])
        1.47
    """

    own_acvf: Callable | None = dataclasses.field(compare=False)
    own_spectrum: Callable | None = dataclasses.field(compare=False)
    parameters: Parameters
    name: str | None
    identity: uuid.UUID
    """Functions cannot be compared. Its type also keeps this family's programs out of the cache on disk."""
    is_own = True

    def __init__(
        self,
        acvf: Callable[[dict[str, Array], int], ArrayLike] | None = None,
        spectrum: Callable[[dict[str, Array], Array], ArrayLike] | None = None,
        parameters: Mapping[str, Parameter | float] | None = None,
        *,
        name: str | None = None,
    ) -> None:
        vars(self).update(own_acvf=acvf, own_spectrum=spectrum, parameters=as_parameters(parameters))
        vars(self).update(name=checked_name(name), identity=uuid.uuid4())
        if acvf is None and spectrum is None:
            raise InputError(
                "A Family needs acvf=lambda values, n: ..., or spectrum=lambda values, freqs: ...."
            )
        if spectrum is not None:
            density = checked_call("spectrum(values, freqs)", spectrum, self.parameters, _CHECKED_FREQUENCIES)
            if not (np.isfinite(density) & (density >= 0)).all():
                raise InputError(
                    "The spectrum is negative or not finite at the start values. Change those or the spectrum."
                )
        if acvf is not None:
            self._check_acvf(acvf)

    def _check_acvf(self, acvf: Callable) -> None:
        short = checked_call("acvf(values, n)", acvf, self.parameters, _CHECKED_LAGS)
        if not np.isfinite(short).all():
            raise InputError(
                f"At the start values acvf(values, n) is not finite at lag {np.argmin(np.isfinite(short))}. Change the "
                "starts, or give the formula's limit there with jnp.where or jnp.sinc."
            )
        few, many = (
            checked_call("acvf(values, n)", acvf, moved(self.parameters), n) for n in (_CHECKED_LAGS, 29)
        )
        if not np.allclose(few, many[:_CHECKED_LAGS], rtol=1e-6, atol=1e-9 * abs(short[0]), equal_nan=True):
            raise InputError(
                "acvf(values, n) gives other autocovariances at the same lags when n changes. n is only the number of "
                "lags, and is not the length of the series: use jnp.arange(n) for the lags."
            )
        if self.own_spectrum is not None:
            starts = np.array(starts_of(self.blocks), float)
            implied = evaluate(_first_lags, starts, family=self.changed(own_acvf=None, identity=uuid.uuid4()))
            if np.abs(implied - short).max() > _DISAGREEMENT * abs(short[0]):
                warn(
                    f"At the start values acvf has the variance {short[0]:.4g} and the first lag {short[1]:.4g}, but "
                    f"the spectrum implies {implied[0]:.4g} and {implied[1]:.4g}. Check for a factor of 2 pi, or give "
                    "only one of them."
                )

    @cached_property
    def scale_parameters(self) -> list[str]:
        """The names of the parameters that only rescale the autocovariance or the spectrum."""
        function, where = (
            (self.own_acvf, _LAGS_OF_A_SHAPE) if self.own_acvf else (self.own_spectrum, _CHECKED_FREQUENCIES)
        )
        near, far = moved(self.parameters), moved(moved(self.parameters))
        points = near, *((*near[:at], one, *near[at + 1 :]) for at, one in enumerate(far))
        usual, *others = (checked_call("The family", function, point, where) for point in points)  # type: ignore[arg-type]
        alike = (np.allclose(other * usual[0], usual * other[0], rtol=1e-12, atol=0) for other in others)
        return [name for name, is_alike in zip(self.names, alike, strict=True) if is_alike]

    @property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(parameter.block(name) for name, parameter in self.parameters)

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        if self.own_acvf is None:
            return super().acvf(values, n)
        own = self.own_acvf
        return with_finite_slopes(lambda at: jnp.asarray(own(by_name(self.parameters, at), n), at.dtype))(
            values
        )

    def spectrum(self, at: Frequencies) -> Spectrum:
        def density(values: Array) -> Array:
            if self.own_spectrum is None:
                return spectrum_from_acvf(lambda n: self.acvf(values, n), at.freqs)
            return jnp.asarray(
                self.own_spectrum(by_name(self.parameters, values), jnp.abs(at.freqs)), values.dtype
            )

        return lambda values: (0.0, 2 * np.pi * density(values))

    def describe(self, fixed: Mapping[str, float]) -> str:
        return self.name or f"Family({', '.join(self.names)})"

    def saved(self) -> dict[str, Any]:
        return {"kind": "Family", "name": self.name, "parameters": self.names}

    def __repr__(self) -> str:
        return f"Family(parameters={dict(self.parameters)}, name={self.name!r})"


def _first_lags(values: Array, family: Family) -> Array:
    return family.acvf(values, _CHECKED_LAGS)
