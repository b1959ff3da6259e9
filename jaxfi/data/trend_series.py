"""One series with the options of `Trend`, checked against each other."""

import dataclasses
import datetime
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.clock import Clock, EvenTimes, even_times
from jaxfi.calendar.cycles import YEAR
from jaxfi.calendar.frequency import time_text
from jaxfi.checks import check_count
from jaxfi.data.break_terms import place_of_date, row_of_break
from jaxfi.data.error_bars import as_error_bars
from jaxfi.data.series import as_labelled_series, as_regressors
from jaxfi.data.trend_terms import Event, TrendTerms
from jaxfi.errors import InputError
from jaxfi.fitting.samples.screening import screen_size

_SHORTEST_WITH_HARMONICS = 1.0
"""The shortest record, in years, that may have harmonics. In less than a cycle they imitate the rate."""
_SLACK = 1.01
"""The tolerance, as a factor, of steps and spans in years, since decimal years are rounded."""


@dataclasses.dataclass(frozen=True, eq=False)
class TrendSeries:
    """A series on an even grid, with its outliers still in it. `exog` holds only the user's regressors."""

    y: pd.Series
    exog: pd.DataFrame
    errors: pd.Series | None
    terms: TrendTerms

    @property
    def screened(self) -> pd.Series:
        return self.y.mask(np.isin(np.arange(len(self.y)), [row for row, _ in self.terms.outliers]))

    @property
    def regressors(self) -> pd.DataFrame:
        values = np.hstack([self.terms.columns(0, len(self.y)).T, self.exog.to_numpy(np.float64)])
        return pd.DataFrame(values, self.y.index, [*self.terms.names, *self.exog.columns])

    def with_terms(self, terms: TrendTerms) -> "TrendSeries":
        return dataclasses.replace(self, terms=terms)

    def offset(self, row: int, source: str) -> Event:
        return Event("offset", time_text(self.y.index[row]), float(self.terms.clock.at(row)), source=source)


def on_even_times(y: Any, exog: Any, errors: Any, times: EvenTimes | None = None) -> tuple[Any, ...]:
    """The series, its regressors and its error bars, with a row of NaN for each time that it skips; and its clock."""
    y = as_labelled_series(y)
    if y.isna().all():
        raise InputError(screen_size(0))
    index, places, clock = times or even_times(y.index)
    parts = y, as_regressors(exog, y.index), as_error_bars(errors, y)
    spread = (
        p if p is None else p.set_axis(places).reindex(range(len(index))).set_axis(index) for p in parts
    )
    return *spread, clock


def check_switches(harmonics: int | None, acceleration: bool, outliers: bool) -> None:
    check_count("harmonics", 0 if harmonics is None else harmonics)
    for name, value in {"acceleration": acceleration, "outliers": outliers}.items():
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}.")


def trend_series(
    y: Any,
    exog: Any,
    errors: Any,
    attrs: Mapping,
    times: EvenTimes | None,
    harmonics: int | None,
    acceleration: bool,
    outliers: bool,
    *,
    breaks: Any,
    **relaxations: Any,
) -> TrendSeries:
    """`attrs` are those of the user's object, which may name its unit and the events in its file."""
    check_switches(harmonics, acceleration, outliers)
    y, exog, errors, clock = on_even_times(y, exog, errors, times)
    dates, source = (attrs.get("offsets", []), "file") if breaks is None else (breaks, "given")
    dates = list(dates) if pd.api.types.is_list_like(dates) else [dates]
    given = [date for date in dates if not (isinstance(date, str) and date == "auto")]
    _refuse_decimal_years(y.index, given)
    terms = TrendTerms(
        clock,
        middle=float(clock.at(np.flatnonzero(y.notna())[[0, -1]].mean())),
        harmonics=_harmonic_count(harmonics, clock),
        acceleration=bool(acceleration),
        events=(),
        searches=len(given) < len(dates),
        screens=bool(outliers),
        units=str(attrs.get("units", "")),
    )
    series = TrendSeries(y, exog, errors, terms)
    rows = _rows_in_file(y, given) if source == "file" else [row_of_break(y.index, date) for date in given]
    events = [series.offset(row, source) for row in rows]
    for option, own in relaxations.items():
        events += _relaxations(
            series, option, *((attrs.get(option, {}), "file") if own is None else (own, "given"))
        )
    return check_terms(series.with_terms(terms.with_events(events)))


