"""The rule behind diff="auto".

The exact likelihood falls to -inf at d = 1/2, so a nonstationary series gives d just below 1/2, or an
AR root near 1, with a small standard error. Such a fit is repeated on differences, where the
fractional part reaches down to -1, and the new fit is kept if it is nonstationary itself. A root that
is merely high may be imitating a nonstationary d too, and there the likelihoods decide.
"""

from typing import Any

import numpy as np

from jaxfi.estimation.twin_modes import NEAR_ONE, has_root_above, is_twin
from jaxfi.fitting.panel_fit import PanelFit
from jaxfi.fitting.preparation import Job
from jaxfi.parts.structure import Structure

HIGH_ROOT = 0.9
_DRIFT_GAIN = 0.5
"""What a needless drift adds to a log-likelihood, on average."""


def near_one_half(structure: Structure, fits: PanelFit) -> np.ndarray:
    """Whether the fractional d is above 1/2 or within two standard errors of it."""
    d, se = fits.vector[:, structure.d_index] - fits.diff, fits.se[:, structure.d_index]
    return d + 2 * np.where(np.isnan(se), 0.02, se) > 0.5


def needs_differencing(job: Job, fits: PanelFit) -> np.ndarray:
    """Whether the differences are worth fitting."""
    comparable = _exact_loglik(job, fits) is not None
    return _looks_nonstationary(job.spec, fits) | (comparable & _has_spare_root(job.spec, fits, HIGH_ROOT))


def prefers_differences(job: Job, before: PanelFit, after: PanelFit) -> np.ndarray:
    """An MA root near 1 undoes the difference, so it counts as one unit of d less."""
    spec, levels, differences = job.spec, _exact_loglik(job, before), _exact_loglik(job, after)
    nonstationary = (
        after.vector[:, spec.d_index] - has_root_above(spec, after.vector, "ma") >= after.diff - 0.5
    )
    if levels is None:
        return nonstationary
    # The likelihood of the differences is that of the levels with the constant integrated out.
    with np.errstate(invalid="ignore", divide="ignore"):
        gain = differences - levels - np.log(2 * np.pi * before.cov[:, 0, 0]) / 2
    return nonstationary & (_looks_nonstationary(spec, before) | (gain > _DRIFT_GAIN))


def _has_spare_root(structure: Structure, fits: PanelFit, threshold: float) -> np.ndarray:
    """A twin's root is not spare: even counted as a unit of d, it leaves the series stationary."""
    twin = is_twin(structure, fits.fractional(structure.d_index))
    return has_root_above(structure, fits.vector, "ar", threshold) & ~twin


def _looks_nonstationary(structure: Structure, fits: PanelFit) -> np.ndarray:
    return near_one_half(structure, fits) | _has_spare_root(structure, fits, NEAR_ONE)


def _exact_loglik(job: Job, fits: PanelFit) -> Any:
    """None if likelihoods cannot be compared across differences."""
    with np.errstate(invalid="ignore", divide="ignore"):
        excess = job.options.estimator.excess(job.spec, fits.vector, fits.cov)
    comparable = excess is not None and job.spec.gaussian and job.spec.mean.trend in ("c", "ct")
    return fits.loglik - excess if comparable else None
