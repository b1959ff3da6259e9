"""Put rows in date order on a regular index, with NaN in the gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfi import limits
from jaxfi.calendar.frequency import Placement, place_times, time_text
from jaxfi.calendar.summer_time import check_clock_changes, is_intraday, to_utc
from jaxfi.errors import InputError
from jaxfi.messages import NONE, counted, option, quoted

_SORTED = "The rows were not in time order and have been sorted, oldest first."
_NOTES_SHOWN = 5


class Rows(NamedTuple):
    times: np.ndarray
    values: np.ndarray  # (rows, columns)
    lines: np.ndarray

    def take(self, which: np.ndarray | slice) -> "Rows":
        return Rows(self.times[which], self.values[which], self.lines[which])

    def in_order(self) -> "Rows":
        return self.take(np.argsort(self.times, kind="stable"))


class Timing(NamedTuple):
    """The options `freq` and `timezone`, and whether the file's times are in UTC."""

    freq: str | None
    zone: str | None
    is_utc: bool


def arrange_wide(rows: Rows, timing: Timing, notes: list[str]) -> tuple[pd.Index, np.ndarray]:
    remedy = (
        f"If it is a long table of several series, read it as a panel with {option('id_column', 'NAME')}."
    )
    rows, zone = _sorted(rows, timing, remedy, notes)
    rows, observed = _trimmed(rows, notes)
    placement = _placed(rows.times, observed, timing.freq, zone, notes)
    return placement.axis, _fill(rows, placement, notes)


def arrange_long(
    codes: np.ndarray, names: list[str], rows: Rows, timing: Timing, notes: list[str]
) -> dict[str, tuple[pd.Index, np.ndarray]]:
    """Arrange each series on its own, in the order in which the names first appear."""
    groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    # Series often share their dates, and finding the frequency is the slow step.
    known: dict[tuple[bytes, bytes], tuple[Placement, list[str]]] = {}
    arranged, series_notes = {}, []
    total = 0
    for name, group in zip(names, groups, strict=True):
        own_notes: list[str] = []
        try:
            series, zone = _sorted(rows.take(group), timing, "", notes)
            series, observed = _trimmed(series, own_notes)
            key = (series.times.tobytes(), observed.tobytes())
            if key not in known:
                placing_notes: list[str] = []
                known[key] = _placed(series.times, observed, timing.freq, zone, placing_notes), placing_notes
            placement, placing_notes = known[key]
        except InputError as error:
            raise InputError(f"Series {quoted(name)}: {error}") from None
        total += len(placement.axis)
        limits.check_shape(total)
        arranged[name] = placement.axis, _fill(series, placement, own_notes)
        series_notes += [f"Series {quoted(name)}: {note}" for note in (*placing_notes, *own_notes)]
    notes += series_notes[:_NOTES_SHOWN]
    if len(series_notes) > _NOTES_SHOWN:
        notes.append(f"Not shown: {counted(len(series_notes) - _NOTES_SHOWN, 'more note')} on single series.")
    return arranged


def _sorted(rows: Rows, timing: Timing, remedy: str, notes: list[str]) -> tuple[Rows, str | None]:
    """The rows with distinct times, oldest first; and their zone, if they are to have one, with times in UTC."""
    zone = None
    if is_unordered := (rows.times[1:] < rows.times[:-1]).any():
        # Where the newest row is the first, so is the later of two with the same local time.
        rows = rows.take(slice(None, None, -1 if rows.times[0] > rows.times[-1] else 1)).in_order()
    if is_intraday(rows.times):
        if (zone := timing.zone) and not timing.is_utc:
            rows = rows._replace(times=to_utc(rows.times, zone)).in_order()
            is_unordered = (rows.lines[1:] < rows.lines[:-1]).any()
        rows = _without_events(rows, notes)
        if not (zone or timing.is_utc):
            check_clock_changes(rows.times, notes)
    notes += [_SORTED] * bool(is_unordered)
    if (repeated := np.flatnonzero(rows.times[1:] == rows.times[:-1])).size:
        at = repeated[0]
        first, second = sorted(rows.lines[at : at + 2])
        raise InputError(
            f"Duplicate date or time: {time_text(rows.times[at])}{' UTC' * bool(zone)} is on lines {first} and "
            f"{second}. Keep one row for each, or take the rows in the file's order with "
            f"{option('date_column', NONE)}. {remedy}".rstrip()
        )
    return rows, zone


def _without_events(rows: Rows, notes: list[str]) -> Rows:
    """A logger writes events, which have no value, at or between the regular times of its readings."""
    observed = ~np.isnan(rows.values).all(axis=1)
    if observed.all() or len(times := np.unique(rows.times[observed])) < 3:
        return rows
    since = rows.times - times[np.maximum(np.searchsorted(times, rows.times, "right") - 1, 0)]
    events = ~observed & (~since.astype(bool) | (since % np.diff(times).min()).astype(bool))
    # Many such rows are the readings of a more frequent column, and show its frequency.
    if not 0 < events.sum() <= len(times) / 2:
        return rows
    notes.append(
        f"Dropped {counted(int(events.sum()), 'row')} without a value among the regular readings, "
        f"the first on line {rows.lines[events].min()}."
    )
    return rows.take(~events)


def _placed(
    times: np.ndarray, observed: np.ndarray, freq: str | None, zone: str | None, notes: list[str]
) -> Placement:
    axis, positions = place_times(times, observed, freq, notes)
    return Placement(pd.DatetimeIndex(axis).tz_localize("UTC").tz_convert(zone) if zone else axis, positions)


def _trimmed(rows: Rows, notes: list[str]) -> tuple[Rows, np.ndarray]:
    """From the first value to the last, and which of those rows hold one."""
    observed = ~np.isnan(rows.values).all(axis=1)
    if not observed.any():
        return rows, ~observed  # kept whole, so that a panel does not lose the series' name
    before, after = int(observed.argmax()), int(observed[::-1].argmax())
    if before or after:
        notes.append(f"Dropped rows without a value: {before:,} at the start and {after:,} at the end.")
    kept = slice(before, len(observed) - after)
    return rows.take(kept), observed[kept]


def _fill(rows: Rows, placement: Placement, notes: list[str]) -> np.ndarray:
    index, positions = placement
    limits.check_shape(len(index), rows.values.shape[1])
    kept = positions >= 0
    if len(index) == len(positions) and kept.all():
        return rows.values
    values = np.full((len(index), rows.values.shape[1]), np.nan)
    values[positions[kept]] = rows.values[kept]
    if not kept.all():
        notes.append(f"Dropped {counted(int((~kept).sum()), 'empty row')} on weekends or other closed days.")
    if gaps := len(index) - int(kept.sum()):
        first = index[int(np.bincount(positions[kept], minlength=len(index)).argmin())]
        notes.append(
            f"Inserted {counted(gaps, 'missing value')} for gaps, the first at {time_text(first)}. "
            f"To take the rows as consecutive instead, give {option('freq', NONE)}."
        )
    return values