def _refuse_decimal_years(index: pd.Index, dates: list) -> None:
    """Refuse a decimal year for a dated series, where 2004.5 would be read as May."""
    if (numbers := [date for date in dates if isinstance(date, float)]) and index.dtype.kind not in "iuf":
        raise InputError(f"The series has dates, but {numbers[0]} is a number. Write it like '2004-07-01'.")


def _harmonic_count(harmonics: int | None, clock: Clock) -> int:
    if harmonics is None:
        return 2 * (clock.dated and clock.step < _SLACK / 12)
    if harmonics and not clock.dated:
        raise InputError(
            "Yearly harmonics need dates, but the series has none. Give it dates or decimal years as its index, or "
            "pass exog=jaxfi.fourier_terms(y, period)."
        )
    if harmonics > (most := int(0.5 / clock.step / _SLACK)):
        raise InputError(
            f"With {1 / clock.step:.4g} values a year, {harmonics} harmonics cannot be told apart. "
            f"Give harmonics={most}."
        )
    return int(harmonics)


def _rows_in_file(y: pd.Series, dates: list) -> list[int]:
    """The rows of a file's offsets, without repeats and without those that have no data on one side."""
    observed, rows = np.flatnonzero(y.notna()), {}
    for date in dates:
        row = row_of_break(y.index, date, inside=False)
        rows[np.searchsorted(observed, row)] = row
    return [row for before, row in rows.items() if 0 < before < len(observed)]


def _relaxations(series: TrendSeries, option: str, given: Any, source: str) -> list[Event]:
    if not isinstance(given, Mapping):
        raise InputError(
            f"{option} must map each event's date to its time constant, as in {{'2011-03-11': 30}}."
        )
    _refuse_decimal_years(series.y.index, list(given))
    events, dated = [], series.terms.clock.dated
    for date, scale in given.items():
        is_duration = dated and isinstance(scale, datetime.timedelta | np.timedelta64)
        size = pd.Timedelta(scale) / pd.Timedelta(1, "D") if is_duration else scale
        if isinstance(size, bool | np.timedelta64) or not (
            isinstance(size, Real) and 0 < float(size) < np.inf
        ):
            raise InputError(
                f"The time constant in {option} must be a positive number of {'days' if dated else 'steps'}, "
                f"not {scale!r}."
            )
        place, label = place_of_date(series.y.index, date)
        if source == "given" or place < np.flatnonzero(series.y.notna())[-1]:
            time = float(series.terms.clock.at(place))
            events.append(Event(option[:3], label, time, float(size) / YEAR**dated, source))
    return events


def check_terms(series: TrendSeries) -> TrendSeries:
    """Refuse the terms that these data cannot show."""
    terms, observed = series.terms, np.flatnonzero(series.screened.notna())
    years = (observed[-1] - observed[0] + 1) * terms.clock.step
    if terms.harmonics and years * _SLACK < _SHORTEST_WITH_HARMONICS:
        raise InputError(
            f"The record spans {years:.2g} years, too short to tell yearly harmonics from the rate. Use at least a "
            "year, or give harmonics=0."
        )
    if len(np.unique(np.round(1000 * terms.clock.at(observed)) % 1000)) <= 2 * terms.harmonics:
        raise InputError(
            f"The values fall on too few dates of the year to show {terms.harmonics} harmonics. Give fewer harmonics."
        )
    taken: dict[int, Event] = {}
    for event in terms.events:
        before = int(np.searchsorted(observed, terms.row_of(event) + (event.kind != "offset")))
        if before == len(observed) or (before == 0 and event.kind == "offset"):
            raise InputError(
                f"The series has no values {'after' if before else 'before'} {event.label}, so {event.name} cannot "
                "be estimated. Leave that date out."
            )
        if event.kind == "offset" and taken.setdefault(before, event) is not event:
            raise InputError(
                f"The series has no values between the offsets at {taken[before].label} and {event.label}, so "
                "they cannot be told apart. Keep one of them."
            )
    return series
