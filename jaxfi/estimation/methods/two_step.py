"""Two steps: d from an estimator that needs no short-memory model, then ARMA on the filtered series."""

from collections.abc import Collection

import jax.numpy as jnp
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram, exact_gram
from jaxfi.likelihood.filtering import truncated_difference
from jaxfi.memory import ESTIMATORS
from jaxfi.parts.structure import Structure
from jaxfi.process.params import Params

FIRST_STEP_LIMITS = (-0.99, 1.49)


class TwoStep(Method):
    name, objective = "two-step", "exact ARMA log-likelihood of the filtered series"
    estimates_d_first, sees_constant = True, False

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            params = structure.params(vector)
            filtered = truncated_difference(params.d, sample.data)
            return exact_gram(Params(0 * params.d, params.ar, params.ma), filtered, sample.nobs)

        return gram

    def refusal(self, sample_mean: bool, fixed: Collection[str]) -> str:
        reason = "method='two-step' estimates d first, so d cannot be fixed. Use method='exact'."
        return reason * ("d" in fixed)


def first_step(name: str, m: int | None, x: Array) -> tuple[Array, Array]:
    """d and its variance. A d beyond what the second step can filter is cut off, with a NaN variance."""
    found = ESTIMATORS[name](x, **({} if m is None else {"m": m}))
    d = jnp.clip(found.d, *FIRST_STEP_LIMITS)
    return d, jnp.where(d == found.d, found.se**2, jnp.nan)
