"""Local times, which skip an hour when clocks go forward and repeat one when they go back."""

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.pattern import in_zone
from jaxfi.errors import InputError
from jaxfi.messages import option

_HOUR, _DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")
_TYPICAL_ZONES = (
    "Europe/Berlin",
    "America/New_York",
    "Australia/Sydney",
    "Pacific/Auckland",
    "America/Santiago",
)


def is_intraday(times: np.ndarray) -> bool:
    """Whether the first of the sorted times are usually less than a day apart."""
    steps = np.diff(np.unique(times[:1000])) if times.dtype.kind == "M" else ()
    return len(steps) > 1 and bool(np.median(steps) < _DAY - _HOUR)


def to_utc(local: np.ndarray, zone: str) -> np.ndarray:
    """`local` is sorted, and of two equal times the first is the earlier.

    Hours may be labelled by their ends, or counted up to 25, so the labels may skip or repeat up to a day away from
    the zone's own change. The change is put where they do.
    """
    is_repeat, steps = np.r_[False, local[1:] == local[:-1]], np.diff(local)
    step = np.quantile(steps[~is_repeat[1:]], 0.5, method="lower")
    padded = np.r_[local[0] - 2 * _HOUR, local, local[-1] + 2 * _HOUR]
    offsets = _ahead_of_utc(padded, zone)
    utc = local - offsets[0]
    for at in np.flatnonzero(offsets[1:] != offsets[:-1]):
        shift, start = offsets[at + 1] - offsets[at], padded[at + 1]
        goes_back = offsets[at + 1] < offsets[at]
        signs = local[is_repeat] if goes_back else local[1:][steps == step + shift]
        if len(near := signs[np.abs(signs - start) <= _DAY]):
            start = near[-1] + step if goes_back else near[np.abs(near - start).argmin()]
        utc -= shift * ((local >= start) | (is_repeat & (local >= start + shift)))
    return utc


def check_clock_changes(times: np.ndarray, notes: list[str]) -> None:
    """Name the remedy where sorted times repeat or skip an hour as a local clock does."""
    steps = np.diff(times)
    repeated = times[1:][~steps.astype(bool)]
    # The series of a long table repeat every time.
    if 2 * len(repeated) < len(steps) - 1 and (zone := _zone_that_changes(repeated[:1], -1)):
        raise InputError(
            f"{time_text(repeated[0])} is there twice, on a night when clocks were put back. "
            f"Name the zone of these local times, as in {option('timezone', zone)}."
        )
    # Skipped hours are no sign of a clock if they are common.
    skipped = times[1:][steps == np.quantile(steps[:1000], 0.5, method="lower") + _HOUR]
    if len(skipped) < 10 and (zone := _zone_that_changes(skipped, 1)):
        notes.append(
            "An hour is absent on a day when clocks were put forward. If the times are local, it is no gap: "
            f"name their zone, as in {option('timezone', zone)}."
        )


def _zone_that_changes(times: np.ndarray, hours: int) -> str | None:
    """A zone whose clocks move by so many hours within a day of one of the times."""
    times = times[(times > np.datetime64("1970")) & (times < np.datetime64("2200"))]
    for zone in _TYPICAL_ZONES if len(times) else ():
        if (_ahead_of_utc(times + _DAY, zone) - _ahead_of_utc(times - _DAY, zone) == hours * _HOUR).any():
            return zone
    return None


def _ahead_of_utc(local: np.ndarray, zone: str) -> np.ndarray:
    times = in_zone(pd.DatetimeIndex(local), zone)
    return (times.tz_localize(None) - times.tz_convert(None)).to_numpy().astype("m8[us]")
