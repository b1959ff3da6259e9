"""Sowell's (1992) exact maximum likelihood."""

from typing import Any

import numpy as np
from jax import Array

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram, exact_gram
from jaxfi.likelihood.gaps import gram_with_gaps
from jaxfi.parts.long_memory import STATIONARY_D
from jaxfi.parts.structure import Structure


class Exact(Method):
    name, objective = "exact", "exact log-likelihood"
    d_limits = STATIONARY_D
    allows_gaps = allows_volatility = has_scores = True
    rival_advice = "method='mpl', which picks the right mode more often, "

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        def gram(vector: Array) -> Gram:
            params = structure.params(vector)
            inputs = params.d, params.ar, params.ma, sample.data, sample.nobs
            return exact_gram(*inputs) if sample.gaps is None else gram_with_gaps(*inputs, sample.gaps)

        return gram

    def excess(self, structure: Structure, vectors: np.ndarray, cov: np.ndarray) -> Any:
        return 0
