"""Look at the series themselves for what misleads a stationary fit: one huge value, a line or a step."""

from typing import Any

import numpy as np

from jaxfi.estimation.sample import largest_size
from jaxfi.fitting.panels.differences_and_gaps import interpolate
from jaxfi.fitting.panels.panel import MappedRows, Panel, blocks_of, extent_of

_FEWEST_DEVIATIONS = 5
_MOST_REMOVED = 3
_NEARLY_STRAIGHT = 0.9
_MOST_KINKS, _SHORTEST_STEP = 8, 4


@np.errstate(all="ignore")
def _share_of_line(x: np.ndarray) -> np.ndarray:
    """The R² of a straight line along the last axis. Gaps are interpolated."""
    flat, n = x.reshape(-1, x.shape[-1]), x.shape[-1]
    if np.isnan(means := flat.mean(axis=1, keepdims=True)).any():
        flat = flat.copy()
        interpolate(flat, np.isnan(flat) & ~np.isnan(flat).all(axis=1, keepdims=True))
        means = flat.mean(axis=1, keepdims=True)
    time, level = np.arange(n) - (n - 1) / 2, n * means[:, 0] ** 2
    squares = np.vecdot(flat, flat) - level
    if not (squares > 1e-6 * level).all():  # Centring first is slower, but keeps the digits.
        flat = flat - means
        squares = np.vecdot(flat, flat)
    return (np.vecdot(flat, time) ** 2 / (squares * (time @ time))).reshape(x.shape[:-1])


def trend_shares(panel: Panel, rows: np.ndarray) -> np.ndarray:
    """The share of each series' variance that a straight line explains."""
    shares = np.zeros(len(rows))
    for places in blocks_of(panel.lengths[rows], _FEWEST_DEVIATIONS):
        shares[places] = _share_of_line(panel.series(rows[places]))
    return shares


def find_time_regressors(panel: Panel, rows: np.ndarray, count: int) -> np.ndarray:
    """For each series, the first of its leading `count` regressors that is nearly a straight line, or -1."""
    found = np.full(len(rows), -1)
    if count:
        for places in blocks_of(panel.lengths[rows], _FEWEST_DEVIATIONS):
            straight = _share_of_line(panel.regressors(rows[places])[:, :count]) > _NEARLY_STRAIGHT
            found[places] = np.where(straight.any(axis=1), straight.argmax(axis=1), -1)
    return found


@np.errstate(all="ignore")
def find_outliers(panel: Panel, rows: np.ndarray) -> np.ndarray:
    """For each series, the position of a value or a jump that outweighs all the others together, or -1."""
    positions = np.full(len(rows), -1)
    for places in blocks_of(panel.lengths[rows], _FEWEST_DEVIATIONS):
        steps = np.diff(panel.series(rows[places]))
        # A value makes two steps at most, so this spares nearly every complete series a closer look.
        ordinary = 4 * largest_size(steps) ** 2 <= np.vecdot(steps, steps)
        for place in places[~ordinary]:
            (series,), (exog,) = panel.take(rows[[place]])
            present = np.flatnonzero(~np.isnan(series))
            if (position := _outlier(series[present], exog[:, present], jumps=True)) >= 0:
                positions[place] = panel.first[rows[place]] + present[position]
    return positions


def _outlier(y: np.ndarray, exog: np.ndarray, jumps: bool = False) -> int:
    """Judged by the steps, which are stationary whether or not the series is, less what the regressors explain."""
    steps, design = np.diff(y), np.diff(np.nan_to_num(exog, posinf=0, neginf=0)).T
    if len(steps) <= _FEWEST_DEVIATIONS or not np.isfinite(steps @ steps):
        return -1
    steps = steps - design @ np.linalg.lstsq(design, steps)[0]
    steps -= np.median(steps)
    inside = np.where(is_spike(steps[:-1], steps[1:]), np.diff(steps) ** 2 / 2, steps[:-1] ** 2 * jumps)
    removed = np.r_[steps[0] ** 2, inside, steps[-1] ** 2]
    position = int(np.argmax(removed))
    least = max(steps @ steps - removed[position], 0) * max(1, _FEWEST_DEVIATIONS**2 / len(steps))
    return position if removed[position] > max(least, (1e-12 * np.abs(y).max()) ** 2) else -1


def is_spike(step: Any, next_step: Any) -> Any:
    """Whether the series comes at least halfway back after a step, or has only jumped to a new level."""
    return step * next_step < -(step**2) / 2


@np.errstate(all="ignore")
def without_outliers(panel: Panel, rows: np.ndarray) -> Panel:
    """The same panel but that these rows are cleaned, and the others empty. An outlier at an end is cut off."""
    # Only the changes are kept, since copies of all the series might not fit in memory.
    positions, values = np.zeros((len(panel), _MOST_REMOVED), int), np.zeros((len(panel), _MOST_REMOVED))
    first, stop, missing = np.zeros((3, len(panel)), int)
    for row in rows:
        (y,), (exog,) = panel.take(np.array([row]))
        for turn in range(_MOST_REMOVED):
            present = np.flatnonzero(~np.isnan(y))
            if (found := _outlier(y[present], exog[:, present])) < 0:
                break
            inside, positions[row, turn] = 0 < found < len(present) - 1, present[found]
            y[present[found]] = (y[present[found - 1]] + y[present[found + 1]]) / 2 if inside else np.nan
        values[row], (first[row], stop[row], missing[row]) = y[positions[row]], extent_of(y[None])[:, 0]

    def cleaned(row: int) -> np.ndarray:
        y = np.array(panel.values[row], np.float64)
        y[panel.first[row] + positions[row]] = values[row]
        return y

    series = MappedRows(range(len(panel)), cleaned)
    return Panel(series, panel.exog, panel.first + first, panel.first + stop, missing, panel.errors)


def are_steps_or_ramps(exog: np.ndarray) -> np.ndarray:
    """Which regressors (..., n) are straight but for a few kinks, and as slow as a trend. A short pulse is not."""
    changes, n = np.diff(exog), exog.shape[-1]
    kinks = np.count_nonzero(
        np.abs(np.diff(changes)) > 1e-6 * np.abs(changes).max(axis=-1, keepdims=True), axis=-1
    )
    return (
        (kinks > 0)
        & (kinks <= _MOST_KINKS)
        & (np.vecdot(changes, changes) < n * exog.var(axis=-1) / _SHORTEST_STEP)
    )
