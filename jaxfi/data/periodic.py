"""Regressors that repeat, and how they and those of breaks extend themselves into the future.

A name such as "season[2 of 12]", "sin[1 in 365.25]" or "step[1899]" says how a column goes on from its last row.
"""

import re
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.cycles import holiday_notes, steps_before
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.checks import check_count
from jaxfi.data.foreign import as_pandas, with_time_index
from jaxfi.errors import InputError, warn
from jaxfi.limits import MOST_REGRESSORS
from jaxfi.memory.seasons import MOST_HARMONICS, check_period, harmonic_count

MOST_DUMMIES = 60
"""A longer season is better given as sines and cosines."""
_DUMMY = re.compile(r"season\[(\d+) of (\d+)\]")
BREAK_NAMES = ("step", "ramp")
_BREAK = re.compile(r"(step|ramp|trend)\[(?!.* vs ).+\]", re.DOTALL)  # "step[2 vs 1]" is a category.
_WAVE = re.compile(r"(sin|cos)\[(\d+) in (\d+(?:\.\d+)?)\]")


def seasonal_dummies(y: Any, period: int) -> pd.DataFrame:
    """A dummy for each position in the cycle but the first, to be passed as `exog`.

    Dates set the positions, so that for monthly data `season[2 of 12]` is February.

    Forecasts need no future rows for them. Join other regressors with `.join`, and keep these columns' names.

    Args:
        y: The series, its index or its length. Its rows must be consecutive: mark a skipped one with NaN.
        period: The number of rows in a cycle.

    Examples:
        >>> list(jaxfi.seasonal_dummies(8, 4))
        ['season[2 of 4]', 'season[3 of 4]', 'season[4 of 4]']
    """
    index = index_of(y)
    if check_count("period", period, least=2) > MOST_REGRESSORS:
        raise InputError(f"A period of {period} needs too many dummies. Use fourier_terms.")
    places = _steps(index, period) % period + 1
    return pd.DataFrame(
        {f"season[{at} of {period}]": 1.0 * (places == at) for at in range(2, period + 1)}, index
    )


def fourier_terms(y: Any, period: float, order: int = 1) -> pd.DataFrame:
    """Sines and cosines of a smooth cycle, which like `seasonal_dummies` need no future rows.

    Args:
        y: The series, its index or its length.
        period: The number of rows in a cycle, such as 365.25.
        order: The number of harmonics, at most half the period.
    """
    index, order = index_of(y), check_count("order", order, least=1)
    if isinstance(period, bool) or not isinstance(period, Real) or not 2 * order <= float(period) < 1e12:
        raise InputError(
            f"The period of Fourier terms must be a number of at least twice their order, not {period!r}."
        )
    text, angles = (
        repr(float(period)).removesuffix(".0"),
        2 * np.pi * (_steps(index, float(period)) / float(period) % 1),
    )
    waves = {
        f"{wave.__name__}[{harmonic} in {text}]": wave(harmonic * angles)
        for harmonic in range(1, order + 1)
        for wave in (np.sin, np.cos)
        if wave is np.cos or 2 * harmonic < period
    }
    return pd.DataFrame(waves, index)


def has_dummies(period: float) -> bool:
    """Whether a season of this period is fitted with dummies, and not with sines and cosines."""
    return period % 1 == 0 and period <= MOST_DUMMIES


def season_terms(y: Any, period: float) -> pd.DataFrame:
    """The regressors that stand for the option `period`. `y` is as in `seasonal_dummies`."""
    period = check_period(period, len(index_of(y)))
    if has_dummies(period):
        return seasonal_dummies(y, int(period))
    return fourier_terms(y, period, min(harmonic_count(period), MOST_HARMONICS))


def periods_among(names: tuple[str, ...]) -> list[float]:
    """The periods of the fixed seasons among these regressors."""
    found = (_DUMMY.fullmatch(name) or _WAVE.fullmatch(name) for name in names)
    return list(dict.fromkeys(float(one.groups()[-1]) for one in found if one))


def _steps(index: pd.Index, period: float) -> np.ndarray:
    """Each row's distance from the calendar's origin. Rows count as steps, so an absent one shifts the rest."""
    skips = (f"{note} Until then the cycle is out of step." for note in calendar_notes(index))
    if note := next(skips, None) or next(holiday_notes(index, period), None):
        warn(note)
    return steps_before(index) + np.arange(len(index))


def index_of(y: Any) -> pd.Index:
    y = y if isinstance(y, pd.Index | Integral) else with_time_index(as_pandas(y))
    if isinstance(y, pd.Series | pd.DataFrame | pd.Index):
        return y if isinstance(y, pd.Index) else y.index
    return pd.RangeIndex(check_count("The length", y, least=1) if np.ndim(y) == 0 else np.shape(y)[-1])


