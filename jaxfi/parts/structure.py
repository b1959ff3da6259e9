"""The parts of a model together, and where each parameter lies in one flat vector."""

import dataclasses
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.numerics.polynomials import at_lags
from jaxfi.parts.differences import Differences
from jaxfi.parts.distributions import find_distribution
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.mean import Mean
from jaxfi.parts.part import Block, Part, Slices, slices_of
from jaxfi.parts.poles import Poles
from jaxfi.parts.short_memory import POLYNOMIALS, ShortMemory
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.parts.variance.constant import ConstantVariance
from jaxfi.parts.variance.regressors import with_regressors
from jaxfi.process.base import Process
from jaxfi.process.factors import harmonics_of


@dataclasses.dataclass(frozen=True)
class Structure:
    """The parameters come in the order of the parts. Vectors are (..., size), in NumPy or JAX."""

    mean: Mean
    differences: Differences
    family: ProcessFamily
    variance: VarianceEquation
    distribution: type[Distribution]
    variance_names: tuple[str, ...] = dataclasses.field(default=(), kw_only=True)
    """The names of the variance equation's regressors. In a panel they follow those of the mean."""

    @property
    def parts(self) -> tuple[Part | type[Distribution], ...]:
        return self.mean, self.differences, self.family, self.variance, self.distribution

    @cached_property
    def blocks(self) -> tuple[Block, ...]:
        linear = (block for part in self.parts[:3] for block in part.blocks)
        return *linear, *with_regressors(self.variance, self.variance_names), *self.distribution.blocks

    def __getstate__(self) -> dict[str, Any]:
        """Blocks hold functions that cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "blocks"}

    @cached_property
    def slices(self) -> Slices:
        return slices_of(self.blocks)

    @cached_property
    def size(self) -> int:
        return sum(len(block.names) for block in self.blocks)

    @property
    def short_memory(self) -> ShortMemory:
        return self.family.short_memory

    @property
    def poles(self) -> Poles:
        return self.family.poles

    @cached_property
    def mean_size(self) -> int:
        """The number of parameters in the mean, which come first."""
        return sum(len(block.names) for block in self.mean.blocks)

    @property
    def curve_places(self) -> slice:
        """The parameters of the mean's curve, which follow its linear terms."""
        return slice(self.slices["mean"].stop, self.mean_size)

    @property
    def d_index(self) -> int:
        """The position of d. Code that serves families with no d uses `slices["d"]`, which is then empty."""
        assert self.family.has_d
        return self.slices["d"].start

    @property
    def scale_index(self) -> int:
        """The position of sigma2 or omega."""
        return self.slices["scale"].start

    @property
    def dynamics(self) -> slice:
        """The family's parameters."""
        return slice(self.mean_size, self.scale_index)

    @property
    def order(self) -> int:
        """The number of the family's parameters beside d."""
        return self.scale_index - self.mean_size - self.family.has_d

    @cached_property
    def polynomials(self) -> dict[str, tuple[tuple[int, ...], int]]:
        """For each kind of block that holds a lag polynomial, its lags and the sign that makes it 1 - Σ c_j B^j."""
        return {one.kind: (one.lags, -1 if one.is_moving_average else 1) for one in self.blocks if one.lags}

    @cached_property
    def relative(self) -> np.ndarray:
        """True at the variances that the optimiser moves as multiples of sigma2."""
        return self.each(lambda block: block.is_relative)

    @property
    def own(self) -> np.ndarray:
        """True at the parameters of a curve, and at those of a family that are no d, coefficient or variance."""
        return self.each(lambda block: "own." in block.kind)

    @property
    def has_volatility(self) -> bool:
        return not isinstance(self.variance, ConstantVariance)

    @property
    def has_errors(self) -> bool:
        return self.family.has_errors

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
        parts = mean, Differences(), self.family.without_differences(), self.variance, self.distribution
        return Structure(*parts, variance_names=("",) * len(self.variance_names))

    def polynomial(self, vector: Any, kind: str) -> Any:
        """The c of one factor 1 - Σ c_j B^j, zeros included. It has none if the model lacks that factor."""
        lags, sign = self.polynomials.get(kind, ((), 1))
        values = vector[..., self.slices[kind]] if sign > 0 else -vector[..., self.slices[kind]]
        if kind in POLYNOMIALS:
            return self.short_memory.with_holes(kind, values)
        return at_lags(values, np.array(lags), max(lags))

    def params(self, vector: Any, difference_acvf: Any = None) -> Process:
        """The process of each vector. `difference_acvf` says how a sum's later terms have been differenced."""
        return self.family.bind(vector[..., self.dynamics], vector[..., self.scale_index], difference_acvf)

    @property
    def at_zero(self) -> np.ndarray:
        """True at the parameters whose sum is the memory at frequency zero."""
        return self.mask("d", "d_season")

    def memory_at_zero(self, vectors: Array | np.ndarray) -> Any:
        """The memory d at frequency zero, which is zero for a family with no d."""
        return vectors[..., np.flatnonzero(self.at_zero)].sum(axis=-1)

    def other_poles(self) -> np.ndarray:
        """A row for each distinct sum of parameters that is the memory at a pole other than zero."""
        identity, owners = np.eye(self.size, dtype=bool), harmonics_of(self.poles.seasons)[1][1:, 1:]
        seasons = np.unique(owners @ identity[self.slices["d_season"]], axis=0)
        return np.vstack([seasons, identity[self.slices["d_cycle"]]])

    def law(self, vector: Array | np.ndarray) -> Distribution:
        """The errors' distribution with its parameters."""
        return self.distribution(
            *(vector[..., self.slices[one.kind].start] for one in self.distribution.blocks)
        )

    def volatility(self, vector: Array | np.ndarray) -> Volatility:
        """The variance equation with its coefficients."""
        values = {block.kind: vector[..., self.slices[block.kind]] for block in self.variance.blocks}
        return self.variance.bind(values, self.law(vector).as_nu())

    def free_in_variance(self, free: Any) -> dict[str, Any]:
        """From a mask of all the parameters, that of each kind in the variance equation."""
        return {block.kind: free[self.slices[block.kind]] for block in self.variance.blocks}

    def variance_offset(self, vector: Array | np.ndarray, regressors: Array | np.ndarray) -> Any:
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
