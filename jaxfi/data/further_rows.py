"""The rows that follow one series: their labels, how far ahead each is, and the regressors there."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.future import Timeline, future_index, past_of
from jaxfi.calendar.labels import times_of
from jaxfi.calendar.matching import comparable, follows, next_rows, with_skipped
from jaxfi.calendar.order import check_order_in_time
from jaxfi.calendar.skipped import skips_working_days
from jaxfi.checks import check_steps
from jaxfi.data.foreign import as_pandas, with_time_index
from jaxfi.data.periodic import check_in_phase, to_be_given, with_periodic
from jaxfi.data.series import as_further_regressors, check_future_exog, has_labels
from jaxfi.errors import InputError, warn

_YEARS = 1000, 2999


class Future(NamedTuple):
    labels: pd.Index
    horizons: np.ndarray
    """How many steps lie between the series' last row and each."""
    rows: np.ndarray | None = None
    """Those of the regressors, if they were matched by their labels."""

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Regressors (..., steps) at every step. Those at a time that is not asked for change no forecast."""
        whole = np.zeros((*values.shape[:-1], self.horizons[-1] + 1))
        whole[..., self.horizons] = values
        return whole


def asked_for(steps: Any, index: Any) -> tuple[int, pd.Index | None]:
    """The arguments `steps` and `index`, checked against each other."""
    if index is None:
        if isinstance(steps, pd.Index | pd.Timestamp | str):
            raise InputError(
                f"steps must be a whole number, not {type(steps).__name__}. Pass dates as index=."
            )
        return check_steps(steps), None
    index = as_pandas(index)
    index = index.iloc[:, 0] if isinstance(index, pd.DataFrame) and index.shape[1] == 1 else index
    labels = index if isinstance(index, pd.Index) else pd.Index(index if np.ndim(index) else [index])
    if len(labels) == 0 or check_steps(steps) not in (1, len(labels)):
        raise InputError(f"index has {len(labels)} labels for {steps} steps. Give some, and leave steps out.")
    check_order_in_time(labels)
    return check_steps(len(labels)), labels


def dated(exog: Any) -> tuple[Any, pd.Index | None]:
    """The regressors, and their rows' labels if they have any."""
    exog = as_pandas(exog)
    if isinstance(exog, dict) and exog and all(map(has_labels, exog.values())):
        exog = pd.DataFrame(exog)
    exog = with_time_index(exog)
    return exog, exog.index if has_labels(exog) else None


def plan_future(
    own: pd.Index, steps: int, asked: pd.Index | None, offered: pd.Index | None, by_label: bool = False
) -> Future:
    """After a series labelled `own`: the labels `asked` for, or else the next of those that regressors offer.

    `by_label` says that the offered labels are times even if they are plain numbers.
    """
    past = past_of(own)
    times = None if past is None or offered is None else comparable(past.times, offered)
    if asked is not None:
        return _at_labels(past, asked, times, offered)
    if past is not None and times is not None and (by_label or _are_its_times(past, times, steps)):
        rows = next_rows(past, times, steps)
        usual = past.pattern.after(steps)  # It has a frequency, if pandas has one for it.
        labels = usual if usual.equals(times[rows]) else times[rows]
        return Future(past.times.as_labels(labels), np.arange(steps), rows)
    if by_label and offered is not None and len(offered):
        raise InputError(
            f"exog has times such as {offered[0]!r}, but the series' are like {own[-1]!r}. Convert them."
        )
    if offered is not None and (theirs := times_of(offered)) and theirs.are_certain:
        check_order_in_time(offered)
    return Future(future_index(own, steps), np.arange(steps))


def _are_its_times(past: Timeline, times: Any, steps: int) -> bool:
    """Plain numbers may be the rows of some other table, which say nothing of time."""
    own = past.times.values
    if not past.times.are_numbers or past.pattern.after(steps).isin(times).all():
        return True
    if _are_years(own) and _are_years(times):
        return True
    if times.isin(own).all() and not own.equals(pd.RangeIndex(len(own))):
        warn(
            f"exog's rows are labelled from {times[0]}, like rows of the series itself, but were taken as its "
            "next rows. If they are, pass exog.to_numpy()."
        )
    return False


def _are_years(numbers: pd.Index) -> bool:
    return bool(_YEARS[0] <= numbers.min() and numbers.max() <= _YEARS[1])


def _at_labels(
    past: Timeline | None, asked: pd.Index, times: pd.Index | None, offered: pd.Index | None
) -> Future:
    wanted = None if past is None else comparable(past.times, asked)
    horizons = np.arange(len(asked))
    if past is not None and wanted is not None:
        horizons = _after(past, wanted, holidays=True)[1]
        asked = past.times.as_labels(wanted)
    elif past is not None and not _counts_rows(past):
        raise InputError(
            f"index has labels such as {asked[0]!r}, but the series' times are like {past.times.labels[-1]!r}. "
            "Give them in that form."
        )
    have, need = (times, wanted) if times is not None and wanted is not None else (offered, asked)
    if have is None or (have.dtype.kind in "iu" and not need.isin(have).any()):
        return Future(asked, horizons)
    if not have.is_unique or ((rows := have.get_indexer(need)) < 0).any():
        raise InputError(
            "exog needs exactly one row for each label of index=. Align it, or pass plain values."
        )
    return Future(asked, horizons, rows)


