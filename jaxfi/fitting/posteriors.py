"""Add a posterior to each fit of a chunk: its draws in the user's units, and what is reported of them."""

from functools import partial
from typing import Any

import jax
import numpy as np

from jaxfi.errors import InputError
from jaxfi.estimation.inference import annihilated, unit_change
from jaxfi.estimation.modes.choice import Solution
from jaxfi.estimation.posterior import sample_posterior
from jaxfi.fitting.panels.panel_fit import PROBABILITIES, PanelFit, forecast_draws
from jaxfi.fitting.samples.preparation import Job, Prepared
from jaxfi.fitting.user_prior import log_prior

_FEWEST_WHERE_IT_EXISTS = 0.25


def add_posteriors(
    job: Job, batch: Prepared, solution: Solution, hessians: Any, rows: np.ndarray, fits: PanelFit
) -> None:
    """For these rows of the batch and of `fits`, which hold the maxima of the restricted likelihood."""
    problem, options = job.problem, job.options
    matrices, offsets = unit_change(problem, batch.scaling)
    for row in rows:
        sample, fixed, modes = jax.tree.map(
            lambda leaf, row=row: leaf[row], (batch.sample, batch.settings.fixed, solution.modes)
        )
        in_user_units = partial(_in_user_units, job, matrices[row], offsets[row])
        prior: Any = options.prior and partial(_prior_of, job, in_user_units)
        order = np.argsort(np.round(modes.values, 3), kind="stable")[: np.isfinite(modes.values).sum()]
        counts = options.draws, forecast_draws(options.draws)
        # The Hessian is that of the chosen mode, which need not be the highest.
        hessian = hessians[row] * (1 if order[0] == solution.chosen[row] else np.nan)
        found = sample_posterior(
            problem,
            sample,
            fixed,
            modes.coordinates[order],
            prior,
            *counts,
            options.key,
            options.wanted_ess,
            hessian,
        )
        if not found.ess:
            raise InputError(
                "The prior is zero wherever it was tried. Widen it, or hold a value with fixed=."
            )
        draws, fits.quantiles[row], fits.cov[row] = reported(job, matrices[row], offsets[row], found.draws)
        fits.draws[row], fits.ess[row] = draws[: fits.draws.shape[1]], found.ess
        fits.converged[row], fits.boundary[row] = True, False


def reported(job: Job, matrix: np.ndarray, offset: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, ...]:
    """A sample's draws in the user's units, their quantiles at `PROBABILITIES` and their covariance."""
    draws, exists = _in_user_units(job, matrix, offset, vectors), np.ones((len(vectors), job.spec.size), bool)
    exists[:, job.kept] = ~annihilated(job.problem, matrix, vectors)
    return draws, *_summaries(draws, exists)


def _in_user_units(job: Job, matrix: np.ndarray, offset: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    full = np.zeros((len(vectors), job.spec.size))
    full[:, job.kept] = offset + vectors @ matrix.T
    return np.where(job.spec.free, full, job.spec.fixed_vector)


def _prior_of(job: Job, in_user_units: Any, vectors: np.ndarray) -> np.ndarray:
    return log_prior(job.options.prior, job.spec, in_user_units(vectors))


def _summaries(draws: np.ndarray, exists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Quantiles and covariances, each among the draws in which its parameters exist.

    A parameter that seldom does has only the least-squares value that stands in for it, and no variance.
    """
    known = exists.mean(axis=0) >= _FEWEST_WHERE_IT_EXISTS
    counted = exists | ~known
    ranked, counts = np.sort(np.where(counted, draws, np.inf), axis=0), counted.sum(axis=0)
    quantiles = np.column_stack(
        [
            np.interp(PROBABILITIES * (n - 1), np.arange(n), column[:n])
            for column, n in zip(ranked.T, counts, strict=True)
        ]
    )
    shifted = draws - quantiles[len(quantiles) // 2]
    deviations = (shifted - shifted.mean(axis=0, where=counted)) * (exists & known) / np.sqrt(counts - 1)
    return quantiles, deviations.T @ deviations
