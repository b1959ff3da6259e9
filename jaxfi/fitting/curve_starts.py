"""A start for a `Curve`: least squares from the user's values, as if the errors were white."""

from collections.abc import Callable

import numpy as np

from jaxfi.fitting.samples.preparation import Job
from jaxfi.parts.curve import Curve
from jaxfi.parts.part import starts_of

_NO_EFFECT = 1e-12
"""What doubling a value must add to the curve, in standard deviations of the series, to be more than rounding."""


def least_squares_start(job: Job, curve: Curve, row: int) -> tuple[np.ndarray, str]:
    """The curve's values for one series; and why it cannot be fitted, or an empty string."""
    spec, places, rows = job.spec, job.spec.curve_places, np.array([row])
    values, free = np.array(starts_of(curve.blocks), float), spec.free[places]
    for given in (job.settings.start[row, places], job.settings.fixed[row, places]):
        values = np.where(np.isnan(given), values, given)
    (y,), (exog,) = job.panel.take(rows)
    powers, seen = np.linspace(0, 1, len(y)) ** np.arange(spec.mean.trend_terms)[:, None], ~np.isnan(y)
    linear = np.vstack([powers, exog[: len(spec.mean.exog_names)]])[:, seen]
    if seen.sum() <= spec.mean_size or not np.isfinite(np.vstack([linear, y[seen]])).all():
        return values, ""  # The fit itself says what is wrong.

    def tangent(moving: np.ndarray) -> np.ndarray:
        """A row of residuals, and one of their derivatives for each free value."""
        values[free] = moving
        mean, slopes = curve.tangents(values[None], job.panel.first[rows] + 1 + spec.mean.elapsed, len(y))
        return np.vstack([mean - y, slopes[0, free]])[:, seen] / (np.std(y[seen]) or 1.0)

    if not np.isfinite(at_start := tangent(values[free])).all():
        fault = f"The curve or its derivative is not finite at every time for {curve.shown(values)}."
        return values, f"{fault} Change the starts."
    is_level = (np.ptp(at_start[1:], axis=1) == 0) & (at_start[1:, 0] != 0)
    if spec.mean.trend_terms and spec.free[0] and is_level.any():
        fault = f"The curve's parameter {np.array(curve.names)[free][is_level][0]} only sets its level"
        return values, f"{fault}, as the constant does. Use trend='n'."
    if free.any():
        values[free] = _least_squares(tangent, linear, values[free], curve.limits[:, free])
    effects = np.abs(tangent(values[free])[1:]).max(axis=1) * np.maximum(np.abs(values[free]), 1)
    if (is_idle := effects < _NO_EFFECT).any():
        fault = f"At {curve.shown(values)} the curve does not change with {np.array(curve.names)[free][is_idle][0]}."
        return values, (
            f"{fault} Its t counts rows, from 1 to {job.panel.stop[row]}, and is no date. Give starts on that scale, "
            "write a step as a steep sigmoid, or hold the value with fixed=."
        )
    return values, ""


def _least_squares(
    tangent: Callable, linear: np.ndarray, start: np.ndarray, limits: np.ndarray
) -> np.ndarray:
    """The best values, with the `linear` terms projected out."""
    from scipy.optimize import least_squares

    inverse = np.linalg.pinv(linear)

    def residuals(moving: np.ndarray) -> np.ndarray:
        found = tangent(moving)[0]
        return found - found @ inverse @ linear

    def slopes(moving: np.ndarray) -> np.ndarray:
        found = np.nan_to_num(tangent(moving)[1:])
        return (found - found @ inverse @ linear).T

    # Steps that are sized by the starts stay near them, and those sized by the slopes go far. Either may end lower.
    scales = np.where(start, abs(start), 1), "jac"
    near, far = (least_squares(residuals, start, slopes, limits, x_scale=scale) for scale in scales)
    return far.x if far.cost < (1 - 1e-6) * near.cost else near.x
