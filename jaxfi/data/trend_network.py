"""Many series with the options of `Trend`, as one panel. A term that a series lacks is a column of zeros."""

import dataclasses
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.clock import even_times
from jaxfi.data.foreign import is_xarray
from jaxfi.data.long_table import LongColumns
from jaxfi.data.many_error_bars import by_id, with_error_bars
from jaxfi.data.many_series import Collection, collect
from jaxfi.data.trend_series import TrendSeries, check_switches, trend_series
from jaxfi.data.trend_terms import EVENT_KINDS, TrendTerms
from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel import MappedRows, Panel, make_panel


def _slots_of(terms: TrendTerms) -> list[str]:
    """The names of its columns, with numbers in place of dates."""
    kinds = [event.kind for event in terms.events]
    return [*terms.smooth_names, *(f"{kind}.{kinds[: at + 1].count(kind)}" for at, kind in enumerate(kinds))]


@dataclasses.dataclass(frozen=True, eq=False)
class Network:
    given: Collection
    series: list[TrendSeries | None]
    """None for those in `given.unreadable`."""

    def mapped(self, change: Callable[[Any], TrendSeries], over: Callable = map) -> "Network":
        """A series that `change` refuses is left out, with its reason. `over` is like `map`."""
        unreadable = dict(self.given.unreadable)

        def attempt(row: int) -> TrendSeries | None:
            try:
                return None if row in unreadable else change(self.series[row])
            except InputError as error:
                unreadable[row] = str(error)
                return None

        changed = list(over(attempt, range(len(self.series))))
        return Network(dataclasses.replace(self.given, unreadable=unreadable), changed)

    @cached_property
    def slots(self) -> list[str]:
        """The names of the generated columns that any series has."""
        every = [series.terms for series in self.series if series]
        smooth = max((terms.smooth_names for terms in every), key=len, default=["rate"])
        names = {name for terms in every for name in _slots_of(terms)}
        return smooth + [
            name for kind in EVENT_KINDS for at in range(len(names)) if (name := f"{kind}.{at}") in names
        ]

    @cached_property
    def used(self) -> np.ndarray:
        """(series, slots): the columns that each series has."""
        return np.array([np.isin(self.slots, _slots_of(one.terms) if one else []) for one in self.series])

    @cached_property
    def collection(self) -> Collection:
        """The screened series on their even grids, with the user's regressors."""
        rows = [
            (one.screened.to_numpy(), one.exog.to_numpy(np.float64).T, one.y.index, one.errors)
            if one
            else (
                np.full(len(index), np.nan),
                np.zeros((len(self.given.exog_names), len(index))),
                index,
                index,
            )
            for one, index in zip(self.series, map(self.given.index_of, range(len(self.series))), strict=True)
        ]
        values, exog, indexes, errors = map(list, zip(*rows, strict=True))
        panel = make_panel(values, exog)
        if self.given.panel.errors is not None:
            bars = [
                np.asarray(own) if one else np.ones(len(own))
                for one, own in zip(self.series, errors, strict=True)
            ]
            panel = dataclasses.replace(panel, errors=bars)
        return dataclasses.replace(self.given, panel=panel, indexes=indexes)

    @property
    def panel(self) -> Panel:
        """With the generated columns too. They are made when they are read, since a grid's would fill the memory."""
        return dataclasses.replace(
            self.collection.panel, exog=MappedRows(range(len(self.series)), self._regressors)
        )

    def columns(self, row: int, start: int, stop: int) -> np.ndarray:
        padded = np.zeros((len(self.slots), stop - start))
        if series := self.series[row]:
            padded[self.used[row]] = series.terms.columns(start, stop)
        return padded

    def _regressors(self, row: Any) -> np.ndarray:
        given = self.collection.panel.exog[row]
        return np.vstack([self.columns(row, 0, given.shape[1]), given])


def network_of(
    data: Any,
    exog: Any,
    errors: Any,
    columns: LongColumns,
    dim: Hashable | None,
    shape: tuple,
    events: dict[str, Any],
) -> Network:
    """`shape` holds the options harmonics, acceleration and outliers, and `events` those that may differ by series."""
    check_switches(*shape)
    data = data.compute() if is_xarray(data) else data
    if isinstance(data, Mapping) and isinstance(exog, Mapping) and set(exog) <= set(data):
        exog = [exog.get(label) for label in data] if exog else None
    given = with_error_bars(collect(data, exog, columns, dim), errors, data, columns)
    count, panel, known_times = len(given.ids), given.panel, {}
    sources = (
        list(data.values()) if isinstance(data, Mapping) else data if isinstance(data, list | tuple) else None
    )
    each = {
        name: by_id(value, given.ids, name, None) if _is_by_series(name, value) else [value] * count
        for name, value in events.items()
    }

    def read(row: int) -> TrendSeries:
        index, attrs = given.index_of(row), getattr(sources[row] if sources else data, "attrs", {})
        if id(index) not in known_times:
            known_times[id(index)] = even_times(index)
        y = pd.Series(panel.values[row], index)
        regressors = pd.DataFrame(panel.exog[row].T, index, list(given.exog_names))
        bars = None if errors is None else panel.errors[row]
        own = {name: values[row] for name, values in each.items()}
        return trend_series(y, regressors, bars, attrs, known_times[id(index)], *shape, **own)

    rows: Any = list(range(count))
    return Network(given, rows).mapped(read)


def _is_by_series(name: str, value: Any) -> bool:
    """Relaxations are a dict in any case, so those by series are a dict of dicts."""
    if not isinstance(value, Mapping):
        return False
    return name == "breaks" or all(one is None or isinstance(one, Mapping) for one in value.values())
