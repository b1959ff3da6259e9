"""Users' series as one checked table, with a column for each."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.labels import NAMES_OF_TIME
from jaxfi.data.complete_series import refuse_long_table
from jaxfi.data.foreign import as_pandas
from jaxfi.data.series import as_numbers
from jaxfi.data.wide_table import as_wide_table
from jaxfi.errors import InputError, warn
from jaxfi.limits import LONGEST_JOINT, MOST_JOINT_PARAMETERS, MOST_JOINT_SERIES
from jaxfi.messages import listing

_SAME_CALENDAR = "Put them on one calendar first, as with .resample('QS').mean() or .to_period('M')."
_PARTS_OF_TIMES = ("quarter", "month", "week", "day", "hour")
_COLLINEAR = 1e-10
"""The least eigenvalue of a correlation matrix that leaves a likelihood about six digits."""


def as_joint_frame(data: Any, least: int = 2) -> pd.DataFrame:
    """Floats under distinct names, with NaN for gaps. In an array, time is the longer axis."""
    frame = _as_table(as_pandas(data))
    refuse_long_table(frame)
    _refuse_times(frame)
    frame = as_wide_table(frame)
    is_unnamed = isinstance(frame.columns, pd.RangeIndex)
    labels: list[Any] = [f"y{at + 1}" for at in range(frame.shape[1])] if is_unnamed else list(frame)
    names = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in labels]
    if not least <= len(names) <= MOST_JOINT_SERIES:
        remedy = (
            "Choose fewer, or fit each alone with jaxfi.fit_many." if len(names) > least else "Add a column."
        )
        raise InputError(f"This takes from {least} to {MOST_JOINT_SERIES} series, not {len(names)}. {remedy}")
    if len(frame) > LONGEST_JOINT:
        raise InputError(
            f"The series have {len(frame):,} rows; the limit is {LONGEST_JOINT:,}. Aggregate them."
        )
    if len(set(names)) < len(names):
        raise InputError(f"The columns {listing(names)} repeat a name. Rename them.")
    try:
        columns = [as_numbers(frame.iloc[:, at], f"Column {name!r}") for at, name in enumerate(names)]
    except InputError as error:
        raise InputError(f"{error} If it is no series, leave it out with .drop(columns=...).") from None
    frame = pd.DataFrame(dict(zip(names, columns, strict=True)), frame.index)
    for name, column in frame.items():
        if np.isinf(column).any():
            raise InputError(f"Column {name!r} has an infinite value. Correct it, or make it NaN.")
        if column.nunique() < 2:
            raise InputError(f"Column {name!r} is empty or never varies. Leave it out.")
    _check_calendars(frame)
    _check_independent(frame)
    return frame


def _as_table(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame | pd.Series):
        return pd.DataFrame(data)
    if isinstance(data, list | tuple) and data and all(isinstance(one, pd.Series) for one in data):
        names = [one.name for one in data]
        data = dict(
            zip(names if len(set(names) - {None}) == len(data) else itertools.count(1), data, strict=False)
        )
    if isinstance(data, Mapping):
        indexes = [one.index for one in data.values() if isinstance(one, pd.Series)]
        if len({"dates" if index.dtype.kind == "M" else str(index.dtype) for index in indexes}) > 1:
            raise InputError(f"The series are on different calendars. {_SAME_CALENDAR}")
        try:
            return pd.DataFrame(dict(data))
        except (TypeError, ValueError) as error:
            raise InputError(f"The series do not line up ({error}). {_SAME_CALENDAR}") from None
    values = np.atleast_2d(as_numbers(data, "The data"))
    if values.ndim > 2:
        raise InputError(
            f"The data have the shape {values.shape}. Pass a DataFrame with a series in each column."
        )
    return pd.DataFrame(values if len(values) >= values.shape[1] else values.T)


def _refuse_times(frame: pd.DataFrame) -> None:
    """Refuse a column of dates written as numbers, such as 195304, which would pass for a trending series."""
    names = []
    for name, column in frame.select_dtypes("number").items():
        word, values = str(name).casefold(), column.dropna()
        is_sorted = values.is_monotonic_increasing or values.is_monotonic_decreasing
        if (word in NAMES_OF_TIME and is_sorted) or (word in _PARTS_OF_TIMES and (values % 1 == 0).all()):
            names.append(name)
    if names:
        raise InputError(
            f"The numbers in {listing(names)} look like times, not like a series. Move them to the index with "
            f".set_index({names!r}), or read the file with jaxfi.read_panel. If one is a series, rename it."
        )


def _check_calendars(frame: pd.DataFrame) -> None:
    seen = frame.notna()
    for name, column in seen.items():
        if np.median(np.diff(np.flatnonzero(column))) > 1:
            raise InputError(
                f"The series are on different calendars: most values of {name!r} have no value in the next row. "
                + _SAME_CALENDAR
            )
    for first, second in itertools.combinations(frame, 2):
        if (shared := int((seen[first] & seen[second]).sum())) < min(10, len(frame)):
            raise InputError(
                f"{first!r} and {second!r} have values in only {shared} of the same rows, which says nothing of how "
                f"they move together. Leave one out, or check that they are on one calendar."
            )


def _check_independent(frame: pd.DataFrame) -> None:
    changes = frame.diff().dropna().to_numpy()
    if len(changes) <= frame.shape[1] + 1:
        return
    sizes, spreads = np.abs(frame).max().to_numpy(), changes.std(axis=0)
    for name in frame.columns[spreads <= 1e-13 * sizes]:
        raise InputError(f"Column {name!r} is a straight line, so it has no shocks to model. Leave it out.")
    values, vectors = np.linalg.eigh(np.atleast_2d(np.corrcoef(changes.T)))
    if values[0] < _COLLINEAR:
        involved = frame.columns[np.abs(vectors[:, 0]) > 1e-4].tolist()
        raise InputError(
            f"The series {listing(involved)} are collinear: one follows from the rest. Leave one out."
        )


def without_gaps(frame: pd.DataFrame, subject: str) -> pd.DataFrame:
    """The rows from the first to the last that every series has. A gap between those is an error."""
    complete = np.flatnonzero(frame.notna().all(axis=1))
    kept = frame.iloc[complete[0] : complete[-1] + 1] if len(complete) else frame
    for row, column in np.argwhere(kept.isna().to_numpy()):
        raise InputError(
            f"{subject} needs complete series, but {kept.columns[column]!r} is missing at "
            f"{time_text(kept.index[row])}. Fill the gaps with .interpolate(), close them with .dropna(), or use "
            "jaxfi.VARFIMA, which takes gaps."
        )
    for note in notes_of_cut(frame, kept):
        warn(note)
    return kept


def notes_of_cut(frame: pd.DataFrame, kept: pd.DataFrame) -> list[str]:
    first, last = time_text(kept.index[0]), time_text(kept.index[-1])
    return [f"Only the rows from {first} to {last} have every series, and are used."] * (
        len(kept) < len(frame)
    )


def check_enough(rows: int, count: int, regressors: int, remedy: str) -> None:
    """Each of `count` equations has so many regressors, and their errors have a covariance matrix."""
    if count * regressors > MOST_JOINT_PARAMETERS:
        raise InputError(
            f"The model has over {MOST_JOINT_PARAMETERS:,} parameters, which is the limit. {remedy}"
        )
    if rows < (least := 2 * regressors + count + 5):
        raise InputError(
            f"There are too few values for the parameters: this model needs {least} of each series, but has {rows}. "
            + remedy
        )
