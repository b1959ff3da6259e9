"""The periodogram on which the modes of a series with many gaps are searched for."""

import jax
import numpy as np

from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample, make_sample
from jaxfi.fitting.panels.differences_and_gaps import difference, integrate


def with_gaps_closed(
    problem: Problem, sample: Sample, residuals: np.ndarray, missing: np.ndarray, diff: int
) -> Sample:
    """The sample with the coarse periodogram of its observed values, taken as consecutive.

    Straight lines across many gaps would hide white noise. Closing the gaps keeps it white, and keeps a power law's d.
    `residuals` (rows, n - diff) have been differenced.
    """
    lags, size = [1] * diff, sample.data.shape[-1]
    closed = (
        difference(row[~gaps], lags) for row, gaps in zip(integrate(residuals, lags), missing, strict=True)
    )
    rows = [
        make_sample(problem.structure, problem.form, row[None, None], False, size, 0).coarse for row in closed
    ]
    return sample._replace(coarse=jax.tree.map(lambda *leaves: np.concatenate(leaves), *rows))
