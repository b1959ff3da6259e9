"""Search one labelled series for breaks. `find_breaks` and `Trend` share this."""

import numpy as np
import pandas as pd

from jaxfi.breaks.posterior import BreakPosterior, weigh_breaks
from jaxfi.data.fit_record import panel_of
from jaxfi.data.trend_series import TrendSeries
from jaxfi.errors import InputError
from jaxfi.fitting.engine import make_job
from jaxfi.fitting.options import FitOptions, checked_together
from jaxfi.fitting.specification import Specification
from jaxfi.limits import LONGEST_WITH_BREAKS, MOST_BREAKS
from jaxfi.messages import counted

_SPARE_OBSERVATIONS = 10
_FIRST_OFFSETS, _SHORTEST_LEVEL = 5, 5
_DRAWS_FOR_OFFSETS = 200
"""The posterior draws in a search for offsets. They are few, since only the likeliest dates are kept."""


def posterior_of_breaks(
    data: tuple[pd.Series, pd.DataFrame, pd.Series | None],
    spec: Specification,
    options: FitOptions,
    orders: tuple[int, ...],
    most: int,
    shortest: int,
) -> BreakPosterior:
    """`data` holds the series, its regressors and its error bars. The times count from the first observed value."""
    y, exog, errors = data
    present = np.flatnonzero(y.notna())
    if (length := present[-1] + 1 - present[0]) > LONGEST_WITH_BREAKS:
        raise InputError(
            f"The series has {length:,} values; find_breaks takes {LONGEST_WITH_BREAKS:,}. Aggregate it."
        )
    if (room := _room(y, spec, shortest)) < most:
        remedy = f"Give max_breaks={room}." if room > 0 else "Use more data, or lower min_length."
        raise InputError(
            f"The series is too short: its {len(present)} observations have no room for {counted(most, 'break')} "
            f"with regimes of at least {shortest}. {remedy}"
        )
    span = slice(present[0], present[-1] + 1)
    panel = panel_of(y.iloc[span], exog.iloc[span], None if errors is None else errors.iloc[span], spec)
    return weigh_breaks(make_job(spec, options, panel), orders, most, shortest)


def _room(y: pd.Series, spec: Specification, shortest: int) -> int:
    """The most breaks that can be weighed."""
    return int(min(y.count() // shortest - 1, y.count() - spec.free.sum() - _SPARE_OBSERVATIONS))


def with_found_offsets(series: TrendSeries, spec: Specification, key: int) -> TrendSeries:
    """Add the likeliest further offsets under this model. A search that finds all that it may is widened."""
    y, options = series.screened, FitOptions("bayes", draws=_DRAWS_FOR_OFFSETS, key=key)
    data, spec = (y, series.regressors, series.errors), checked_together(spec, options)
    if (limit := min(_room(y, spec, _SHORTEST_LEVEL), MOST_BREAKS)) < 1:
        raise InputError(
            f"The series' {y.count()} values are too few to search for offsets. Leave 'auto' out."
        )
    most = min(_FIRST_OFFSETS, limit)
    while (
        len(times := posterior_of_breaks(data, spec, options, (1,), most, _SHORTEST_LEVEL).times)
        == most
        < limit
    ):
        most = min(2 * most, limit)
    found = [series.offset(row, "found") for row in y.notna().to_numpy().argmax() + times]
    return series.with_terms(series.terms.with_events([*series.terms.events, *found]))
