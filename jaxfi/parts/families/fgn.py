"""The family of fractional Gaussian noise."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np
from jax import Array

from jaxfi.foreign_arguments import refuses
from jaxfi.parts.families.base import HELD_ELSEWHERE, Frequencies, ProcessFamily, Spectrum, checked_name
from jaxfi.parts.part import Block, between
from jaxfi.process.fgn import fgn_acvf, fgn_spectral_density

_ADVICE = (
    "Near 1 the series may be a path, whose increments are the noise: try diff=1. Near 0, undo a difference."
)


@refuses(hurst=HELD_ELSEWHERE)
@dataclasses.dataclass(frozen=True, kw_only=True)
class FGN(ProcessFamily):
    """Fractional Gaussian noise, with the parameter `hurst` and the variance sigma2.

    With `diff=1` the series is a fractional Brownian path. `name` is as in `Fractional`.
    """

    name: str | None = None

    def __post_init__(self) -> None:
        checked_name(self.name)

    @property
    def blocks(self) -> tuple[Block, ...]:
        return (
            Block(
                "own.hurst", ["hurst"], 0.6, (0, 1), True, rule=between(0, 1, strictly=True), advice=_ADVICE
            ),
        )

    def acvf(self, values: Array, n: int, difference_acvf: Array | None = None) -> Array:
        return fgn_acvf(values[0], n)

    def spectrum(self, at: Frequencies) -> Spectrum:
        return lambda values: (0.0, 2 * np.pi * fgn_spectral_density(values[0], at.freqs))

    def describe(self, fixed: Mapping[str, float]) -> str:
        return "FGN"

    def saved(self) -> dict[str, Any]:
        return {"kind": "FGN", "name": self.name}
