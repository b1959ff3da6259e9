"""Check that labels which are times run forwards."""

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.labels import Times, read_times
from jaxfi.calendar.spellings import UnreadableDate
from jaxfi.calendar.summer_time import is_intraday
from jaxfi.errors import InputError, warn


def check_order_in_time(index: pd.Index) -> None:
    """An error for dates, and a warning for numbers, which may be no times."""
    try:
        times = read_times(index)
    except UnreadableDate as error:
        warn(f"Most labels are dates, but {error} Their order was not checked. Drop that row, or correct it.")
        return
    if times is None or times.run_forwards:
        return
    if not times.are_certain:
        warn(_disorder_of_numbers(times))
    elif times.values.hasnans:
        raise InputError("Some dates are missing (NaT). Drop those rows or give them their dates.")
    elif times.values.has_duplicates and (times.levels or times.values.is_monotonic_increasing):
        several = ", or choose one series with .xs(), or fit each with jaxfi.fit_many(id_col=...)"
        clocks = " If clocks were put back then, name the zone with .tz_localize(zone, ambiguous='infer')."
        clocks *= is_intraday(times.values.to_numpy())
        raise InputError(
            f"The date {time_text(times.values[times.values.duplicated()][0])} appears twice. "
            f"Keep one value for each date{several * bool(times.levels)}.{clocks}"
        )
    else:
        raise InputError(f"The dates are not in order. Sort them first, with {_sorting(times)}.")


def _sorting(times: Times) -> str:
    """Text sorts by its letters, which is no remedy."""
    if times.levels:
        return f".sort_index(level={list(times.levels)}), once that level holds dates or numbers"
    if not isinstance(times.labels[0], str):
        return ".sort_index()"
    if not times.are_certain:
        return ".sort_index(key=pandas.to_numeric)"
    if times.labels[np.argsort(times.values)].astype(object).is_monotonic_increasing:
        return ".sort_index()"
    day_first = ", dayfirst=True" * bool(times.day_first)
    return f".sort_index(key=lambda text: pandas.to_datetime(text, format='mixed'{day_first}))"


def _disorder_of_numbers(times: Times) -> str:
    otherwise = "If it is not time, drop it with .reset_index(drop=True)."
    if times.values.has_duplicates:
        return (
            f"The index has {times.labels[times.values.duplicated()][0]} twice. If it is time, keep one value "
            f"for each, or fit several series with jaxfi.fit_many. {otherwise}"
        )
    fault, state = ("counts down", "backwards")
    if not times.values.is_monotonic_decreasing:
        fault, state = "is not in order", "shuffled"
    return f"The index {fault}. If it is time, the series is {state}: sort it with {_sorting(times)}. {otherwise}"
