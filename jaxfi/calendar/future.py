"""Labels for the times that come after a series."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.order import as_times


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The next `steps` labels: by the index's frequency, its usual step, or else by position.

    A daily index with no weekends continues on weekdays; future holidays are not known.
    """
    index = as_times(index)
    ahead = np.arange(1, steps + 1)
    if isinstance(index, pd.PeriodIndex):
        stride = max(int(np.median(np.diff(index.asi8))), 1) if len(index) > 1 else 1
        return pd.PeriodIndex.from_ordinals(
            index.asi8[-1] + stride * ahead, freq=index.freqstr, name=index.name
        )
    if len(index) > 1 and index.is_monotonic_increasing and index.is_unique:
        if isinstance(index, pd.DatetimeIndex):
            try:
                return _future_dates(index, steps)
            except (OverflowError, ValueError):  # Past the last date that pandas can hold.
                return pd.RangeIndex(len(index), len(index) + steps)
        if index.dtype.kind in "iufm":
            gaps = np.sort(np.diff(index.to_numpy()))
            regular = index.dtype.kind == "f" and gaps[-1] < 1.5 * gaps[0]
            step = gaps.mean() if regular else gaps[(len(gaps) - 1) // 2]
            step = step.astype(np.int64) if index.dtype.kind in "iu" else step
            last = int(index[-1]) if index.dtype.kind in "iu" else index.to_numpy()[-1]
            return pd.Index(last + step * ahead, name=index.name)
    return pd.RangeIndex(len(index), len(index) + steps)


def is_regular(index: pd.Index) -> bool:
    """Whether the index says for certain which dates come next."""
    if isinstance(index, pd.DatetimeIndex):
        return (index.freq or pd.DatetimeIndex(index, freq="infer").freq) is not None
    return isinstance(index, pd.PeriodIndex)


def _future_dates(index: pd.DatetimeIndex, steps: int) -> pd.DatetimeIndex:
    step: Any = index.freq or pd.DatetimeIndex(index, freq="infer").freq or _usual_step(index)
    return pd.date_range(index[-1], periods=steps + 1, freq=step, name=index.name, unit=index.unit)[1:]


def _usual_step(index: pd.DatetimeIndex) -> Any:
    gaps = np.sort(np.diff(index.tz_localize(None).to_numpy()))
    usual = pd.Timedelta(gaps[(len(gaps) - 1) // 2])
    months = np.sort(np.diff(index.year * 12 + index.month))
    if months[0] >= 1 and usual >= datetime.timedelta(days=27):
        stride = int(months[(len(months) - 1) // 2])
        anchors = (
            pd.offsets.MonthEnd(stride),
            pd.offsets.BMonthEnd(stride),
            pd.offsets.MonthBegin(stride),
            pd.offsets.BMonthBegin(stride),
        )
        fitting = (anchor for anchor in anchors if all(map(anchor.is_on_offset, index[-24:])))
        return next(fitting, pd.DateOffset(months=stride))
    if usual == datetime.timedelta(days=1):
        return pd.offsets.BDay() if (index.day_of_week < 5).all() else pd.offsets.Day()
    return usual if usual > pd.Timedelta(0) else index[-1] - index[-2]