def _counts_rows(past: Timeline) -> bool:
    return past.times.are_numbers and past.times.values[0] == 0


def _after(past: Timeline, new: pd.Index, holidays: bool) -> tuple[pd.Index, np.ndarray]:
    if not follows(past, new).all():
        raise _not_following(past.times.labels, past.times.as_labels(new))
    placed = with_skipped(past, new, holidays)
    if placed is None:
        warn(
            f"The new times leave the series' pattern, which goes on with {time_text(past.pattern.after(1)[0])}. "
            "They were taken as consecutive steps; relabel them if some are skipped."
        )
    return placed or (new, np.arange(len(new)))


def _not_following(old: pd.Index, new: pd.Index) -> InputError:
    return InputError(
        f"The new rows begin at {time_text(new[0])}, which does not follow {time_text(old[-1])}. "
        "Relabel them, or pass plain values."
    )


def regressors_at(future: Future, exog: Any, names: tuple[str, ...]) -> pd.DataFrame:
    exog = exog if future.rows is None else exog.iloc[future.rows]
    return as_further_regressors(exog, names, future.labels, check_labels=False)


def future_of(
    y: pd.Series, own: pd.DataFrame, steps: int, exog: Any, index: Any
) -> tuple[pd.Index, np.ndarray, np.ndarray]:
    """The forecasts' labels, the regressors from the last observed value on, and each label's place in those.

    `own` holds the regressors of `y`, and the rest are the arguments of `get_forecast`.
    """
    (exog, offered), names, known = dated(exog), tuple(own.columns), own.to_numpy(np.float64).T
    future, asked = plan_future(y.index, *asked_for(steps, index), offered), to_be_given(names, exog)
    given = future.spread(regressors_at(future, exog, asked).to_numpy(np.float64).T)
    stop = len(y) - int(y.notna().to_numpy()[::-1].argmax())
    later = np.hstack([known[[name in asked for name in names], stop:], given])
    whole = check_future_exog(with_periodic(names, known[:, :stop], asked, later), names)
    if asked == names and future.rows is None:  # Dated rows may know of holidays.
        check_in_phase(names, known[:, :stop], whole, len(y) - stop + future.horizons)
    return future.labels, whole, len(y) - stop + future.horizons


def appended(
    old: pd.Series, old_exog: pd.DataFrame, new: pd.Series, exog: Any, allows_gaps: bool
) -> tuple[pd.Series, pd.DataFrame | None]:
    """A series and its regressors, followed by new rows. Times that those skip become gaps."""
    every, (exog, offered), past = tuple(old_exog.columns), dated(exog), past_of(old.index)
    names = to_be_given(every, exog)
    if has_labels(new):
        if (known := new.index.isin(old.index)).any():
            raise InputError(f"{new.index[known][0]} is in the series already. Append only what follows it.")
        regressors = as_further_regressors(exog, names, new.index, check_labels=True)
        labels, places = new.index, np.arange(len(new))
    else:
        future = plan_future(old.index, len(new), None, offered)
        labels, places, regressors = future.labels, future.horizons, regressors_at(future, exog, names)
    if past is not None and has_labels(new):
        if (times := comparable(past.times, labels)) is None:
            raise _not_following(old.index, labels)
        # A market that has never skipped a working day lists its holidays.
        market = past.pattern.has_holidays
        given = times
        times, places = _after(past, given, market and (not allows_gaps or _has_closed(past)))
        if len(times) > len(new) and past.times.are_numbers and not _are_years(past.times.values):
            warn(
                f"The new labels skip {len(times) - len(new):,} numbers, but the rows were taken as consecutive. "
                "If those are times, append rows of NaN for them."
            )
            times, places = given, np.arange(len(new))
        if len(times) > len(new) and not allows_gaps:
            raise InputError(
                f"The new rows skip {len(times) - len(new):,} of the series' times, and this model allows no gaps. "
                "Append those too, or pass plain values to take the rows as consecutive."
            )
        labels = past.times.as_labels(times)
    # Labels in text go on as dates or numbers, so the old ones become those too.
    index = (old.index if past is None else past.times.as_labels(past.times.values)).append(labels)
    rows = np.full((len(labels), 1 + len(names)), np.nan)
    rows[places] = np.column_stack([new, regressors])
    rows = np.column_stack(
        [rows[:, 0], with_periodic(every, old_exog.to_numpy(np.float64).T, names, rows[:, 1:].T).T]
    )
    table = pd.DataFrame(np.vstack([np.column_stack([old, old_exog]), rows]), index)
    return pd.Series(table[0], name=old.name), table.iloc[:, 1:].set_axis(every, axis=1) if every else None


def _has_closed(past: Timeline) -> bool:
    times: Any = past.times.values
    return not isinstance(times, pd.DatetimeIndex) or skips_working_days(times)
