"""Find the outliers of a trend's series before it is fitted."""

import dataclasses

import numpy as np
import pandas as pd

from jaxfi.data.trend_series import TrendSeries, check_terms

_NEIGHBOURS, _FEWEST_NEIGHBOURS = 15, 3
"""The values on each side of a running median. More would steady it, but follow the noise less closely."""
_DEVIATIONS = 4.0
"""An outlier is so many standard deviations from both medians. Normal noise is, about once in 30,000 values."""
_MOST_ROUNDS = 4


def with_outliers(series: TrendSeries) -> TrendSeries:
    """The series with its outliers listed in its terms, if they ask for that."""
    if not series.terms.screens:
        return series
    y, design = series.y.to_numpy(), np.column_stack([np.ones(len(series.y)), series.regressors])
    usable = np.isfinite(y) & np.isfinite(design).all(axis=1)
    found = np.zeros(len(y), bool)
    for _ in range(_MOST_ROUNDS):  # A wild value bends the least-squares fit, and so hides milder ones.
        kept = usable & ~found
        residuals = np.where(usable, y - design @ np.linalg.lstsq(design[kept], y[kept])[0], np.nan)
        found, before = _far_from_both_sides(residuals, kept, series.errors), found
        if (found == before).all():
            break
    outliers = tuple(zip(np.flatnonzero(found).tolist(), y[found].tolist(), strict=True))
    return check_terms(series.with_terms(dataclasses.replace(series.terms, outliers=outliers)))


def _far_from_both_sides(residuals: np.ndarray, kept: np.ndarray, errors: pd.Series | None) -> np.ndarray:
    """True at values far above or below both neighbouring medians, which an offset or a slope does not cause."""
    rows = np.flatnonzero(kept)
    if len(rows) < _NEIGHBOURS:
        return np.zeros(len(kept), bool)
    window, others = round(_NEIGHBOURS * np.median(np.diff(rows))), pd.Series(residuals).where(kept)
    past, future = (
        side.rolling(window, _FEWEST_NEIGHBOURS).median().shift().sort_index().to_numpy()
        for side in (others, others[::-1])
    )
    sides = residuals - np.array([past, future])
    sizes = np.abs(sides[np.isfinite(sides)])
    if not sizes.any():
        return np.zeros(len(kept), bool)
    # Coarsely rounded data may have a median deviation of zero, so the upper quartile measures the spread.
    variance = (np.quantile(sizes, 0.75) / 1.1503 or sizes.mean()) ** 2
    if errors is not None:
        variance = variance + np.maximum(errors**2 - (errors**2).median(), 0).to_numpy()
    return np.fmax(np.fmin(*sides), -np.fmax(*sides)) > _DEVIATIONS * np.sqrt(variance)
