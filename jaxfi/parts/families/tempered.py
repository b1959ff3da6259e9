"""Tempered fractional integration: the ARTFIMA family of Sabzikar, McLeod and Meerschaert (2019)."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any, Self

import jax.numpy as jnp
from jax import Array

from jaxfi.foreign_arguments import refuses
from jaxfi.parts.families.base import HELD_ELSEWHERE, Frequencies, ProcessFamily, Spectrum, checked_name
from jaxfi.parts.parameter import Parameter
from jaxfi.parts.part import Block
from jaxfi.parts.poles import Poles
from jaxfi.parts.short_memory import ShortMemory, short_memory
from jaxfi.process.filters import arma_filter
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.recurrence import Recurrence, of_arma
from jaxfi.process.relaxations import tempered_relaxations

_D = Parameter(0.4, -1, 3).block("d")._replace(advice="Try diff=1, or lower orders.")
"""Any d is stationary. These limits span the d of `Fractional` with up to two differences."""
_TEMPERING = (
    Parameter(0.05, low=0)
    .block("tempering")
    ._replace(
        advice="A tempering near zero means that the memory does not fade within the series: use jaxfi.ARFIMA."
    )
)


@refuses(d=HELD_ELSEWHERE, tempering=HELD_ELSEWHERE)
@dataclasses.dataclass(frozen=True, init=False)
class Tempered(ProcessFamily):
    """ARMA(p, q) after the filter (1 - exp(-tempering) B)^d: long memory that fades past 1 / tempering lags.

    It is stationary for every d, and its d does not count any whole differences. The arguments are as in `Fractional`.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> jaxfi.Model(y, jaxfi.Tempered(), trend="mean").fit().params[["d", "tempering"]].round(3).tolist()
        [0.391, 0.019]
    """

    short_memory: ShortMemory
    name: str | None
    is_filter = True

    def __init__(
        self, p: int | Sequence[int] = 0, q: int | Sequence[int] = 0, *, name: str | None = None
    ) -> None:
        vars(self).update(short_memory=short_memory(p, q), name=checked_name(name))

    @property
    def blocks(self) -> tuple[Block, ...]:
        return _D, _TEMPERING, *self.short_memory.blocks

    @property
    def recurrence_lags(self) -> int | None:
        return self.short_memory.reach("ar") + self.short_memory.reach("ma")

    def recurrence(self, values: Array, n: int, difference_acvf: Array | None = None) -> Recurrence:
        noise = tempered_relaxations(values[0], values[1], n)
        return of_arma(noise, *self.short_memory.factors(values, self.slices))

    def spectrum(self, at: Frequencies) -> Spectrum:
        arma_gain = self.short_memory.gain(at.freqs, self.slices)
        difference_gain = 4 * jnp.sin(at.freqs / 2) ** 2

        def spectrum(values: Array) -> tuple[float, Array]:
            gain = jnp.expm1(-values[1]) ** 2 + jnp.exp(-values[1]) * difference_gain
            return 0.0, arma_gain(values) * gain ** -values[0]

        return spectrum

    def weights(self, values: Array, n: int, inverse: bool) -> Array:
        ar, ma = self.short_memory.factors(values, self.slices)
        decay = -values[1] * jnp.arange(n, dtype=values.dtype)
        d, ar, ma = (values[0], -ma, -ar) if inverse else (-values[0], ar, ma)
        return arma_filter(ar, ma, fractional_weights(d, n) * jnp.exp(decay))

    def with_factors(self, seasonal: Any, poles: Poles) -> Self:
        if poles:
            return super().with_factors(seasonal, poles)
        return self.changed(short_memory=self.short_memory.with_seasonal(seasonal))

    def describe(self, fixed: Mapping[str, float]) -> str:
        return "ARTFIMA" + self.short_memory.describe(f"{fixed['d']:g}" if "d" in fixed else "d")

    def saved(self) -> dict[str, Any]:
        return {"kind": "Tempered", "name": self.name} | self.short_memory.arguments()
