"""Labels for the times that come after a series."""

from typing import NamedTuple

import pandas as pd

from jaxfi.calendar.labels import Times, times_of
from jaxfi.calendar.pattern import Pattern, find_pattern


class Timeline(NamedTuple):
    """A series' times, and the pattern by which they go on."""

    times: Times
    pattern: Pattern


def past_of(index: pd.Index) -> Timeline | None:
    """None if the labels are no times, or do not say what comes next."""
    times = times_of(index)
    pattern = find_pattern(times.values) if times and times.run_forwards else None
    return Timeline(times, pattern) if times and pattern else None


def future_index(index: pd.Index, steps: int) -> pd.Index:
    """The next `steps` labels: by the pattern of the times, or else by position. Future holidays are not known."""
    if past := past_of(index):
        try:
            return past.times.as_labels(past.pattern.after(steps))
        except (OverflowError, ValueError):  # Past the last date that pandas can hold.
            pass
    return pd.RangeIndex(len(index), len(index) + steps)
