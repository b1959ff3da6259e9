"""What each method minimises: minus a log-likelihood, as a function of the coordinates.

A Gaussian method only has to give a Gram matrix. The regression coefficients and sigma2 are then
concentrated out in one place.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import is_admissible, to_vector
from jaxfi.estimation.layout import POLYNOMIALS, Layout
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.exact import Gram, exact_gram, gaussian_loglik, inner_products
from jaxfi.likelihood.filtering import Filtered, filter_series, truncated_difference, truncated_errors
from jaxfi.likelihood.gaps import gram_with_gaps
from jaxfi.likelihood.whittle import Ordinates, whittle_gram
from jaxfi.process.spectrum import harmonics, squared_gain
from jaxfi.process.sweep import sweep


class Evaluation(NamedTuple):
    """What an objective finds besides its value."""

    vector: Array
    """All the parameters, those with closed forms included."""
    regression: Array
    """The covariance of the concentrated regression coefficients, given the other parameters."""


Objective = Callable[[Array], tuple[Array, Evaluation]]


def blank_evaluation(problem: Problem, dtype: np.dtype) -> Evaluation:
    k = problem.layout.regressors
    return Evaluation(jnp.full(problem.layout.size, jnp.nan, dtype), jnp.zeros((k, k), dtype))


def count_terms(problem: Problem, sample: Sample) -> Array:
    """The number of terms in the log-likelihood."""
    return sample.nobs - int(problem.spectral) - (0 if sample.gaps is None else sample.gaps.count)


def make_objective(problem: Problem, sample: Sample, fixed: Array) -> Objective:
    """The objective of one sample. It is inf where a direct factor is not admissible."""
    gram = _gram_function(problem, sample) if problem.layout.gaussian else None

    def objective(coordinates: Array) -> tuple[Array, Evaluation]:
        vector = to_vector(problem, coordinates, fixed)
        if gram is None:
            value = -jnp.sum(pointwise_loglik(problem, sample, vector))
            evaluation = blank_evaluation(problem, vector.dtype)._replace(vector=vector)
        else:
            terms = count_terms(problem, sample).astype(vector.dtype)
            value, evaluation = _concentrate(
                problem, gram(vector), terms, vector, fixed[problem.layout.scale]
            )
        return (
            jnp.where(is_admissible(problem, vector), value, jnp.inf) if problem.direct else value
        ), evaluation

    return objective


def _concentrate(
    problem: Problem, gram: Gram, n: Array, vector: Array, given: Array
) -> tuple[Array, Evaluation]:
    k, skipped = len(gram.products) - 1, int(problem.sample_mean)
    swept, design_logdet = sweep(gram.products, k)
    squares = swept[k, k]
    if problem.method == "mpl":  # An and Bloomfield (1993), in the form of Doornik and Ooms (2004).
        sigma2 = squares / (n - k)
        value = -gaussian_loglik(squares, (1 - 2 / n) * gram.logdet + design_logdet, n, squares / n)
        value -= (k + 2) / 2 * jnp.log(squares / n)
    else:
        sigma2 = jnp.where(jnp.isnan(given), squares / n, given)
        value = -gaussian_loglik(squares, gram.logdet, n, sigma2)
    vector = jnp.concatenate([vector[:skipped], swept[:k, k], vector[problem.layout.dynamics], sigma2[None]])
    return value, Evaluation(vector, jnp.pad(-sigma2 * swept[:k, :k], (skipped, 0)))


def spectral_gram(layout: Layout, data: Ordinates) -> Callable[[Array], Gram]:
    """The Whittle Gram matrix as a function of the parameter vector."""
    data = jax.tree.map(jnp.asarray, data)
    waves = {
        name: harmonics(
            data.freqs, jnp.array(layout.lags(name)) * (layout.period if "seasonal" in name else 1)
        )
        for name in POLYNOMIALS
        if layout.lags(name)
    }

    def gram(vector: Array) -> Gram:
        gain = jnp.ones_like(data.freqs)
        for name, wave in waves.items():
            values = vector[layout.blocks[name]]
            gain = (
                gain * squared_gain(-values, wave)
                if name.endswith("ma")
                else gain / squared_gain(values, wave)
            )
        return whittle_gram(vector[layout.d], gain if waves else None, data)

    return gram


def _gram_function(problem: Problem, sample: Sample) -> Callable[[Array], Gram]:
    if problem.spectral:
        whittle = spectral_gram(problem.layout, sample.data)
        if problem.method == "whittle":
            return whittle
        return lambda vector: Gram(whittle(vector).products, jnp.zeros((), vector.dtype))

    def gram(vector: Array) -> Gram:
        params, columns = problem.layout.params(vector), sample.data
        if problem.method == "css":
            errors = jnp.where(
                jnp.arange(columns.shape[-1]) < sample.nobs, truncated_errors(params, columns), 0
            )
            return Gram(inner_products(errors), jnp.zeros((), vector.dtype))
        if problem.method == "two-step":
            return exact_gram(
                0 * params.d, params.ar, params.ma, truncated_difference(params.d, columns), sample.nobs
            )
        if sample.gaps is not None:
            return gram_with_gaps(params.d, params.ar, params.ma, columns, sample.nobs, sample.gaps)
        return exact_gram(params.d, params.ar, params.ma, columns, sample.nobs)

    return gram


def filter_sample(problem: Problem, sample: Sample, vector: Array) -> Filtered:
    """The one-step errors of the series less its regression."""
    layout = problem.layout
    coefficients = vector[int(problem.sample_mean) : layout.regressors]
    x = sample.data[-1] - jnp.sum(coefficients[:, None] * sample.data[:-1], axis=0)
    volatility = layout.volatility_params(vector)
    return filter_series(
        layout.params(vector), volatility, x, sample.nobs, sample.gaps, problem.method == "css"
    )


def pointwise_loglik(problem: Problem, sample: Sample, vector: Array) -> Array:
    """The log-density of each observation given its past; zero in the padding."""
    return filter_sample(problem, sample, vector).log_densities(problem.layout.volatility_params(vector).nu)
