"""Sowell's (1992) exact maximum likelihood."""

from typing import Any

import numpy as np

from jaxfi.estimation.methods.base import GramFunction, Method
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram, exact_gram
from jaxfi.likelihood.gaps import gram_with_gaps
from jaxfi.parts.structure import Structure
from jaxfi.process.params import Params


class Exact(Method):
    name, objective = "exact", "exact log-likelihood"
    stationary = allows_gaps = allows_volatility = has_scores = counts_frequency_zero = True
    allows_other_memory = True

    def gram(self, structure: Structure, sample: Sample) -> GramFunction:
        return lambda vector: sample_gram(structure.params(vector, sample.noise_shape), sample)

    def excess(self, structure: Structure, vectors: np.ndarray, cov: np.ndarray) -> Any:
        return 0


def sample_gram(params: Params, sample: Sample) -> Gram:
    inputs = params, sample.data, sample.nobs
    return exact_gram(*inputs) if sample.gaps is None else gram_with_gaps(*inputs, sample.gaps)
