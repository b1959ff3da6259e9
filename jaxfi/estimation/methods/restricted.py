"""The restricted likelihood, with the regression integrated out, and the posterior under it.

Integrating out a constant gives the likelihood of the first differences, and a linear trend that of the
second. So each d is evaluated on the fewest differences that make it stationary, and all agree.
"""

import dataclasses
from collections.abc import Collection
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.methods.exact import sample_gram
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram, gaussian_loglik
from jaxfi.numerics.convolution import delay
from jaxfi.parts.structure import Structure
from jaxfi.process.params import Params


@dataclasses.dataclass(frozen=True)
class Restricted(Method):
    name, objective = "reml", "restricted log-likelihood"
    stationary = allows_gaps = integrates_mean = spans_differences = True

    free_terms: int = 0
    """The first so many columns are 1 and t."""

    @property
    def d_limits(self) -> tuple[float, float]:
        return -1.0, 0.5 + self.free_terms

    @property
    def twin_limits(self) -> tuple[float, float]:
        return self.d_limits[1] - 1, 0.0

    def with_free_terms(self, count: int) -> Self:
        return dataclasses.replace(self, free_terms=count)

    def differences(self, d: Any) -> Any:
        # The variance has a pole at 1/2, whose cancellation costs the Hessian its digits just below it.
        switch = 0.499 if d.dtype == np.float64 else 0.45
        return sum((d >= switch + whole for whole in range(self.free_terms)), 0 * d)

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            params = structure.params(vector)
            return restricted_gram(params, sample, self.differences(params.d), self.free_terms)

        return gram

    def concentrate(
        self, squares: Array, logdet: Array, design_logdet: Array, n: Array, k: Array, given: Array
    ) -> tuple[Array, Array]:
        sigma2 = jnp.where(jnp.isnan(given), squares / (n - k), given)
        return -gaussian_loglik(squares, logdet + design_logdet, n - k, sigma2), sigma2

    def unit_power(self, terms: Any, k: Any) -> Any:
        return terms - k

    def refusal(self, sample_mean: bool, fixed: Collection[str]) -> str:
        return f"method={self.name!r} integrates the mean out: use trend='c', not 'mean'." * sample_mean


class Bayes(Restricted):
    name, samples_posterior = "bayes", True


def restricted_gram(params: Params, sample: Sample, whole: Array, most: int) -> Gram:
    """The Gram matrix after `whole` differences, of at most `most`, whose determinants are those of the levels.

    A power of time that a difference annihilates keeps only a pivot: the square of the constant that it was.
    """
    data, nobs, gaps, pivots = sample.data, sample.nobs, sample.gaps, jnp.zeros(len(sample.data), whole.dtype)
    for term in range(most):
        taken = whole > term
        pivots = pivots.at[term].set(jnp.where(taken, data[term, 0] ** 2, 0))
        data, nobs = jnp.where(taken, (delay(data, -1) - data).at[term].set(0), data), nobs - taken
        if gaps is not None:
            longer = gaps.differences - delay(gaps.differences).at[0].set(1)
            gaps = gaps._replace(
                differences=jnp.where(taken, longer, gaps.differences), lost=gaps.lost + taken
            )
    stationary = Params(params.d - whole, params.ar, params.ma)
    gram = sample_gram(stationary, sample._replace(data=data, nobs=nobs, gaps=gaps))
    return Gram(gram.products + jnp.diag(pivots), gram.logdet)
