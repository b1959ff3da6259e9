"""Look at the series themselves for what misleads a stationary fit: one huge value, or a straight line."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from jaxfi.fitting.differences_and_gaps import interpolate
from jaxfi.fitting.panel import Panel, make_panel

_VALUES_AT_ONCE = 2**18
_FEWEST_DEVIATIONS = 5
_MOST_REMOVED = 3


def _blocks(panel: Panel, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Places in `rows`, and those series, which have one length, with straight lines across their gaps."""
    lengths = panel.lengths[rows]
    for length in np.unique(lengths[lengths > _FEWEST_DEVIATIONS]):
        same, step = np.flatnonzero(lengths == length), max(1, _VALUES_AT_ONCE // length)
        for places in np.split(same, range(step, len(same), step)):
            y = panel.series(rows[places])
            if panel.missing[rows[places]].any():
                interpolate(y, np.isnan(y))
            yield places, y


@np.errstate(all="ignore")
def trend_shares(panel: Panel, rows: np.ndarray) -> np.ndarray:
    """The share of each series' variance that a straight line explains."""
    shares = np.zeros(len(rows))
    for places, y in _blocks(panel, rows):
        time = np.arange(y.shape[1]) - (y.shape[1] - 1) / 2
        y -= y.mean(axis=1, keepdims=True)
        shares[places] = np.vecdot(y, time) ** 2 / (np.vecdot(y, y) * (time @ time))
    return shares


@np.errstate(all="ignore")
def find_outliers(panel: Panel, rows: np.ndarray) -> np.ndarray:
    """For each series, the position of a value that outweighs all the others together, or -1."""
    positions = np.full(len(rows), -1)
    for places, y in _blocks(panel, rows):
        steps = np.diff(y)
        # A value makes two steps at most, so this spares nearly every series a closer look.
        suspect = 4 * np.maximum(steps.max(axis=1), -steps.min(axis=1)) ** 2 > np.vecdot(steps, steps)
        for place, series in zip(places[suspect], y[suspect], strict=True):
            exog = panel.take(rows[[place]])[1][0]
            if (position := _outlier(series, exog)) >= 0:
                positions[place] = panel.first[rows[place]] + position
    return positions


def _outlier(y: np.ndarray, exog: np.ndarray) -> int:
    """Judged by the steps, which are stationary whether or not the series is, less what the regressors explain."""
    steps, design = np.diff(y), np.diff(np.nan_to_num(exog, posinf=0, neginf=0)).T
    if len(steps) <= _FEWEST_DEVIATIONS or not np.isfinite(steps @ steps):
        return -1
    steps = steps - design @ np.linalg.lstsq(design, steps)[0]
    steps -= np.median(steps)
    removed = np.r_[steps[0] ** 2, np.diff(steps) ** 2 / 2, steps[-1] ** 2]
    position = int(np.argmax(removed))
    rest = steps @ steps - removed[position]
    beyond_rounding = removed[position] > (1e-12 * np.abs(y).max()) ** 2
    return (
        position
        if beyond_rounding and removed[position] > rest * max(1, _FEWEST_DEVIATIONS**2 / len(steps))
        else -1
    )


@np.errstate(all="ignore")
def without_outliers(panel: Panel, rows: np.ndarray) -> Panel:
    """The same panel but that these rows are cleaned, and the others empty. An outlier at an end is cut off."""
    values, regressors = [np.empty(0)] * len(panel), [np.empty((0, 0))] * len(panel)
    for row in rows:
        (y,), (exog,) = panel.take(np.array([row]))
        for _ in range(_MOST_REMOVED):
            present = np.flatnonzero(~np.isnan(y))
            if (found := _outlier(y[present], exog[:, present])) < 0:
                break
            inside = 0 < found < len(present) - 1
            y[present[found]] = (y[present[found - 1]] + y[present[found + 1]]) / 2 if inside else np.nan
        values[row], regressors[row] = y, exog
    return dataclasses.replace(make_panel(values), exog=regressors)
