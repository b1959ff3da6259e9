"""The five parts of a model together, and where each parameter lies in one flat vector."""

import dataclasses
import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from jaxfi.errors import InputError
from jaxfi.messages import alternatives
from jaxfi.parts.distributions import DISTRIBUTIONS
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.long_memory import LongMemory
from jaxfi.parts.mean import Mean
from jaxfi.parts.part import Block, Part
from jaxfi.parts.short_memory import ShortMemory
from jaxfi.parts.variance.base import VarianceEquation, Volatility
from jaxfi.parts.variance.constant import ConstantVariance
from jaxfi.process.params import Params


@dataclasses.dataclass(frozen=True)
class Structure:
    """The parameters come in the order of the parts. Vectors are (..., size), in NumPy or JAX."""

    mean: Mean
    long_memory: LongMemory
    short_memory: ShortMemory
    variance: VarianceEquation
    distribution: type[Distribution]

    @property
    def parts(self) -> tuple[Part | type[Distribution], ...]:
        return self.mean, self.long_memory, self.short_memory, self.variance, self.distribution

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        return tuple(block for part in self.parts for block in part.blocks)

    def __getstate__(self) -> dict[str, Any]:
        """Blocks hold functions that cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "blocks"}

    @cached_property
    def slices(self) -> dict[str, slice]:
        """Where each kind of block lies."""
        sizes = {block.kind: len(block.names) for block in self.blocks}
        ends = itertools.accumulate(sizes.values())
        return {kind: slice(end - size, end) for (kind, size), end in zip(sizes.items(), ends, strict=True)}

    @cached_property
    def size(self) -> int:
        return sum(len(block.names) for block in self.blocks)

    @property
    def d_index(self) -> int:
        """Also the number of coefficients in the mean."""
        return self.slices["d"].start

    @property
    def scale_index(self) -> int:
        """Of sigma2 or omega."""
        return self.slices["scale"].start

    @property
    def dynamics(self) -> slice:
        """d and all the AR and MA coefficients."""
        return slice(self.d_index, self.scale_index)

    @property
    def order(self) -> int:
        """The number of AR and MA coefficients."""
        return self.scale_index - self.d_index - 1

    @property
    def has_volatility(self) -> bool:
        return not isinstance(self.variance, ConstantVariance)

    @property
    def gaussian(self) -> bool:
        """Whether the errors are normal with a constant variance."""
        return not self.has_volatility and self.distribution is Normal

    def each(self, fact: Callable[[Block], Any]) -> np.ndarray:
        """For each parameter, this fact about its block."""
        return np.array([fact(block) for block in self.blocks for _ in block.names])

    def mask(self, *kinds: str) -> np.ndarray:
        """True at the entries of these blocks."""
        mask = np.zeros(self.size, bool)
        for kind in kinds:
            mask[self.slices[kind]] = True
        return mask

    def for_compiling(self, regressors: int) -> "Structure":
        """Without the names and the differences, so that models that differ only in those share a program."""
        mean = Mean("n", ("",) * regressors)
        short_memory = dataclasses.replace(self.short_memory, seasonal_diff=0)
        return Structure(mean, LongMemory(), short_memory, self.variance, self.distribution)

    def polynomial(self, vector: Any, factor: str) -> Any:
        """The c of one factor 1 - Σ c_j B^j, zeros included."""
        return self.short_memory.with_holes(factor, self._signed(vector, factor))

    def _signed(self, vector: Any, factor: str) -> Any:
        return (
            -vector[..., self.slices[factor]] if factor.endswith("ma") else vector[..., self.slices[factor]]
        )

    def factors(self, vector: Any) -> tuple[Any, Any]:
        """The AR and the MA coefficients (..., lags), with the seasonal factors multiplied out."""
        ar, ma = (
            self.short_memory.product(
                kind, self._signed(vector, kind), self._signed(vector, f"seasonal_{kind}")
            )
            for kind in ("ar", "ma")
        )
        return ar, -ma

    def params(self, vector: Any) -> Params:
        """One vector's model."""
        return Params(vector[self.d_index], *self.factors(vector), vector[self.scale_index])

    def law(self, vector: Any) -> Distribution:
        """The errors' distribution with its parameters."""
        return self.distribution(
            *(vector[..., self.slices[one.kind].start] for one in self.distribution.blocks)
        )

    def volatility(self, vector: Any) -> Volatility:
        """The variance equation with its coefficients."""
        values = {block.kind: vector[..., self.slices[block.kind]] for block in self.variance.blocks}
        return self.variance.bind(values, self.law(vector).as_nu())


def error_parts(volatility: Any, dist: Any) -> tuple[VarianceEquation, type[Distribution]]:
    """Check the options of `ARFIMA` that describe the errors."""
    if volatility is not None and not isinstance(volatility, VarianceEquation):
        raise InputError(f"volatility must be jaxfi.ARCH(p) or jaxfi.GARCH(p, q), not {volatility!r}.")
    if not isinstance(dist, str) or dist not in DISTRIBUTIONS:
        raise InputError(f"dist must be {alternatives(DISTRIBUTIONS)}, not {dist!r}.")
    return volatility or ConstantVariance(), DISTRIBUTIONS[dist]
