"""Memory at seasons and at cycles, and white noise on top of the whole process."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np

from jaxfi.errors import InputError
from jaxfi.limits import MOST_FACTORS
from jaxfi.parts.long_memory import STATIONARY_D
from jaxfi.parts.part import Block, between
from jaxfi.process.factors import Cycle, Factors, Seasonal, as_factors, cycles_of, harmonics_of, seasons_of
from jaxfi.process.params import Params

FREQUENCY_SCALE = 60.0
"""A cycle's coordinate is its frequency times this, so that neighbouring modes lie about as far apart as any others."""
_LINEAR_BELOW = 0.01
_POLE_ADVICE = (
    "A pattern that does not fade needs regressors, such as seasonal dummies, or a seasonal difference."
)


def _over_period(value: Any) -> Any:
    return 2 * np.pi * FREQUENCY_SCALE / value


@dataclasses.dataclass(frozen=True)
class OtherMemory:
    """The optimiser moves the noise's variance as a multiple of sigma2."""

    seasons: tuple[int, ...] = ()
    cycles: int = 0
    noise: bool = False

    def __bool__(self) -> bool:
        return bool(self.seasons or self.cycles or self.noise)

    @property
    def blocks(self) -> tuple[Block, ...]:
        if not self:
            return ()
        numbers = range(1, self.cycles + 1)
        memory = Block("", [], 0.0, STATIONARY_D, strict=True, advice=_POLE_ADVICE)
        noise = Block(
            "noise",
            ["sigma2.noise"] * self.noise,
            start=1.0,
            limits=(0, 20),
            transform=(lambda x: jnp.log1p(x / _LINEAR_BELOW), lambda x: _LINEAR_BELOW * jnp.expm1(x)),
            rule=(lambda x: x >= 0, "zero or more"),
            may_vanish=True,
            advice="The series is white noise but for a trace, so d means little. Leave noise out.",
        )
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
            ),
            noise,
        )

    def bind(self, values: Mapping[str, Any]) -> Factors:
        """From the values (..., count) of each kind of block."""
        seasons = (Seasonal(period, values["d_season"][..., at]) for at, period in enumerate(self.seasons))
        cycles = (Cycle(values["period"][..., at], values["d_cycle"][..., at]) for at in range(self.cycles))
        return *seasons, *cycles

    def arguments(self) -> dict[str, Any]:
        return {"memory": [*map(Seasonal, self.seasons), *[Cycle()] * self.cycles], "noise": self.noise}

    def describe(self) -> str:
        """To follow the orders, as in ARFIMA(0,d,0) with memory at season 12 and noise."""
        places = [f"season {period}" for period in self.seasons]
        places += ["a cycle" if self.cycles == 1 else f"{self.cycles} cycles"] * bool(self.cycles)
        parts = [f"memory at {', '.join(places)}"] * bool(places) + ["noise"] * self.noise
        return f" with {' and '.join(parts)}" * bool(parts)

    def frequencies(self, periods: np.ndarray) -> np.ndarray:
        """Of the poles other than zero, in radians, when the cycles have these periods."""
        return 2 * np.pi * np.r_[np.array(harmonics_of(self.seasons)[0][1:], float), 1 / periods]

    def check_periods(self, periods: np.ndarray) -> None:
        """Those of the cycles, with NaN for the ones that are to be estimated."""
        poles = self.frequencies(periods)
        for at, period in enumerate(periods):
            if np.isclose(
                poles[: len(poles) - len(periods) + at], 2 * np.pi / period, rtol=1e-8, atol=0
            ).any():
                raise InputError(
                    f"The cycle of period {period:g} lies on a pole that a season or another cycle has already, so "
                    "their memories cannot be told apart. Drop it, or give each harmonic its own Cycle."
                )


def other_memory(memory: Any, noise: Any) -> tuple[OtherMemory, dict[str, Any]]:
    """Check the options of `ARFIMA`. The values that the factors give are returned by name."""
    factors = as_factors(memory)
    if not isinstance(noise, bool | np.bool_):
        raise InputError(
            f"noise must be True or False, not {noise!r}. To hold its variance, add fixed={{'sigma2.noise': ...}}."
        )
    seasons = tuple(season.period for season in seasons_of(factors))
    if len(set(seasons)) < len(seasons):
        raise InputError(f"memory lists a season twice: {list(seasons)}. List each once.")
    if len(factors) > MOST_FACTORS:
        raise InputError(
            f"memory has {len(factors)} factors; the limit is {MOST_FACTORS}. Use a Seasonal, or fewer."
        )
    return OtherMemory(seasons, len(cycles_of(factors)), bool(noise)), _named_values(factors)


def _named_values(factors: Factors) -> dict[str, Any]:
    values = {f"d.S{season.period}": season.d for season in seasons_of(factors)}
    for number, cycle in enumerate(cycles_of(factors), start=1):
        values |= {f"d.C{number}": cycle.d, f"period.C{number}": cycle.period}
    return {
        name: value.item() if hasattr(value, "item") and value.size == 1 else value
        for name, value in values.items()
        if value is not None
    }


def named_other_memory(params: Params) -> dict[str, float]:
    """A model's values, under the names that a fit gives them."""
    noise = {} if params.noise is None or np.ndim(params.noise) else {"sigma2.noise": float(params.noise)}
    return _named_values(params.memory) | noise


def noise_shape(differences: np.ndarray) -> np.ndarray:
    """The autocovariances of unit white noise after the filter 1 + δ_1 B + ... + δ_m B^m."""
    return np.correlate(np.r_[1, differences], np.r_[1, differences], "full")[len(differences) :]
