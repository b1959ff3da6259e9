"""Fit a mean with a `Curve` by Gauss and Newton's method.

The curve is replaced by its tangent, so that its derivatives are regressors and their coefficients are the step. Each
step is then an ordinary fit, with any method, gaps and errors. Where the step is zero, so is the likelihood's gradient.
"""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.samples.preparation import Job
from jaxfi.parts.part import starts_of
from jaxfi.runtime.progress import ProgressBar

_MOST_STEPS, _LEAST_SHARE = 60, 1e-3
"""A search that needs more steps, or can take no more of one, is on a ridge and has not converged."""
_SETTLED, _SETTLED_AT_KINKS = 1e-8, 1e-2
"""The square of a step's length in standard errors. Each is a little above what the inner fit's own error allows."""


def fit_with_curve(
    job: Job, rows: np.ndarray, fit_linear: Callable[[Job], PanelFit], bar: ProgressBar | None
) -> PanelFit:
    """`fit_linear` fits every row of a job whose mean is linear."""
    places, limits = job.spec.curve_places, _limits(job)
    starts, refusals = (
        zip(*(_least_squares(job, row) for row in rows.tolist()), strict=True) if len(rows) else ((), ())
    )
    values = np.reshape(starts, (len(rows), limits.shape[1]))
    frozen, shares = np.zeros(values.shape, bool), np.ones(len(rows))
    fits = fit_linear(_linearized(job, rows, values, frozen))
    for place, refusal in enumerate(refusals):
        fits.failure[place] = refusal or _explained(fits.failure[place], job, values[place])
    tolerance = _SETTLED if job.spec.is_smooth else _SETTLED_AT_KINKS
    for _ in range(_MOST_STEPS):
        unsettled = (fits.failure == "") & (_step_sizes(fits, places) > tolerance) & (shares > _LEAST_SHARE)
        if not len(going := np.flatnonzero(unsettled)):
            break
        old = fits.take(going)
        there, pressed = _stepped(values[going], old.vector[:, places], shares[going], limits)
        new = fit_linear(_linearized(job, rows[going], there, frozen[going] | pressed))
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


def _limits(job: Job) -> np.ndarray:
    assert job.spec.mean.curve
    return np.reshape([(one.low, one.high) for _, one in job.spec.mean.curve.parameters], (-1, 2)).T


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
    steps, correlations = (
        np.nan_to_num(fits.vector[:, places] / units),
        np.nan_to_num(cov / units[:, None] / units[..., None]),
    )
    sizes = np.einsum("ri,rij,rj->r", steps, np.linalg.pinv(correlations, hermitian=True), steps)
    return np.where(np.isfinite(cov).all(axis=(1, 2)), sizes, np.inf)


def _linearized(job: Job, rows: np.ndarray, values: np.ndarray, frozen: np.ndarray) -> Job:
    """These series less their curves, with the curves' derivatives after their own regressors."""
    spec, panel, curve, k = job.spec, job.panel, job.spec.mean.curve, len(job.spec.mean.exog_names)
    assert curve
    first, stop = panel.first[rows], panel.stop[rows]
    means, slopes = curve.tangents(values, panel.first_times(rows) - first, int(stop.max(initial=1)))
    slopes = np.where((frozen | ~spec.free[spec.curve_places])[..., None], 0, slopes)
    series, exog = [], []
    for row, n, mean, own in zip(rows, stop, means, slopes, strict=True):
        series.append(
            panel.values[row][:n] - np.nan_to_num(mean[:n], nan=np.inf, posinf=np.inf, neginf=np.inf)
        )
        exog.append(np.insert(np.asarray(panel.exog[row][:, :n], float), [k] * len(own), own[:, :n], axis=0))
    mean = dataclasses.replace(spec.mean, exog_names=(*spec.mean.exog_names, *curve.names), curve=None)
    held = {name: 0.0 for name in curve.names if name in spec.fixed}
    settings: list[Any] = [np.array(part[rows]) for part in job.settings]
    settings[0][:, spec.curve_places] *= 0
    linear = dataclasses.replace(spec, mean=mean, fixed=spec.fixed | held)
    return Job(
        linear,
        job.options,
        Panel(series, exog, first, stop, panel.missing[rows]),
        type(job.settings)(*settings),
    )


def _least_squares(job: Job, row: int) -> tuple[np.ndarray, str]:
    """A start for the curve's values, as if the errors were white; and why there is none, or an empty string."""
    from scipy.optimize import least_squares

    spec, curve, places, rows = job.spec, job.spec.mean.curve, job.spec.curve_places, np.array([row])
    assert curve
    values, free = np.array(starts_of(curve.blocks), float), spec.free[places]
    for given in (job.settings.start[row, places], job.settings.fixed[row, places]):
        values = np.where(np.isnan(given), values, given)
    (y,), (exog,) = job.panel.take(rows)
    powers = np.linspace(0, 1, len(y)) ** np.arange(spec.mean.trend_terms)[:, None]
    design, seen = np.vstack([powers, exog[: len(spec.mean.exog_names)]]), ~np.isnan(y)
    if seen.sum() <= spec.mean_size or not (
        np.isfinite(design[:, seen]).all() and np.isfinite(y[seen]).all()
    ):
        return values, ""  # The fit itself says what is wrong.

    def tangent(moving: np.ndarray) -> np.ndarray:
        values[free] = moving
        mean, slopes = curve.tangents(values[None], job.panel.first_times(rows), len(y))
        return np.vstack([mean - y, slopes[0, free]])[:, seen]

    if not np.isfinite(at_start := tangent(values[free])).all():
        return (
            values,
            f"The curve or its derivative is not finite at every time for {_shown(job, values)}. Change the starts.",
        )
    is_level = (np.ptp(at_start[1:], axis=1) == 0) & (at_start[1:, 0] != 0)
    if spec.mean.trend_terms and spec.free[0] and is_level.any():
        name = np.array(curve.names)[free][is_level][0]
        return (
            values,
            f"The curve's parameter {name!s} only sets its level, as the constant does. Use trend='n'.",
        )
    if free.any():
        linear, size = design[:, seen], np.std(y[seen]) or 1.0
        inverse = np.linalg.pinv(linear)

        def projected(moving: np.ndarray) -> np.ndarray:
            found = tangent(moving) / size
            return found - found @ inverse @ linear

        def residuals(moving: np.ndarray) -> np.ndarray:
            return projected(moving)[0]

        def slopes(moving: np.ndarray) -> np.ndarray:
            return np.nan_to_num(projected(moving)[1:].T)

        # Steps that are sized by the starts stay near them, and those sized by the slopes go far. Either may end lower.
        start, limits = values[free], _limits(job)[:, free]
        ends = [
            least_squares(residuals, start, slopes, limits, x_scale=scale)
            for scale in (np.where(start, abs(start), 1), "jac")
        ]
        values[free] = ends[int(ends[1].cost < (1 - 1e-6) * ends[0].cost)].x
    return values, ""


def _shown(job: Job, values: np.ndarray) -> str:
    names = job.spec.names(0)[job.spec.curve_places]
    return ", ".join(f"{name}={value:.6g}" for name, value in zip(names, values, strict=True))


def _explained(reason: str, job: Job, values: np.ndarray) -> str:
    """A failure that names one of the curve's derivatives as a regressor, in the curve's own terms."""
    if not any(repr(name) in reason for name in job.spec.names(0)[job.spec.curve_places]):
        return reason
    return (
        f"The data cannot tell the curve's parameters apart, from each other or from the linear terms, at "
        f"{_shown(job, values)}. Give nearer starts or narrower limits, hold one with fixed=, or use trend='n'."
    )
