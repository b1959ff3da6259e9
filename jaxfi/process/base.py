"""The interface of a Gaussian process with given values. Likelihoods, forecasts and simulations know only this."""

import dataclasses
from abc import ABC, abstractmethod
from typing import Self, TypeVar

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.numerics.convolution import convolve
from jaxfi.process.covariances import MOST_DIFFERENCES
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.recurrence import Recurrence
from jaxfi.process.solvers.base import Solver
from jaxfi.process.solvers.block_solver import BlockSolver, prefers_blocks
from jaxfi.process.solvers.blocks import dense_system, system_of
from jaxfi.process.solvers.gaps import Gaps
from jaxfi.process.solvers.levinson import LevinsonSolver
from jaxfi.process.solvers.toeplitz import first_of_inverse

SUM_HAS_NO_SHOCKS = (
    "each term of a sum has shocks of its own, which cannot be recovered from the series, and the likelihood "
    "would have to integrate over all of them"
)
_LONG_PAST = 8192
"""A predictor on so many values takes a few hundredths of a second. Its weights err by about d lag / 8192."""


class Process(ABC):
    """A frozen dataclass and a pytree. All but `as_one_model` expect what that returns."""

    sigma2: Array
    """The scale of the covariances."""

    @abstractmethod
    def as_one_model(self, *data: Array) -> Self:
        """The process with every value an array of the precision that it and the data call for; or an error."""

    @abstractmethod
    def is_valid(self, highest_d: float = 0.5) -> Array:
        """Whether the values describe a process that is stationary, or whose memory at zero is below `highest_d`."""

    @abstractmethod
    def or_harmless(self, valid: Array) -> Self:
        """The process if it is `valid`, or else one of the same form, which keeps gradients finite."""

    @abstractmethod
    def unit_acvf(self, n: int) -> Array:
        """The autocovariances at lags 0..n-1, over sigma2."""

    @abstractmethod
    def spectrum(self, freqs: Array) -> Array:
        """The spectral density, or for d of 1/2 or more the pseudo-spectrum."""

    @property
    def dtype(self) -> np.dtype:
        return self.sigma2.dtype

    @property
    def memory_at_zero(self) -> Array | None:
        """The d of the spectrum's pole at frequency zero; None if the process is stationary whatever its values."""
        return None

    @property
    def is_filter(self) -> bool:
        """Whether it is a known filter of one series of shocks, whose variance is sigma2."""
        return False

    @property
    def is_sum(self) -> bool:
        """Whether it is a sum of independent processes."""
        return False

    def acvf(self, n: int) -> Array:
        return self.sigma2 * self.unit_acvf(n)

    def with_sigma2(self, sigma2: ArrayLike) -> Self:
        return dataclasses.replace(self, sigma2=sigma2)  # type: ignore[type-var]

    def differenced(self, count: Array | int, most: int = MOST_DIFFERENCES) -> Self:
        """The process of so many first differences, up to `most`. One with no memory at zero is never asked for any."""
        return self

    def invertible(self, n: int | None = None) -> Self:
        """The same Gaussian process in the form that its solver needs for n values."""
        return self

    def solver(self, n: int, one_step: bool = False, gaps: Gaps | None = None) -> Solver:
        """The cheapest exact solver for n values with these gaps: for their likelihood, or their `one_step` errors."""
        if self.needs_blocks(n, one_step, gaps):
            return self.block_solver(n)
        return LevinsonSolver(self.unit_acvf(n)) if self.is_quadratic(n, one_step) else self.fast_solver()

    def block_solver(self, n: int) -> BlockSolver:
        system = (
            dense_system(self.unit_acvf(n)) if self.recurrence_lags is None else system_of(self.recurrence(n))
        )
        return BlockSolver(system, self.error_scale)

    def needs_blocks(self, n: int, one_step: bool, gaps: Gaps | None) -> bool:
        """Whether the block filter is its solver. No other takes known errors."""
        if gaps is not None and gaps.errors is not None:
            return True
        slots, taken = (0, 0) if gaps is None else (len(gaps.positions), len(gaps.differences))
        lags = self.recurrence_lags
        return lags is not None and prefers_blocks(n, slots, lags + taken, self.is_quadratic(n, one_step))

    def is_quadratic(self, n: int, one_step: bool) -> bool:
        """Whether Levinson's recursion is the best that there is beside the block filter."""
        return True

    def fast_solver(self) -> Solver:
        """The solver of a process that is not quadratic."""
        raise NotImplementedError

    @property
    def recurrence_lags(self) -> int | None:
        """How many states its `recurrence` has beyond those of fractional noise; None if it has no recurrence."""
        return None

    def recurrence(self, n: int) -> Recurrence:
        """The autocovariances over sigma2, in the block filter's form, for lags up to n."""
        raise NotImplementedError

    @property
    def error_scale(self) -> Array | float:
        """The factor that turns the variances of known errors into multiples of sigma2."""
        return 1 / self.sigma2

    def distance_to_poles(self, freqs: Array) -> Array:
        """How far each frequency is from the nearest pole of a season or a cycle."""
        return jnp.full_like(freqs, jnp.inf)

    def weights(self, n: int, inverse: bool) -> Array:
        """The first n coefficients of Wold's moving average, or with `inverse` those of the autoregression."""
        whole, stationary = self.stationary_part()
        covariances = stationary.unit_acvf(2 * n + _LONG_PAST)
        first = first_of_inverse(covariances[:-n], jnp.ones_like(covariances[:-n]))[0]
        if inverse:
            return convolve(fractional_weights(whole, n), first[:n] / first[0])
        with_innovation = convolve(first[::-1], covariances)[len(first) - 1 :][:n]
        return convolve(fractional_weights(-whole, n), with_innovation)

    def truncated_errors(self, x: Array) -> Array:
        """The shocks of a filter if everything before the sample were zero (Li and McLeod, 1986)."""
        return convolve(self.weights(x.shape[-1], inverse=True), x)

    def stationary_part(self) -> tuple[Array, Self]:
        """The fewest differences that make the process stationary, and the process of those."""
        if (d := self.memory_at_zero) is None:
            return jnp.zeros_like(self.sigma2), self
        whole = jnp.maximum(jnp.floor(d + 0.5), 0)
        return whole, self.differenced(whole)


AnyProcess = TypeVar("AnyProcess", bound=Process)


def as_arrays(params: AnyProcess, *data: Array) -> AnyProcess:
    """One model, with every value an array of the precision that it and the data call for."""
    if not isinstance(params, Process):
        raise InputError(
            f"params is a {type(params).__name__}; pass jaxfi.Params(d=..., ar=[...]), or call a family with its "
            "values, as in jaxfi.FGN()(hurst=0.7)."
        )
    return params.as_one_model(*data)


def or_white_noise(params: AnyProcess, highest_d: float = 0.5) -> tuple[Array, AnyProcess]:
    """Whether the model is valid, and a stand-in that keeps gradients finite where it is not."""
    valid = params.is_valid(highest_d)
    return valid, params.or_harmless(valid)
