"""Memory at other frequencies than zero: its two kinds of factor, and the poles that they give the spectrum."""

import dataclasses
import functools
import math
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.limits import LONGEST_LAG
from jaxfi.numerics.pytrees import register_fields


@dataclasses.dataclass(frozen=True)
class Seasonal:
    """The factor (1 - B^period)^d, with a pole at frequency zero and at each harmonic of the season.

    Args:
        period: The length of the season, a whole number.
        d: Its memory. A fit estimates it as `d.S<period>` unless it is given.
    """

    period: int
    d: Any = None

    def __post_init__(self) -> None:
        if (
            isinstance(self.period, bool)
            or not isinstance(self.period, Integral)
            or not 2 <= self.period <= LONGEST_LAG
        ):
            raise InputError(
                f"A seasonal period must be a whole number from 2 to {LONGEST_LAG}, not {self.period!r}. "
                "For any other, use a Cycle at each harmonic."
            )
        object.__setattr__(self, "period", int(self.period))

    def gain(self, freqs: Array, nobs: Array | None = None) -> Array:
        """|1 - B^period|² on the unit circle. With `nobs`, its zeros are no deeper than so many values can show."""
        return _difference_gain(freqs, self.period, nobs)


@dataclasses.dataclass(frozen=True)
class Cycle:
    """Gegenbauer's factor (1 - 2uB + B²)^d, with u = cos(2π / period), which has a pole at that one frequency.

    Args:
        period: The length of the cycle in observations, above 2. The first cycle's is `period.C1` in a fit, which
            estimates it unless it is given.
        d: Its memory, `d.C1`, likewise.
    """

    period: Any = None
    d: Any = None

    def __post_init__(self) -> None:
        is_array = hasattr(self.period, "shape") and not isinstance(self.period, np.generic)
        if not (
            self.period is None
            or is_array
            or (isinstance(self.period, Real) and 2 < float(self.period) < math.inf)
        ):
            raise InputError(
                f"A cycle's period counts observations and must be above 2, not {self.period!r}. "
                "For a frequency f in cycles per observation give 1 / f, and for 2 itself use Seasonal(2)."
            )

    @property
    def frequency(self) -> Any:
        """The frequency of the pole, in radians."""
        return 2 * np.pi / self.period

    def gain(self, freqs: Array, nobs: Array | None = None) -> Array:
        """|1 - 2uB + B²|² on the unit circle. With `nobs`, its zero is no deeper than so many values can show."""
        return _difference_gain(freqs - self.frequency, 1, nobs) * _difference_gain(
            freqs + self.frequency, 1, nobs
        )


def _difference_gain(angles: Array, lag: int, nobs: Array | None) -> Array:
    """|1 - exp(i lag angle)|². With `nobs` it never falls below its value at the angle √12 / nobs."""
    squares = 4 * jnp.sin(lag * angles / 2) ** 2
    if nobs is None:
        return squares
    least = 12 * (lag / nobs) ** 2
    return squares + least * jnp.exp(-squares / least)


register_fields(Seasonal, ("d",), static=("period",))
register_fields(Cycle, ("period", "d"))
Factors = tuple[Seasonal | Cycle, ...]


def as_factors(memory: Any) -> Factors:
    """The user's factors as a tuple, with the seasons before the cycles."""
    given = () if memory is None else tuple(memory) if isinstance(memory, list | tuple) else (memory,)
    if not all(isinstance(factor, Seasonal | Cycle) for factor in given):
        raise InputError(f"memory lists factors, as in [jaxfi.Seasonal(12), jaxfi.Cycle()], not {memory!r}.")
    return *seasons_of(given), *cycles_of(given)


def seasons_of(factors: Factors) -> list[Seasonal]:
    return [factor for factor in factors if isinstance(factor, Seasonal)]


def cycles_of(factors: Factors) -> list[Cycle]:
    return [factor for factor in factors if isinstance(factor, Cycle)]


@functools.cache
def harmonics_of(periods: tuple[int, ...]) -> tuple[list[Fraction], np.ndarray]:
    """The poles of these seasons, in turns from 0 to 1/2, and a mask (poles, 1 + seasons) of the memories at each."""
    turns = sorted(
        {Fraction(0), *(Fraction(k, period) for period in periods for k in range(period // 2 + 1))}
    )
    return turns, np.array([[turn * period % 1 == 0 for period in (1, *periods)] for turn in turns])


def pole_strengths(d: Any, factors: Factors) -> Array:
    """The total memory at each pole: at frequency zero, at the seasons' other harmonics, and then at the cycles."""
    seasons = seasons_of(factors)
    owners = harmonics_of(tuple(season.period for season in seasons))[1]
    shared = jnp.sum(jnp.where(owners, jnp.stack([d, *(season.d for season in seasons)])[None], 0), axis=1)
    return jnp.concatenate([shared, *(cycle.d[None] for cycle in cycles_of(factors))])


def distance_to_poles(factors: Factors, freqs: Array) -> Array:
    """How far each frequency between 0 and π is from the nearest pole of these factors."""
    nearest = jnp.full_like(freqs, jnp.inf)
    for factor in factors:
        step = 2 * np.pi / factor.period
        pole = step if isinstance(factor, Cycle) else step * jnp.round(freqs / step)
        nearest = jnp.minimum(nearest, jnp.abs(freqs - pole))
    return nearest


def memory_at_zero(d: Any, factors: Factors) -> Any:
    return sum((season.d for season in seasons_of(factors)), d)


def are_stationary(d: Array, factors: Factors, highest_at_zero: float = 0.5) -> Array:
    """Whether each pole's memory is between -1 and 1/2, and each cycle has a pole of its own."""
    strengths = pole_strengths(d, factors)
    valid = jnp.all(strengths > -1) & (strengths[0] < highest_at_zero) & jnp.all(strengths[1:] < 0.5)
    periods = [cycle.period for cycle in cycles_of(factors)]
    for at, period in enumerate(periods):
        valid &= (period > 2) & jnp.isfinite(period)
        turns = [season.period / period for season in seasons_of(factors)]
        for apart in [turn - jnp.round(turn) for turn in turns] + [
            period / other - 1 for other in periods[:at]
        ]:
            valid &= jnp.abs(apart) > 1e-9
    return valid
