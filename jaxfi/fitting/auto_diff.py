"""The rule behind diff="auto".

The exact likelihood falls to -inf at d = 1/2, so a nonstationary series gives d just below 1/2, or an
AR root near 1, with a small standard error. Such a fit is repeated on differences, where the
fractional part reaches down to -1, and the new fit is kept if it is nonstationary itself, or if its drift
is beyond doubt. A root that is merely high may be imitating a nonstationary d too, and there the
likelihoods decide. A series that was differenced but may yet be stationary keeps its drift only if that is beyond
doubt.
"""

import numpy as np

from jaxfi.estimation.twin_modes import HIGH_ROOT, NEAR_ONE, has_root_above
from jaxfi.fitting.panels.outliers_and_trends import trend_shares
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.samples.preparation import Job
from jaxfi.fitting.specification import Specification
from jaxfi.parts.structure import Structure

_DRIFT_GAIN = 0.5
"""What a needless drift adds to a log-likelihood, on average."""
_PLAIN_DRIFT = 10.83
"""The χ² critical value at 0.1%. Long memory imitates trends, and a false one is extrapolated for ever."""
VISIBLE_TREND = 0.25


def near_one_half(structure: Structure, fits: PanelFit) -> np.ndarray:
    """Whether the fractional d is above 1/2 or within two standard errors of it."""
    d, se = fits.fractional_memory(structure), fits.se_of_sum(structure.at_zero)
    return d + 2 * np.where(np.isnan(se), 0.02, se) > 0.5


def needs_differencing(job: Job, fits: PanelFit, rows: np.ndarray) -> np.ndarray:
    """Whether the differences of these rows of the panel are worth fitting."""
    comparable = _exact_loglik(job, fits) is not None
    needed = _looks_nonstationary(job, fits) | (comparable & _has_spare_root(job, fits, HIGH_ROOT))
    unasked = ~needed & _gains_drift(job, fits) & (fits.failure == "")
    return needed | (unasked & (trend_shares(job.panel, rows) > VISIBLE_TREND)) if unasked.any() else needed


@np.errstate(invalid="ignore", divide="ignore")
def prefers_differences(job: Job, before: PanelFit, after: PanelFit) -> np.ndarray:
    """An MA root near 1 undoes the difference, so it counts as one unit of d less."""
    spec, levels, differences = job.spec, _exact_loglik(job, before), _exact_loglik(job, after)
    nonstationary = (
        spec.memory_at_zero(after.vector) - has_root_above(spec, after.vector, "ma") >= after.diff - 0.5
    )
    has_drift = _gains_drift(job, before) & (after.estimated >= before.estimated)
    plain_trend = has_drift & (after.vector[:, 0] ** 2 > _PLAIN_DRIFT * after.cov[:, 0, 0])
    if levels is None:
        return (nonstationary & _looks_nonstationary(job, before)) | plain_trend
    # The likelihood of the differences is that of the levels with the constant integrated out.
    variance = before.cov[:, 0, 0]
    if spec.mean.trend == "ct" and spec.free[1]:
        given_slope = variance - before.cov[:, 0, 1] ** 2 / before.cov[:, 1, 1]
        variance = np.where(before.diff + spec.lost(0), variance, given_slope)
    gain = differences - levels - np.log(2 * np.pi * np.where(variance > 0, variance, np.nan)) / 2
    likelier = _looks_nonstationary(job, before) | (gain > _DRIFT_GAIN * has_drift)
    return (nonstationary & likelier) | (plain_trend & (2 * gain > _PLAIN_DRIFT))


@np.errstate(invalid="ignore", divide="ignore")
def scores_of_added_drifts(spec: Specification, fits: PanelFit) -> np.ndarray:
    """|z| of each drift that diff="auto" brought into a model with no trend; NaN where it brought none."""
    is_added = (fits.diff == 1) & (
        spec.chooses_diff and spec.mean.trend in ("c", "mean") and not spec.lost(0)
    )
    return np.where(is_added, np.abs(fits.vector[:, 0]) / fits.se[:, 0], np.nan)


def has_needless_drift(spec: Specification, fits: PanelFit) -> np.ndarray:
    """Whether d is within two standard errors of a stationary one, at which a drift this faint would not be kept."""
    if not (is_faint := scores_of_added_drifts(spec, fits) ** 2 < _PLAIN_DRIFT).any():
        return is_faint
    return is_faint & (spec.memory_at_zero(fits.vector) - 2 * fits.se_of_sum(spec.at_zero) < 0.5)


def holds_drift(spec: Specification, fits: PanelFit) -> np.ndarray:
    """Whether each fit of first differences has left its free drift at zero."""
    is_free = spec.mean.trend_terms == 1 and spec.free[0]
    return (fits.diff == 1) & is_free & (fits.vector[:, 0] == 0) & ~(fits.cov[:, 0, 0] > 0)


def _gains_drift(job: Job, fits: PanelFit) -> np.ndarray:
    """Whether one more difference gives the model a linear trend that it does not have."""
    return (fits.diff + job.spec.lost(0) == 0) & (job.spec.mean.trend_terms == 1)


def _has_spare_root(job: Job, fits: PanelFit, threshold: float) -> np.ndarray:
    """Whether a high AR root, counted as one more unit of d, would make the series nonstationary.

    A root that an MA root cancels does not count, since together they lower the spectrum at frequency zero.
    """
    fractional = fits.fractional_memory(job.spec)
    ar, ma = (1 - job.spec.polynomial(fits.vector, name).sum(axis=1) for name in ("ar", "ma"))
    return has_root_above(job.spec, fits.vector, "ar", threshold) & (fractional >= -0.5) & (ma > ar)


def _looks_nonstationary(job: Job, fits: PanelFit) -> np.ndarray:
    method = job.options.estimator
    if method.spectral and job.spec.family.is_sum:  # Differenced noise leaks into the lowest frequencies.
        return fits.fractional_memory(job.spec) > method.reliable_d
    return near_one_half(job.spec, fits) | _has_spare_root(job, fits, NEAR_ONE)


def _exact_loglik(job: Job, fits: PanelFit) -> np.ndarray | None:
    """Each fit's exact log-likelihood; None if likelihoods cannot be compared across differences."""
    with np.errstate(invalid="ignore", divide="ignore"):
        excess = job.options.estimator.excess(job.spec, fits.vector, fits.cov)
    comparable = excess is not None and job.spec.gaussian and job.spec.mean.trend in ("c", "ct")
    return fits.loglik - excess if comparable else None