def to_be_given(names: tuple[str, ...], exog: Any = None) -> tuple[str, ...]:
    """The regressors that do not extend themselves; or all, if `exog` holds those that do too."""
    own = tuple(name for name in names if not _extends(name, names))
    if exog is None or own == names:
        return own
    if isinstance(table := as_pandas(exog), pd.DataFrame | dict):
        return names if set(names) <= set(map(str, table)) else own
    if isinstance(table, list | tuple) and table and isinstance(table[0], pd.DataFrame):
        return to_be_given(names, table[0])
    return names if np.shape(table)[-1:] == (len(names),) and (np.ndim(table) > 1 or len(own) != 1) else own


def _extends(name: str, names: tuple[str, ...]) -> bool:
    """A wave needs its partner to show its phase."""
    wave = _WAVE.fullmatch(name)
    if wave and 0 < 2 * int(wave[2]) <= float(wave[3]):
        return 2 * int(wave[2]) == float(wave[3]) or {"sin" + name[3:], "cos" + name[3:]} <= set(names)
    return bool(_DUMMY.fullmatch(name) or _BREAK.fullmatch(name))


def with_periodic(
    names: tuple[str, ...],
    past: np.ndarray,
    given: tuple[str, ...],
    later: np.ndarray,
    drops_idle: bool = False,
) -> np.ndarray:
    """All the regressors (k, steps) that follow their `past` (k, n), from the `later` rows of those `given`.

    With `drops_idle` a step that has not begun has a coefficient of zero, so its future does not matter.
    """
    if given == names:
        return later
    whole, n = np.empty((len(names), later.shape[1])), past.shape[1]
    whole[[name in given for name in names]] = later
    for at, name in enumerate(names):
        if name not in given:
            if _BREAK.fullmatch(name) and not (drops_idle or (past[at] > 0).any()):
                raise InputError(
                    f"The regressor {name!r} has not begun in these data. Pass its future rows as exog=."
                )
            path = _path(name, dict(zip(names, past, strict=True)), n + later.shape[1])
            if (np.abs(path[:n] - past[at]) > 1e-5).any():
                raise InputError(
                    f"The regressor {name!r} does not keep its {'shape' if _BREAK.fullmatch(name) else 'cycle'}, as "
                    "when rows are dropped after it is made. Make it again from the final series, or pass its "
                    "future rows as exog=."
                )
            whole[at] = path[n:]
    return whole


def check_in_phase(names: tuple[str, ...], past: np.ndarray, later: np.ndarray, places: np.ndarray) -> None:
    """Future rows that were given for a cycle, at these `places`, must go on from its past."""
    own = tuple(name for name in names if name in to_be_given(names) or _BREAK.fullmatch(name))
    try:
        expected = with_periodic(names, past, own, later[[name in own for name in names]])
    except InputError:  # Its past is broken, so only the user can know.
        return
    if (np.abs(expected - later)[:, places] > 1e-5).any():
        raise InputError(
            "The seasonal columns of exog do not go on from the fitted ones. Leave them out: they extend themselves."
        )


def _path(name: str, past: dict[str, np.ndarray], length: int) -> np.ndarray:
    if kind := _BREAK.fullmatch(name):
        first = np.argmax(np.r_[past[name], 1] > 0)
        start = np.r_[past[name], 0][first]  # A slice of a ramp may begin above 1.
        elapsed = np.maximum(np.arange(length) - first + start, 0) * (start > 0)
        return np.minimum(elapsed, 1) if kind[1] == "step" else elapsed
    if dummy := _DUMMY.fullmatch(name):
        # The others show where the cycle stands, even if this position has yet to come.
        others = ((_DUMMY.fullmatch(other), np.flatnonzero(values == 1)) for other, values in past.items())
        starts = (
            ones[-1] - int(other[1]) for other, ones in others if other and other[2] == dummy[2] and len(ones)
        )
        return 1.0 * ((np.arange(length) - next(starts, -1) - int(dummy[1])) % max(int(dummy[2]), 1) == 0)
    wave: Any = _WAVE.fullmatch(name)
    points: Any = past.get("cos" + name[3:], 0) + 1j * past.get("sin" + name[3:], 0)
    last = np.flatnonzero(np.isfinite(points))[-1]
    path = points[last] * np.exp(2j * np.pi * int(wave[2]) / float(wave[3]) * (np.arange(length) - last))
    return path.real if wave[1] == "cos" else path.imag
