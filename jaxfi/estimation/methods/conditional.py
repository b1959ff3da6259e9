"""Conditional sum of squares, on Li and McLeod's (1986) residuals."""

import jax.numpy as jnp
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.numerics.convolution import inner_products
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.base import Gram


class ConditionalSquares(Method):
    name, objective = "css", "conditional log-likelihood"
    reliable_d = float("inf")
    truncated = allows_volatility = has_scores = True

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            errors = structure.params(vector).truncated_errors(sample.data)
            observed = jnp.arange(errors.shape[-1]) < sample.nobs
            return Gram(inner_products(jnp.where(observed, errors, 0)), jnp.zeros((), vector.dtype))

        return gram

    def refusal_of_family(self, family: ProcessFamily) -> str:
        reason = "sums the squares of the shocks, which only a known filter recovers from the series"
        return "" if family.is_filter else f"{reason}. {family.describe({})} is not given as one"
