"""What likelihoods, forecasts and simulations ask of a covariance matrix Σ."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.sweep import sweep
from jaxfi.process.solvers.gap_filter import standardize_with_gaps
from jaxfi.process.solvers.gaps import (
    FEW_GAPS,
    Gaps,
    explained_by_gaps,
    gap_dummies,
    gap_system,
    with_impulse,
)
from jaxfi.process.solvers.presample import Whitened, one_step_errors

_SINGULAR = 1e12
"""A dummy's variance inflation factor beyond which fewer than four digits of the likelihood are left."""


class Gram(NamedTuple):
    """All that a Gaussian likelihood needs to know of some columns X, for sigma2 = 1."""

    products: Array
    """X' Σ⁻¹ X."""
    logdet: Array
    """log det Σ. It is NaN if Σ is not positive definite."""


class Standardized(NamedTuple):
    """The errors of predicting each value from those observed before it."""

    errors: Array
    """(k, n), each over its standard deviation. With Σ = L L' they are L⁻¹ x."""
    variances: Array
    observed: Array
    """Whether each time has an error at all."""


class Solver(ABC):
    """Σ for sigma2 = 1. Columns are (k, size), of which the first `nobs` entries count.

    A solver supplies the last three methods, for a complete series. By default the rest are built on those.
    """

    def gram(self, columns: Array, nobs: Array | int, gaps: Gaps | None = None) -> Gram:
        """The Gram matrix of the observed values, whose number is `nobs - gaps.count`."""
        if gaps is None:
            return self.complete_gram(columns, nobs)
        if len(gaps.positions) > FEW_GAPS:
            solved, gram = self.solve(with_impulse(columns), nobs)
            explained, logdet = explained_by_gaps(*gap_system(solved, nobs, gaps))
            return Gram(gram.products[:-1, :-1] - explained, gram.logdet + logdet)
        gram = self.complete_gram(jnp.concatenate([gap_dummies(gaps, columns.shape[-1]), columns]), nobs)
        return without_dummies(gram, gaps.positions < 0)

    def standardize(self, columns: Array, gaps: Gaps | None = None) -> Standardized:
        """The exact one-step errors. With gaps there may be only one column."""
        if gaps is None:
            return Standardized(*one_step_errors(self.whiten(columns)), jnp.ones(columns.shape[-1], bool))
        dummies = gap_dummies(gaps, columns.shape[-1])
        return Standardized(*standardize_with_gaps(self.whiten(jnp.concatenate([dummies, columns])), dummies))

    def solve(self, columns: Array, nobs: Array | int) -> tuple[Array, Gram]:
        """Σ⁻¹ times each column, with zeros after `nobs`, and their Gram matrix."""

        def half_squares(columns: Array) -> tuple[Array, Gram]:
            gram = self.complete_gram(columns, nobs)
            return jnp.trace(gram.products) / 2, gram

        solved, gram = jax.grad(half_squares, has_aux=True)(columns)
        return jnp.where(jnp.arange(columns.shape[-1]) < nobs, solved, 0), gram

    @abstractmethod
    def complete_gram(self, columns: Array, nobs: Array | int) -> Gram:
        """The Gram matrix of a series with no gaps."""

    @abstractmethod
    def whiten(self, columns: Array) -> Whitened:
        """The columns as a regression with white errors. Padding at the end changes nothing before it."""

    @abstractmethod
    def color(self, shocks: Array) -> Array:
        """L shocks: the series (..., size) that have these standardised one-step errors."""


def without_dummies(gram: Gram, idle: Array) -> Gram:
    """Integrate out the coefficients of the leading columns, one for each entry of `idle`. The idle ones are zero."""
    count = len(idle)
    products = gram.products + jnp.diag(jnp.pad(idle, (0, len(gram.products) - count)))
    swept, logdet = sweep(products, count)
    # A season that is missing altogether leaves its dummies collinear.
    regular = jnp.all(jnp.abs(jnp.diag(swept * products)[:count]) < _SINGULAR)
    return Gram(swept[count:, count:], gram.logdet + logdet + jnp.where(regular, 0, jnp.nan))
