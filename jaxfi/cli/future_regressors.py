"""The regressors' future: from `--future-exog`, or from the rows after a series' last value."""

from argparse import Namespace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.calendar.matching import AbsentRow
from jaxfi.calendar.numbers import interpret_numbers
from jaxfi.calendar.spellings import parse_dates
from jaxfi.checks import check_steps
from jaxfi.cli import flags
from jaxfi.cli.data import Subject
from jaxfi.data.further_rows import asked_for
from jaxfi.data.further_rows import plan_future as plan_labels
from jaxfi.data.periodic import to_be_given
from jaxfi.data.series import check_future_exog
from jaxfi.errors import InputError
from jaxfi.files.options import Options
from jaxfi.files.reader import read_groups
from jaxfi.messages import NONE, counted, listing, quoted

_USUAL_STEPS = 10


class Plan(NamedTuple):
    steps: int
    exog: list[pd.DataFrame] | None
    """Each series' regressors at those steps."""
    dates: pd.Index | None


def plan_future(args: Namespace, subjects: list[Subject]) -> Plan:
    asked = getattr(args, "dates", None)
    steps, index = (args.steps, None) if asked is None else asked_for(args.steps or 1, _as_times(asked, args))
    names = [] if subjects[0].exog is None else list(to_be_given(tuple(subjects[0].exog.columns)))
    if not names:
        flags.refuse(
            args, ["future_exog"], "needs a model with regressors. Name them with --exog when fitting."
        )
        return Plan(check_steps(steps or _USUAL_STEPS), None, index)
    tables = (
        [one.later_exog for one in subjects] if args.future_exog is None else _read(args, subjects, names)
    )
    counts = [0 if table is None else len(table) for table in tables]
    steps = check_steps(steps or max(min(counts), 1))
    if min(counts) < steps:
        raise InputError(
            f"The regressors ({listing(names)}) have {counted(min(counts), 'future row')} for "
            f"{quoted(subjects[counts.index(min(counts))].name)}, too few for {counted(steps, 'step')}. "
            "Give their next values in --future-exog FILE, or in rows at the end of the data where the "
            "series is empty."
        )
    return Plan(steps, [_matched(*pair, steps, index) for pair in zip(subjects, tables, strict=True)], index)


def _as_times(texts: list[str], args: Namespace) -> pd.Index:
    if all(text.isascii() and text.isdigit() and len(text) < 16 for text in texts):
        return pd.Index(interpret_numbers(np.array(texts, float), "--dates", None, []))
    return pd.DatetimeIndex(parse_dates(np.array(texts, object), args.date_format, args.day_first, []))


def _matched(subject: Subject, table: Any, steps: int, index: pd.Index | None) -> pd.DataFrame:
    """Now, so that a mistake is reported before the fit. Rows without dates are taken as the next."""
    if isinstance(table.index, pd.DatetimeIndex) and isinstance(subject.y.index, pd.DatetimeIndex):
        try:
            rows = plan_labels(subject.y.index, steps, index, table.index).rows
        except AbsentRow as error:
            raise InputError(
                f"{quoted(subject.name)} goes on with {error.time}, but the regressors have no row there. "
                "Give them one for each of the dates that come next."
            ) from None
        table = table.iloc[slice(steps) if rows is None else rows]
    else:
        table = table.iloc[:steps].reset_index(drop=True)
    check_future_exog(table.to_numpy().T, tuple(table.columns))
    return table


def _read(args: Namespace, subjects: list[Subject], names: list[str]) -> list[pd.DataFrame | None]:
    # These few rows need no calendar of their own: they are matched with the series'.
    options = Options(**flags.given(args, flags.SPELLING), freq=NONE)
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
    if len(y) and isinstance(y.index, pd.DatetimeIndex) and isinstance(table.index, pd.DatetimeIndex):
        return table[table.index > y.index[-1].tz_localize(None)]
    return table
