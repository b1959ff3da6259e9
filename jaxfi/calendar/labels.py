"""Recognise labels that are times, however they are held."""

import datetime
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.numbers import EPOCH_UNITS, dates_from_parts, dates_in_form, form_of
from jaxfi.calendar.spellings import UnreadableDate, looks_like_date, parse_dates, split_years
from jaxfi.errors import InputError

NAMES_OF_TIME = ("year", "time", "date", "ds")
_PARTS = ("year", "quarter", "month", "day", "hour")
_JUDGED = 20


class Times(NamedTuple):
    """What some labels say of time."""

    values: pd.Index
    """Dates, periods, durations, cftime's dates, or plain numbers."""
    labels: pd.Index
    form: str | None = None
    """How integers spell the dates."""
    day_first: bool | None = None
    levels: tuple[int, ...] = ()
    """Those of a MultiIndex that hold the time."""

    @property
    def are_numbers(self) -> bool:
        return self.values.dtype.kind in "iuf"

    @property
    def are_certain(self) -> bool:
        """Numbers may also count rows, or name things."""
        return not self.are_numbers and self.form is None

    @property
    def run_forwards(self) -> bool:
        return self.values.is_monotonic_increasing and self.values.is_unique

    def as_labels(self, values: pd.Index) -> pd.Index:
        """Other times, held as these are. Text is not written back: it becomes dates or numbers."""
        held: Any = values
        if self.form in EPOCH_UNITS:
            held = pd.Index(values.to_numpy().astype(f"M8[{self.form}]").astype(np.int64))
        elif self.form:
            held = held.strftime(self.form).astype(np.int64)
        if not self.levels:
            return held.rename(self.labels.name)
        names, levels = self.labels.names, [[label] * len(values) for label in self.labels[-1]]
        for at in self.levels:
            levels[at] = held if len(self.levels) == 1 else getattr(held, str(names[at]).casefold())
        return pd.MultiIndex.from_arrays(levels, names=names)


def is_cftime(label: object) -> bool:
    return type(label).__module__.startswith("cftime")


def read_times(labels: pd.Index, like: Times | None = None) -> Times | None:
    """None for labels that are no times. A few labels are read as those of the series that they are `like`.

    Raises:
        UnreadableDate: Most of the labels are dates, but not all.
    """
    if isinstance(labels, pd.MultiIndex):
        return _from_levels(labels, like)
    index: Any = pd.Index(np.asarray(labels)) if isinstance(labels, pd.CategoricalIndex) else labels
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex | pd.RangeIndex) and not (
        like and like.form
    ):
        return Times(index, labels)
    if len(index) == 0:
        return None
    if index.dtype.kind in "iuf":
        return _from_numbers(index, labels, like)
    example = index[int(index.notna().argmax())]
    if isinstance(example, str):
        return _from_text(np.array(index.astype(object).fillna("").map(str), object), labels, like)
    if is_cftime(example):
        return (
            Times(pd.Index(np.asarray(index), dtype=object), labels) if all(map(is_cftime, index)) else None
        )
    with suppress(ValueError, TypeError):
        if isinstance(example, datetime.date | np.datetime64):
            zone = getattr(example, "tzinfo", None)
            dates = pd.DatetimeIndex(pd.to_datetime(index.astype(object), utc=zone is not None))
            return Times(dates.tz_convert(zone) if zone else dates, labels)
        if isinstance(example, pd.Period):
            return Times(pd.PeriodIndex(index), labels)
        if isinstance(example, datetime.timedelta):
            return Times(pd.to_timedelta(index.astype(object)), labels)
    inferred = pd.Index(list(index), tupleize_cols=False)
    return _from_numbers(inferred, labels, like) if inferred.dtype.kind in "iuf" else None


def times_of(labels: pd.Index, like: Times | None = None) -> Times | None:
    """`read_times`, for labels of which the user has been warned if need be."""
    with suppress(UnreadableDate):
        return read_times(labels, like)
    return None


def _from_numbers(index: pd.Index, labels: pd.Index, like: Times | None) -> Times | None:
    if index.hasnans:
        return None
    numbers = np.asarray(index, np.float64 if index.dtype.kind == "f" else np.int64)
    if numbers.dtype.kind == "i" and not (like and like.are_numbers):
        form = (like and like.form) or form_of(numbers, weekly="week" in str(labels.name).casefold())
        if form and not np.isnat(dates := dates_in_form(numbers, form)).any():
            return Times(pd.DatetimeIndex(dates), labels, form)
    return Times(index if isinstance(index.dtype, np.dtype) else pd.Index(numbers), labels)


def _from_text(texts: np.ndarray, labels: pd.Index, like: Times | None) -> Times | None:
    judged = texts[:: len(texts) // _JUDGED | 1]
    if all(re.fullmatch(r" *\d{1,18}(\.\d+)? *", text, re.ASCII) for text in judged):
        with suppress(ValueError):
            return _from_numbers(pd.Index(pd.to_numeric(texts)), labels, like)
    if np.mean([looks_like_date(text) for text in judged]) <= 0.5:
        return None
    zones = {text[-6:] for text in texts} if re.search(r":\d\d(\.\d+)?[-+]\d", texts[-1]) else ()
    is_iso = re.match(r"\d{4}-\d\d", texts[-1]) and split_years(texts) is None
    if is_iso and len(zones) <= 1:  # pandas keeps their zone.
        with suppress(ValueError):
            return Times(pd.DatetimeIndex(pd.to_datetime(texts, format="ISO8601")), labels)

    def reading(day_first: bool | None) -> Times:
        return Times(pd.DatetimeIndex(parse_dates(texts, None, day_first, [])), labels, None, day_first)

    readings = []
    for day_first in (like.day_first,) if like and like.day_first is not None else (False, True):
        with suppress(UnreadableDate):
            readings.append(reading(day_first))
    if len(readings) == 1:
        return readings[0]
    try:
        settled = reading(None)
    except UnreadableDate:
        raise
    except InputError:  # Either order of day and month makes dates, and neither spaces them evenly.
        return next((times for times in readings if times.run_forwards), None)
    return next(times for times in readings if times.values.equals(settled.values))


def _from_levels(labels: pd.MultiIndex, like: Times | None) -> Times | None:
    levels = [labels.get_level_values(at) for at in range(labels.nlevels)]
    parts = {str(level.name).casefold(): at for at, level in enumerate(levels) if level.dtype.kind in "iu"}
    parts = {name: parts[name] for name in _PARTS if name in parts}
    if "year" in parts and {"quarter", "month"} & set(parts) and len(labels):
        dates = dates_from_parts(**{name: levels[at].to_numpy() for name, at in parts.items()})
        return Times(pd.DatetimeIndex(dates), labels, levels=tuple(parts.values()))
    found = {at: times for at, level in enumerate(levels) if (times := times_of(level, like))}
    varying = [at for at, level in enumerate(levels) if level.nunique() > 1]
    dated = [at for at, times in found.items() if not times.are_numbers]
    # Beside a level that varies, a number is a time only by its name: it may be the week of a (year, week).
    named = [at for at in found if str(levels[at].name).casefold() in NAMES_OF_TIME]
    others_count = all(at in found for at in varying) and len(varying) > 1
    for choice in (dated, named, [at for at in varying if at in found and len(varying) == 1]):
        if choice := [at for at in choice if at in varying] or ([] if varying else choice):
            times = found[choice[0]]._replace(labels=labels, levels=(choice[0],))
            finer_follows = others_count and choice[0] == varying[0] and labels.is_monotonic_increasing
            return None if finer_follows and not times.values.is_unique else times
    return None
