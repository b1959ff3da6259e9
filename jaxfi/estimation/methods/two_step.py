"""Two steps: d from an estimator that needs no short-memory model, then ARMA on the filtered series."""

from collections.abc import Collection

import jax.numpy as jnp
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.memory import ESTIMATORS
from jaxfi.numerics.convolution import convolve
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.structure import Structure
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.solvers.base import Gram

FIRST_STEP_LIMITS = (-0.99, 1.49)


class TwoStep(Method):
    name, objective = "two-step", "exact ARMA log-likelihood of the filtered series"
    estimates_d_first, sees_constant = True, False
    why_normal = (
        "its first step takes the errors to have a constant variance, and its second is least squares"
    )

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            d, size = vector[structure.d_index], sample.data.shape[-1]
            rest = structure.params(vector.at[structure.d_index].set(0))
            return rest.solver(size).gram(convolve(fractional_weights(d, size), sample.data), sample.nobs)

        return gram

    def refusal(self, sample_mean: bool, held: Collection[str]) -> str:
        reason = "method='two-step' estimates d first, so d cannot be fixed. Use method='exact'."
        return reason * ("d" in held)

    def refusal_of_family(self, family: ProcessFamily) -> str:
        if not family.has_d:
            return (
                f"begins by estimating the d of a pole at frequency zero, which {family.describe({})} lacks"
            )
        reason = "takes d from the spectrum's slope near frequency zero, which a season or an added term changes too"
        return reason * bool(family.is_sum or family.poles.seasons)


def first_step(name: str, m: int | None, x: Array) -> tuple[Array, Array]:
    """d and its variance. A d beyond what the second step can filter is cut off, with a NaN variance."""
    found = ESTIMATORS[name](x, **({} if m is None else {"m": m}))
    d = jnp.clip(found.d, *FIRST_STEP_LIMITS)
    return d, jnp.where(d == found.d, found.se**2, jnp.nan)
