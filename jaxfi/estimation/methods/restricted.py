"""The restricted likelihood, with the regression integrated out, and the posterior under it."""

import dataclasses
from collections.abc import Collection
from typing import Any, Self

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.methods.base import WHY_INTEGRALS_ARE_NORMAL, GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.likelihood.restricted import differences_at, restricted_gram
from jaxfi.numerics.pytrees import AnyArray
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.base import Gram


@dataclasses.dataclass(frozen=True)
class Restricted(Method):
    name, objective = "reml", "restricted log-likelihood"
    stationary = allows_gaps = has_table = integrates_mean = spans_differences = True
    why_normal = WHY_INTEGRALS_ARE_NORMAL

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

    def differences(self, d: AnyArray) -> AnyArray:
        return differences_at(d, self.free_terms)

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            process = structure.params(vector, sample.difference_acvf)
            return restricted_gram(process, sample.data, sample.nobs, sample.gaps, self.free_terms)

        return gram

    def concentrate(
        self, squares: Array, logdet: Array, design_logdet: Array, n: Array, k: Array, given: Array
    ) -> tuple[Array, Array]:
        sigma2 = jnp.where(jnp.isnan(given), squares / (n - k), given)
        return -gaussian_loglik(squares, logdet + design_logdet, n - k, sigma2), sigma2

    def unit_power(self, terms: Array | np.ndarray, k: Any) -> Any:
        return terms - k

    def refusal(self, sample_mean: bool, held: Collection[str]) -> str:
        return f"method={self.name!r} integrates the mean out: use trend='c', not 'mean'." * sample_mean


class Bayes(Restricted):
    name, samples_posterior = "bayes", True
