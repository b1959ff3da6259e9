"""What a method of estimation says of itself."""

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from typing import Any, ClassVar, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.numerics.pytrees import AnyArray
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.poles import STATIONARY_D
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.base import Gram

GramFunction = Callable[[Array], Gram]
WHY_INTEGRALS_ARE_NORMAL = "only then does the integral over the regression have a closed form"


@dataclasses.dataclass(frozen=True)
class Method(ABC):
    """An objective, with its range of d and what it supports. By default it supports no option."""

    name: ClassVar[str]
    objective: ClassVar[str]
    """What its `llf` is called."""
    stationary: ClassVar[bool] = False
    """Whether its range of d ends where the likelihood does."""
    reliable_d: ClassVar[float] = 0.75
    """If that range goes past 1/2: leakage spoils a periodogram from here on, and hides anything above 1."""
    allows_gaps: ClassVar[bool] = False
    has_table: ClassVar[bool] = False
    """Whether its Gram matrix is the exact one, which a panel's series can look up in one table."""
    allows_volatility: ClassVar[bool] = False
    """Whether it takes a variance equation, or errors that are not normal."""
    why_normal: ClassVar[str] = "it sees only the periodogram, which holds no more than the second moments"
    """Why the method is limited to normal innovations of constant variance, if it is."""
    has_scores: ClassVar[bool] = False
    """Whether each observation has a score, for a robust covariance."""
    sees_constant: ClassVar[bool] = True
    """If not, the sample mean estimates the constant."""
    spectral: ClassVar[bool] = False
    """Whether it works on the periodogram, which may be tapered."""
    spectral_logdet: ClassVar[bool] = True
    """Whether Whittle's log-determinant counts, in the search for modes and in a spectral objective."""
    counts_frequency_zero: ClassVar[bool] = False
    """Whether the variance of the series' mean weighs on the objective, so that the search must imitate that."""
    truncated: ClassVar[bool] = False
    """Whether its residuals take everything before the sample to be zero."""
    estimates_d_first: ClassVar[bool] = False
    """Whether d comes from `d_estimator`, so that the objective says nothing of it."""
    integrates_mean: ClassVar[bool] = False
    """Whether the objective allows for the regression's being estimated. It then compares only like means."""
    spans_differences: ClassVar[bool] = False
    """Whether one objective serves every number of whole differences."""
    samples_posterior: ClassVar[bool] = False
    """Whether the estimates are those of the posterior under the objective, and not its maximum."""

    @property
    def d_limits(self) -> tuple[float, float]:
        """The range of the fractional part of d."""
        return STATIONARY_D if self.stationary else (-1.0, 1.5)

    @property
    def twin_limits(self) -> tuple[float, float]:
        """An AR root near 1 makes a twin of a mode with d below the first, and an MA root above the second."""
        return -0.5, 0.5

    def with_free_terms(self, count: int) -> Self:
        """The method for a mean whose first `count` powers of time are estimated."""
        return self

    def differences(self, d: AnyArray) -> AnyArray:
        """How many differences the objective itself takes at this d. They annihilate as many powers of time."""
        return 0 * d

    @abstractmethod
    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        """The columns' inner products in the inverse covariance, as a function of the parameter vector."""

    def concentrate(
        self, squares: Array, logdet: Array, design_logdet: Array, n: Array, k: Array, given: Array
    ) -> tuple[Array, Array]:
        """Minus the objective, and sigma2, after a regression on k columns. `given` is a fixed sigma2 or NaN."""
        sigma2 = jnp.where(jnp.isnan(given), squares / n, given)
        return -gaussian_loglik(squares, logdet, n, sigma2), sigma2

    def unit_power(self, terms: Array | np.ndarray, k: Any) -> Any:
        """By how many times log c the objective falls when the series is multiplied by c."""
        return terms

    def excess(self, structure: Structure, vectors: np.ndarray, cov: np.ndarray) -> np.ndarray | float | None:
        """By how much each fit's `llf` exceeds the exact log-likelihood; None if that is not known."""
        return None

    def refusal(self, sample_mean: bool, held: Collection[str]) -> str:
        """Why it cannot work with a sample mean, or with d or a variance `held`; empty if it can."""
        return ""

    def refusal_of_family(self, family: ProcessFamily) -> str:
        """Why it cannot fit this family, as the words that follow its name; empty if it can."""
        return ""
