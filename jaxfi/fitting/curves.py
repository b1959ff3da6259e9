"""Fit a mean with a `Curve` by Gauss and Newton's method.

The curve is replaced by its tangent, so that its derivatives are regressors and their coefficients are the step. Each
step is then an ordinary fit, with any method, gaps and errors. Where the step is zero, so is the likelihood's gradient.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxfi.estimation.problem import Settings
from jaxfi.fitting.curve_starts import least_squares_start
from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.samples.preparation import Job
from jaxfi.parts.curve import Curve
from jaxfi.runtime.progress import ProgressBar

_MOST_STEPS, _LEAST_SHARE = 60, 1e-3
"""A search that needs more steps, or can take no more of one, is on a ridge and has not converged."""
_SETTLED, _SETTLED_AT_KINKS = 1e-8, 1e-2
"""The square of a step's length in standard errors. Each is a little above what the inner fit's own error allows."""


def fit_with_curve(
    job: Job, curve: Curve, rows: np.ndarray, fit_linear: Callable[[Job], PanelFit], bar: ProgressBar | None
) -> PanelFit:
    """Fit these rows of the panel. `fit_linear` fits every row of a job whose mean is linear."""
    places, limits = job.spec.curve_places, curve.limits
    started = [least_squares_start(job, curve, row) for row in rows.tolist()]
    values = np.reshape([start for start, _ in started], (len(rows), len(curve.names)))
    frozen, shares = np.zeros(values.shape, bool), np.ones(len(rows))
    fits = fit_linear(_linearized(job, curve, rows, values, frozen))
    for place, (start, refusal) in enumerate(started):
        fits.failure[place] = refusal or _explained(fits.failure[place], curve, start)
    tolerance = _SETTLED if job.spec.is_smooth else _SETTLED_AT_KINKS
    for _ in range(_MOST_STEPS):
        unsettled = (fits.failure == "") & (_step_sizes(fits, places) > tolerance) & (shares > _LEAST_SHARE)
        if not len(going := np.flatnonzero(unsettled)):
            break
        old = fits.take(going)
        there, pressed = _stepped(values[going], old.vector[:, places], shares[going], limits)
        new = fit_linear(_linearized(job, curve, rows[going], there, frozen[going] | pressed))
        better = (new.failure == "") & (pressed.any(axis=1) | _is_progress(old, new, places))
        shares[going] = _next_shares(shares[going], old, new, places, better)
        values[going[better]], frozen[going[better]] = there[better], (frozen[going] | pressed)[better]
        fits.put(going[better], new.take(better))
    if bar is not None:
        bar.update(len(rows))
    fits.converged[:] &= (_step_sizes(fits, places) <= tolerance) & (fits.failure == "")
    fits.vector[:, places] = (values + fits.vector[:, places] * fits.converged[:, None]).clip(*limits)
    fits.vector[fits.failure != ""] = np.nan
    fits.mode_vectors[..., places] += values[:, None]
    fits.draws[..., places], fits.quantiles[..., places] = values[:, None], values[:, None]
    fits.boundary[:, places], fits.estimated[:] = frozen, fits.estimated + frozen.sum(axis=1)
    fits.time_regressor[fits.time_regressor >= len(job.spec.mean.exog_names)] = -1
    return fits


@np.errstate(all="ignore")
def _stepped(
    values: np.ndarray, steps: np.ndarray, shares: np.ndarray, limits: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The next values, short of the limits; and those that press on one, which stay there while the rest wait."""
    ahead = np.where(steps < 0, *limits)
    room = np.where(steps != 0, (ahead - values) / steps, np.inf)
    pressed = room < _LEAST_SHARE
    shares = np.minimum(shares, room.min(axis=1, initial=1)) * ~pressed.any(axis=1)
    return np.where(pressed, ahead, values + shares[:, None] * steps).clip(*limits), pressed


@np.errstate(all="ignore")
def _is_progress(old: PanelFit, new: PanelFit, places: slice) -> np.ndarray:
    """Whether the curve's own likelihood is higher, or about as high with a shorter step to go.

    A restricted likelihood also moves a little with the curve's derivatives, so it need not rise at the last steps.
    """
    before, after = _step_sizes(old, places), _step_sizes(new, places)
    gain = new.loglik - old.loglik + old.nobs / 2 * np.log((old.nobs + before) / (old.nobs + after))
    return (gain > 0) | ((after < before) & (gain > -1))


@np.errstate(all="ignore")
def _next_shares(
    shares: np.ndarray, old: PanelFit, new: PanelFit, places: slice, better: np.ndarray
) -> np.ndarray:
    """How much of the next step to take. The secant rule damps steps that overshoot, as those of a sharp curve do."""
    before, after = (np.nan_to_num(fits.vector[:, places] / old.se[:, places]) for fits in (old, new))
    secant = shares * np.vecdot(before, before) / np.vecdot(before, before - after)
    return np.where(better, np.where(secant > 0, secant, 1).clip(0.05, 1), shares / 2)


def _step_sizes(fits: PanelFit, places: slice) -> np.ndarray:
    """The Wald statistic of each step's being zero. It is infinite where there is no covariance."""
    cov = fits.cov[:, places, places]
    units = np.nan_to_num(fits.se[:, places], nan=np.inf)
    steps = np.nan_to_num(fits.vector[:, places] / units)
    correlations = np.nan_to_num(cov / units[:, None] / units[..., None])
    sizes = np.einsum("ri,rij,rj->r", steps, np.linalg.pinv(correlations, hermitian=True), steps)
    return np.where(np.isfinite(cov).all(axis=(1, 2)), sizes, np.inf)


def _linearized(job: Job, curve: Curve, rows: np.ndarray, values: np.ndarray, frozen: np.ndarray) -> Job:
    """These series less their curves, with the curves' derivatives after their own regressors."""
    spec, panel, k = job.spec, job.panel, len(job.spec.mean.exog_names)
    first, stop = panel.first[rows], panel.stop[rows]
    means, slopes = curve.tangents(
        values, np.full(len(rows), 1 + spec.mean.elapsed), int(stop.max(initial=1))
    )
    slopes = np.where((frozen | ~spec.free[spec.curve_places])[..., None], 0, slopes)
    means, series, exog = np.where(np.isfinite(means), means, np.inf), [], []
    for row, n, mean, own in zip(rows, stop, means, slopes, strict=True):
        series.append(panel.values[row][:n] - mean[:n])
        exog.append(np.insert(np.asarray(panel.exog[row][:, :n], float), [k] * len(own), own[:, :n], axis=0))
    mean = dataclasses.replace(spec.mean, exog_names=(*spec.mean.exog_names, *curve.names), curve=None)
    held = {name: 0.0 for name in curve.names if name in spec.fixed}
    settings: list[Any] = [np.array(part[rows]) for part in job.settings]
    settings[0][:, spec.curve_places] *= 0
    linear = dataclasses.replace(spec, mean=mean, fixed=spec.fixed | held)
    return Job(
        linear,
        job.options,
        Panel(series, exog, first, stop, panel.missing[rows], panel.errors_of(rows)),
        Settings(*settings),
        holds_drift=job.holds_drift,
    )


def _explained(reason: str, curve: Curve, values: np.ndarray) -> str:
    """A failure that names one of the curve's derivatives as a regressor, in the curve's own terms."""
    if not any(repr(name) in reason for name in curve.names):
        return reason
    return (
        "The data cannot tell the curve's parameters apart, from each other or from the linear terms, at "
        f"{curve.shown(values)}. Give nearer starts or narrower limits, hold one with fixed=, or use trend='n'."
    )
