"""Put rows in date order on a regular index, with NaN in the gaps."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from jaxfi import limits
from jaxfi.calendar.frequency import Placement, place_times, time_text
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


def arrange_wide(rows: Rows, freq: str | None, notes: list[str]) -> tuple[pd.Index, np.ndarray]:
    remedy = (
        f"If it is a long table of several series, read it as a panel with {option('id_column', 'NAME')}."
    )
    rows = _sorted(rows, remedy, notes)
    rows, observed = _trimmed(rows, notes)
    placement = place_times(rows.times, observed, freq, notes)
    return placement.axis, _fill(rows, placement, notes)


def arrange_long(
    codes: np.ndarray, names: list[str], rows: Rows, freq: str | None, notes: list[str]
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
            series = _sorted(rows.take(group), "", notes)
            series, observed = _trimmed(series, own_notes)
            key = (series.times.tobytes(), observed.tobytes())
            if key not in known:
                placing_notes: list[str] = []
                known[key] = place_times(series.times, observed, freq, placing_notes), placing_notes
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


def _sorted(rows: Rows, remedy: str, notes: list[str]) -> Rows:
    if (rows.times[1:] < rows.times[:-1]).any():
        rows = rows.take(np.argsort(rows.times, kind="stable"))
        notes.append(_SORTED)
    if (repeated := np.flatnonzero(rows.times[1:] == rows.times[:-1])).size:
        at = repeated[0]
        raise InputError(
            f"Duplicate date or time: {time_text(rows.times[at])} is on lines {rows.lines[at]} and "
            f"{rows.lines[at + 1]}. Keep one row for each, or take the rows in the file's order with "
            f"{option('date_column', NONE)}. {remedy}".rstrip()
        )
    return rows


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
