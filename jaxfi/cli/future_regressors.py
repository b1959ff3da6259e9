"""The regressors' future: from `--future-exog`, or from the rows after a series' last value."""

from argparse import Namespace

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import LONGEST_CLOSURE, time_text
from jaxfi.calendar.future import future_index
from jaxfi.checks import check_steps
from jaxfi.cli import flags
from jaxfi.cli.data import Subject
from jaxfi.data.series import check_future_exog
from jaxfi.errors import InputError
from jaxfi.files.options import Options
from jaxfi.files.reader import read_groups
from jaxfi.messages import counted, listing, quoted

_USUAL_STEPS = 10


def plan_future(args: Namespace, subjects: list[Subject]) -> tuple[int, np.ndarray | None]:
    """The number of steps, and the regressors (series, steps, k) if there are any."""
    if subjects[0].exog is None:
        flags.refuse(
            args, ["future_exog"], "needs a model with regressors. Name them with --exog when fitting."
        )
        return check_steps(args.steps or _USUAL_STEPS), None
    names = list(subjects[0].exog.columns)
    tables = (
        [one.later_exog for one in subjects] if args.future_exog is None else _read(args, subjects, names)
    )
    counts = [0 if table is None else len(table) for table in tables]
    steps = check_steps(args.steps or max(min(counts), 1))
    if min(counts) < steps:
        raise InputError(
            f"The regressors ({listing(names)}) have {counted(min(counts), 'future row')} for "
            f"{quoted(subjects[counts.index(min(counts))].name)}, too few for {counted(steps, 'step')}. "
            "Give their next values in --future-exog FILE, or in rows at the end of the data where the "
            "series is empty."
        )
    future = np.array([table.to_numpy()[:steps] for table in tables if table is not None])
    check_future_exog(future.mT, tuple(names))
    return steps, future


def _read(args: Namespace, subjects: list[Subject], names: list[str]) -> list[pd.DataFrame | None]:
    options = Options(**flags.given(args, flags.SPELLING))
    id_column = getattr(args, "id_column", None)
    groups = read_groups(args.future_exog, options, columns=[], regressors=names, id_column=id_column)
    shared, ends = groups[0].label is None, {one.y.index[-1] for one in subjects if len(one.y)}
    if shared and len(ends) > 1 and not isinstance(groups[0].regressors.index, pd.DatetimeIndex):
        raise InputError(
            "The series end at different times, so --future-exog needs a column of dates. Add one."
        )
    by_label = {group.label: group.regressors for group in groups}
    tables = [by_label.get(subject.label, by_label.get(None)) for subject in subjects]
    return [
        None if table is None else _after(one.y, table) for one, table in zip(subjects, tables, strict=True)
    ]


def _after(y: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """Dated rows must go on where the series ends. Rows without dates are taken to do so."""
    if not (isinstance(y.index, pd.DatetimeIndex) and isinstance(table.index, pd.DatetimeIndex)):
        return table
    if len(y) < 2 or (table := table[table.index > y.index[-1].tz_localize(None)]).empty:
        return table
    expected = pd.DatetimeIndex(future_index(y.index, len(table) + LONGEST_CLOSURE)).tz_localize(None)
    if y.index.freq is None or isinstance(y.index.freq, pd.offsets.BusinessDay):
        # Future holidays are not known, so only the start can be checked, and only roughly.
        wrong = np.flatnonzero(table.index[:1] > expected[LONGEST_CLOSURE])
    else:
        wrong = np.flatnonzero(table.index != expected[: len(table)])
    if len(wrong):
        raise InputError(
            f"--future-exog has {time_text(table.index[wrong[0]])} where {quoted(y.name)} goes on with "
            f"{time_text(expected[wrong[0]])}. Give it a row for each of the dates that come next."
        )
    return table
