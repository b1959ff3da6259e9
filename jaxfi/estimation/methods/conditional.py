"""Conditional sum of squares, on Li and McLeod's (1986) residuals."""

import jax.numpy as jnp
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram, inner_products
from jaxfi.likelihood.filtering import truncated_errors
from jaxfi.parts.structure import Structure


class ConditionalSquares(Method):
    name, objective = "css", "conditional log-likelihood"
    reliable_d = float("inf")
    truncated = allows_volatility = has_scores = True

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            errors = truncated_errors(structure.params(vector), sample.data)
            observed = jnp.arange(errors.shape[-1]) < sample.nobs
            return Gram(inner_products(jnp.where(observed, errors, 0)), jnp.zeros((), vector.dtype))

        return gram
