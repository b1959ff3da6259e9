"""The parts of a model together, and where each parameter lies in one flat vector."""

import dataclasses
import itertools
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from jaxfi.errors import InputError
from jaxfi.parts.distributions import find_distribution
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.long_memory import LongMemory
from jaxfi.parts.mean import Mean
from jaxfi.parts.other_memory import OtherMemory
from jaxfi.parts.part import Block, Part
from jaxfi.parts.short_memory import ShortMemory
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.parts.variance.constant import ConstantVariance
from jaxfi.parts.variance.regressors import with_regressors
from jaxfi.process.factors import harmonics_of
from jaxfi.process.params import Params


@dataclasses.dataclass(frozen=True)
class Structure:
    """The parameters come in the order of the parts. Vectors are (..., size), in NumPy or JAX."""

    mean: Mean
    long_memory: LongMemory
    short_memory: ShortMemory
    variance: VarianceEquation
    distribution: type[Distribution]
    other_memory: OtherMemory = dataclasses.field(default=OtherMemory(), kw_only=True)
    variance_names: tuple[str, ...] = dataclasses.field(default=(), kw_only=True)
    """Of the variance equation's regressors. In a panel they follow those of the mean."""

    @property
    def parts(self) -> tuple[Part | type[Distribution], ...]:
        return (
            self.mean,
            self.long_memory,
            self.short_memory,
            self.other_memory,
            self.variance,
            self.distribution,
        )

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        linear = (block for part in self.parts[:4] for block in part.blocks)
        return *linear, *with_regressors(self.variance, self.variance_names), *self.distribution.blocks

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
        """d, all the AR and MA coefficients, and those of any other memory."""
        return slice(self.d_index, self.scale_index)

    @property
    def order(self) -> int:
        """The number of those beside d."""
        return self.scale_index - self.d_index - 1

    @property
    def has_volatility(self) -> bool:
        return not isinstance(self.variance, ConstantVariance)

    @property
    def is_smooth(self) -> bool:
        """Whether the log-likelihood has two derivatives in the mean's parameters."""
        return self.variance.is_smooth and self.distribution.is_smooth

    @property
    def regressor_names(self) -> tuple[str, ...]:
        return self.mean.exog_names + self.variance_names

    @property
    def variance_shape(self) -> np.ndarray:
        """True at the variance equation's parameters that have no units."""
        return self.mask(*(block.kind for block in self.variance.blocks[1:]))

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
        parts = mean, LongMemory(), short_memory, self.variance, self.distribution
        return Structure(
            *parts, other_memory=self.other_memory, variance_names=("",) * len(self.variance_names)
        )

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

    def params(self, vector: Any, noise_shape: Any = None) -> Params:
        """The model of each vector. Differenced noise has the autocovariances `noise_shape` times its variance."""
        noise = None
        if self.other_memory.noise:
            noise = vector[..., self.slices["noise"]]
            noise = noise[..., 0] if noise_shape is None else noise * noise_shape
        memory = (
            self.other_memory.bind({kind: vector[..., at] for kind, at in self.slices.items()})
            if self.other_memory
            else ()
        )
        return Params(
            vector[..., self.d_index],
            *self.factors(vector),
            vector[..., self.scale_index],
            memory=memory,
            noise=noise,
        )

    @property
    def at_zero(self) -> np.ndarray:
        """True at the parameters whose sum is the memory at frequency zero."""
        return self.mask("d", "d_season") if self.other_memory else self.mask("d")

    def memory_at_zero(self, vectors: Any) -> Any:
        if not self.other_memory.seasons:
            return vectors[..., self.d_index]
        return vectors[..., self.at_zero].sum(axis=-1)

    def other_poles(self) -> np.ndarray:
        """A row for each distinct sum of parameters that is the memory at a pole other than zero."""
        if not self.other_memory:
            return np.zeros((0, self.size), bool)
        identity, owners = np.eye(self.size, dtype=bool), harmonics_of(self.other_memory.seasons)[1][1:, 1:]
        seasons = np.unique(owners @ identity[self.slices["d_season"]], axis=0)
        return np.vstack([seasons, identity[self.slices["d_cycle"]]])

    def law(self, vector: Any) -> Distribution:
        """The errors' distribution with its parameters."""
        return self.distribution(
            *(vector[..., self.slices[one.kind].start] for one in self.distribution.blocks)
        )

    def volatility(self, vector: Any) -> Volatility:
        """The variance equation with its coefficients."""
        values = {block.kind: vector[..., self.slices[block.kind]] for block in self.variance.blocks}
        return self.variance.bind(values, self.law(vector).as_nu())

    def free_in_variance(self, free: Any) -> dict[str, Any]:
        """From a mask of all the parameters, that of each kind in the variance equation."""
        return {block.kind: free[self.slices[block.kind]] for block in self.variance.blocks}

    def variance_offset(self, vector: Any, regressors: Any) -> Any:
        """What the variance equation's regressors (..., k, n) add to its constant; None if it has none."""
        if not self.variance_names:
            return None
        return (vector[..., self.slices["variance_exog"], None] * regressors).sum(axis=-2)


def error_parts(
    volatility: Any, dist: Any, regressors: int = 0
) -> tuple[VarianceEquation, type[Distribution]]:
    """Check the options of `ARFIMA` that describe the errors."""
    if volatility is not None and not isinstance(volatility, VarianceEquation):
        raise InputError(
            f"volatility must be an equation such as jaxfi.GARCH(1, 1) or jaxfi.FIGARCH(1, 1), not {volatility!r}."
        )
    if regressors and volatility is None:
        raise InputError(
            "variance_exog needs a variance equation, such as volatility=jaxfi.GARCH(1, 1). For one that has "
            "nothing but the regressors, use jaxfi.ARCH(0)."
        )
    return volatility or ConstantVariance(), find_distribution(dist)
