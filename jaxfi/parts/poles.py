"""Memory at seasons and at cycles: the poles of a spectrum at frequencies other than zero."""

import dataclasses
from typing import Any

import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.limits import MOST_FACTORS
from jaxfi.parts.part import Block, Slices, between
from jaxfi.process.factors import Cycle, Factors, Seasonal, as_factors, cycles_of, harmonics_of, seasons_of

STATIONARY_D = (-1.0, 0.5)
FREQUENCY_SCALE = 60.0
"""A cycle's coordinate is its frequency times this, so that neighbouring modes lie about as far apart as any others."""
_POLE_ADVICE = (
    "A pattern that does not fade needs regressors, such as seasonal dummies, or a seasonal difference."
)


def _over_period(value: Array) -> Array:
    return 2 * np.pi * FREQUENCY_SCALE / value


@dataclasses.dataclass(frozen=True)
class Poles:
    """The periods of the seasons, and the number of cycles."""

    seasons: tuple[int, ...] = ()
    cycles: int = 0

    def __bool__(self) -> bool:
        return bool(self.seasons or self.cycles)

    @property
    def blocks(self) -> tuple[Block, ...]:
        if not self:
            return ()
        numbers = range(1, self.cycles + 1)
        memory = Block("", [], 0.0, STATIONARY_D, strict=True, advice=_POLE_ADVICE)
        periods = [f"period.C{number}" for number in numbers]
        return (
            memory._replace(kind="d_season", names=[f"d.S{period}" for period in self.seasons]),
            memory._replace(
                kind="d_cycle",
                names=[f"d.C{number}" for number in numbers],
                start=0.2,
                rule=between(*STATIONARY_D, strictly=True),
            ),
            Block(
                "period",
                periods,
                start=tuple(np.pi**number for number in numbers),
                transform=(_over_period, _over_period),
                rule=(lambda period: period > 2, "above 2"),
                prior=(lambda period: 2 / period, lambda share: 2 / share),
            ),
        )

    def bind(self, values: Array, slices: Slices) -> Factors:
        """The factors with their values, from a vector (..., size) and the places of its blocks."""
        memories, periods, strengths = (
            values[..., slices[kind]] for kind in ("d_season", "period", "d_cycle")
        )
        seasons = (Seasonal(period, memories[..., at]) for at, period in enumerate(self.seasons))
        return *seasons, *(Cycle(periods[..., at], strengths[..., at]) for at in range(self.cycles))

    def arguments(self) -> dict[str, Any]:
        return {"memory": [*map(Seasonal, self.seasons), *[Cycle()] * self.cycles]}

    def saved(self) -> dict[str, Any]:
        return {"seasons": list(self.seasons), "cycles": self.cycles}

    def describe(self) -> str:
        """What follows the orders in a title such as ARFIMA(0,d,0) with memory at season 12."""
        places = [f"season {period}" for period in self.seasons]
        places += ["a cycle" if self.cycles == 1 else f"{self.cycles} cycles"] * bool(self.cycles)
        return f" with memory at {', '.join(places)}" * bool(places)

    def frequencies(self, periods: np.ndarray) -> np.ndarray:
        """The frequencies of the poles other than zero, in radians, when the cycles have these periods."""
        return 2 * np.pi * np.r_[np.array(harmonics_of(self.seasons)[0][1:], float), 1 / periods]

    def check_periods(self, periods: np.ndarray) -> None:
        """Refuse a cycle that lies on another pole. A period that is to be estimated is NaN."""
        poles = self.frequencies(periods)
        for at, period in enumerate(periods):
            if np.isclose(
                poles[: len(poles) - len(periods) + at], 2 * np.pi / period, rtol=1e-8, atol=0
            ).any():
                raise InputError(
                    f"The cycle of period {period:g} lies on a pole that a season or another cycle has already, so "
                    "their memories cannot be told apart. Drop it, or give each harmonic its own Cycle."
                )


def as_poles(memory: Any) -> tuple[Poles, dict[str, float]]:
    """Check the option `memory`. The values that its factors give are returned by name."""
    factors = as_factors(memory)
    seasons = tuple(season.period for season in seasons_of(factors))
    if len(set(seasons)) < len(seasons):
        raise InputError(f"memory lists a season twice: {list(seasons)}. List each once.")
    if len(factors) > MOST_FACTORS:
        raise InputError(
            f"memory has {len(factors)} factors; the limit is {MOST_FACTORS}. Use a Seasonal, or fewer."
        )
    return Poles(seasons, len(cycles_of(factors))), named_values(factors)


def named_values(factors: Factors) -> dict[str, float]:
    values = {f"d.S{season.period}": season.d for season in seasons_of(factors)}
    for number, cycle in enumerate(cycles_of(factors), start=1):
        values |= {f"d.C{number}": cycle.d, f"period.C{number}": cycle.period}
    return {
        name: value.item() if hasattr(value, "item") and value.size == 1 else value
        for name, value in values.items()
        if value is not None
    }
