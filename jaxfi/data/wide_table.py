"""A table with a series in each column, told from one that is laid out in some other way."""

import pandas as pd

from jaxfi.calendar.labels import NAMES_OF_TIME, times_of
from jaxfi.calendar.order import check_order_in_time
from jaxfi.data.foreign import with_time_index
from jaxfi.errors import InputError, warn

_FEWEST_TIMES = 10


def as_wide_table(table: pd.DataFrame) -> pd.DataFrame:
    """With its times in the index, and in order."""
    given, table = table, with_time_index(table)
    try:
        check_order_in_time(table.index)
    except InputError as error:
        if table is given:
            raise
        raise InputError(
            f"{error} The dates are a column, so begin with .set_index({table.index.name!r})."
        ) from None
    down = times_of(table.index)
    if down is not None and not down.are_numbers:
        return table
    across = times_of(table.columns)
    by_name = down is None and not isinstance(table.columns, pd.RangeIndex)
    if across is not None and table.shape[1] >= _FEWEST_TIMES and (by_name or not across.are_numbers):
        warn(
            "The columns are labelled like times, but each was taken as a series. If time runs across, pass table.T."
        )
    for at, name in enumerate(table.columns):
        if str(name).casefold() in NAMES_OF_TIME and not _increases(table.iloc[:, at]):
            warn(
                f"The column {name!r} repeats or runs backwards, but each column was taken as one series, oldest "
                "first. Sort by it or, for a long table, give fit_many id_col=, time_col= and target_col=."
            )
    return table


def _increases(column: pd.Series) -> bool:
    return column.is_monotonic_increasing and column.is_unique
