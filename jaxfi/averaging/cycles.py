"""Tell a season from a cycle like the sunspots', whose swings have a usual length but keep no phase."""

import numpy as np

_SIGNIFICANCE = 0.01
_FADED = 0.01


def is_a_cycle(y: np.ndarray, exog: np.ndarray, period: int) -> bool:
    """Whether an AR(2)'s swings fade within half the series, and an F test finds no use for seasonal dummies."""
    from scipy.special import fdtrc

    times = np.arange(2, len(y))
    table = np.vstack([y[2:], y[1:-1], y[:-2], exog[:, 2:], exog[:, 1:-1], exog[:, :-2], times])
    complete = ~np.isnan(table).any(axis=0)
    table, places = table[:, complete], times[complete] % period
    if (freedom := len(places) - (len(table) - 1) - period) < period:
        return False
    units = np.r_[[np.ptp(table[:3])] * 3, np.ptp(table[3:], axis=1)]
    table = (table - table.mean(axis=1, keepdims=True)) / np.where(units, units, 1)[:, None]
    means = np.array([np.bincount(places, row)[places] for row in table]) / np.bincount(places)[places]
    (ar1, ar2, *_), without = _least_squares(table)
    # A clean season is nearly an AR(2) too, but its roots, of size √-ar2, are on the unit circle.
    if ar1**2 + 4 * ar2 >= 0 or np.log(-ar2) * len(y) / 4 > np.log(_FADED):
        return False
    with_dummies = max(_least_squares(table - means)[1], np.finfo(float).eps)
    statistic = max(without / with_dummies - 1, 0) * freedom / (period - 1)
    return bool(fdtrc(period - 1, freedom, statistic) > _SIGNIFICANCE)


def _least_squares(table: np.ndarray) -> tuple[np.ndarray, float]:
    """Of the first row on the others: the coefficients and the sum of squares."""
    coefficients = np.linalg.lstsq(table[1:].T, table[0])[0]
    return coefficients, float(np.sum((table[0] - coefficients @ table[1:]) ** 2))
