"""The plain record of one average over models, which a result holds and which `report` and `storage` take."""

import dataclasses
from collections.abc import Iterable
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.averaging.panels import MOST_PERIODS, as_row, refusal, series_at
from jaxfi.averaging.posterior import Posterior
from jaxfi.averaging.series import AveragedSeries
from jaxfi.calendar.cycles import usual_periods
from jaxfi.data.series import unlabelled
from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel import Panel, copies_of
from jaxfi.fitting.samples.screening import screen_size
from jaxfi.parts.transform import BoxCox


@dataclasses.dataclass(frozen=True, eq=False)
class AutoRecord:
    """`period` is the user's option, checked. With no `given` posterior, one is found when it is first needed."""

    y: pd.Series
    exog: pd.DataFrame
    period: tuple[int, ...] | None
    transform: BoxCox | None
    given: Posterior | None = None
    tried: tuple[int, ...] | None = None
    """The periods that went with that posterior."""

    def __post_init__(self) -> None:
        if reason := screen_size(int(self.y.count())) or refusal(
            self.panel, 0, tuple(self.exog.columns), self.transform
        ):
            raise InputError(reason)

    @cached_property
    def panel(self) -> Panel:
        return copies_of(*unlabelled(self.y, self.exog))

    @cached_property
    def series(self) -> AveragedSeries:
        periods = periods_for(self.y.index, self.period) if self.tried is None else as_row(self.tried)
        return series_at(self.panel, 0, periods, self.transform, self.given)

    def settled(self) -> "AutoRecord":
        """With what was found as given, and nothing else that was computed."""
        return dataclasses.replace(self, given=self.series.posterior, tried=self.series.tried)

    def at_every_time(self, values: np.ndarray) -> np.ndarray:
        """With NaN where the series has it at either end."""
        return np.pad(values, (self.panel.first[0], len(self.y) - self.panel.stop[0]), constant_values=np.nan)

    def describe(self) -> str:
        return "AutoARFIMA" + (f" in {self.transform.describe()}" if self.transform else "")


def check_period(period: Any) -> tuple[int, ...] | None:
    """The lengths of the seasons, the shortest first."""
    if period is None:
        return None
    listed = list(period) if isinstance(period, Iterable) and not isinstance(period, str) else [period]
    are_whole = all(
        isinstance(one, Real) and not isinstance(one, bool) and 1 <= float(one) < 2**31 and one % 1 == 0
        for one in listed
    )
    if not are_whole or len(listed) > MOST_PERIODS:
        raise InputError(
            f"period must be a whole number of rows such as 12, up to {MOST_PERIODS} of them, or 1 for no season, "
            f"not {period!r}. For a cycle such as 365.25, pass exog=jaxfi.fourier_terms(...)."
        )
    return tuple(sorted({int(one) for one in listed} - {1}))


def periods_for(index: pd.Index, period: tuple[int, ...] | None) -> np.ndarray:
    """The user's, or else those of the dates, as `average_panel` takes them."""
    return as_row(usual_periods(index) if period is None else period)
