"""Intervals and p-values for every parameter of every series: by normal theory, or from the posterior."""

import math

import numpy as np

from jaxfi.checks import check_share
from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel_fit import PROBABILITIES, PanelFit
from jaxfi.parts.distributions.normal import Normal


def parameter_intervals(fits: PanelFit, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    """The lower and upper limits; NaN for a parameter with no standard error."""
    alpha, se = check_share("alpha", alpha), fits.se
    if not fits.has_posterior:
        return Normal().interval(fits.vector, se, alpha)
    if alpha < 2 * PROBABILITIES[0] - 1e-12:
        raise InputError(
            f"A posterior's intervals need an alpha of at least {2 * PROBABILITIES[0]:g}. "
            "Further out, take quantiles of a large number of `draws`."
        )
    return posterior_quantile(fits, alpha / 2) + 0 * se, posterior_quantile(fits, 1 - alpha / 2) + 0 * se


def posterior_quantile(fits: PanelFit, probability: float) -> np.ndarray:
    place = np.interp(probability, PROBABILITIES, np.arange(len(PROBABILITIES)))
    below = min(int(place), len(PROBABILITIES) - 2)
    return fits.quantiles[:, below] + (place - below) * (
        fits.quantiles[:, below + 1] - fits.quantiles[:, below]
    )


@np.errstate(invalid="ignore", divide="ignore")
def parameter_pvalues(fits: PanelFit) -> np.ndarray:
    """The alpha at which the interval reaches zero. A posterior's is never below 0.001."""
    if (
        not fits.has_posterior
    ):  # SciPy's is quicker, but takes longer to import than a cached fit does to run.
        return np.vectorize(math.erfc, [float])(np.abs(fits.vector / fits.se) / math.sqrt(2))
    low, high = fits.quantiles[:, :-1], fits.quantiles[:, 1:]
    negative = np.where(high < 0, 1, np.where(low < 0, low / (low - high), 0))
    below = PROBABILITIES[0] + np.einsum("q,sqp->sp", np.diff(PROBABILITIES), negative)
    return 2 * np.minimum(below, 1 - below) + 0 * fits.se
