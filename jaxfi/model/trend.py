"""A rate in coloured noise."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from jaxfi.data.break_posterior import with_found_offsets
from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.outliers import with_outliers
from jaxfi.data.series import check_model
from jaxfi.data.trend_series import TrendSeries, check_terms, on_even_times, trend_series
from jaxfi.errors import InputError
from jaxfi.fitting.options import FitOptions, checked_together
from jaxfi.fitting.specification import Specification
from jaxfi.foreign_arguments import refuses
from jaxfi.model.arfima import Model
from jaxfi.model.trend_result import TrendResult
from jaxfi.parts.families.base import ProcessFamily, as_family
from jaxfi.parts.families.fractional import Fractional
from jaxfi.parts.families.white_noise import WhiteNoise
from jaxfi.report.doubts import warn_of_doubts
from jaxfi.report.trend import noise_name, terms_of

POWER_LAW_AND_WHITE = Fractional() + WhiteNoise()
_POSTERIOR: dict[str, Any] = {"draws": 4000, "ess": 100}
"""A trend's sampler defaults. Each draw of the noise serves many draws of the rate, so a small `ess` is enough."""


def trend_options(method: str, options: dict[str, Any]) -> FitOptions:
    if unknown := [name for name in options if name not in vars(FitOptions())]:
        raise InputError(
            f"There is no option {unknown[0]!r}. Those of a fit are {', '.join(vars(FitOptions()))}."
        )
    return FitOptions(method, **(_POSTERIOR if method == "bayes" else {}) | options)


def trend_specification(series: TrendSeries, **options: Any) -> Specification:
    return check_model(series.y, series.regressors, (), **options | {"errors": series.errors is not None})[2]


def screened_and_searched(series: TrendSeries, key: int, **options: Any) -> TrendSeries:
    """The series with the outliers and the offsets that its terms ask to have found. `options` are the model's."""
    series = with_outliers(series)
    return (
        with_found_offsets(series, trend_specification(series, **options), key)
        if series.terms.searches
        else series
    )


@refuses(
    process="Write noise=, as in noise=jaxfi.Tempered() + jaxfi.WhiteNoise().",
    offsets="Write breaks=, with a list of dates.",
)
class Trend(Model):
    """A rate, with yearly harmonics and offsets, in noise that has memory.

    The rate is in y's units a year of 365.25 days if y has dates or decimal years, and otherwise a step. It and the
    acceleration count time from the middle of the record. Times that y skips become gaps.

    Args:
        y: The series. NaN marks a missing value.
        noise: A family, as in `Model`. By default a power law plus white noise.
        harmonics: The number of yearly harmonics. By default two for monthly or finer data, and else none.
        breaks: The dates of offsets, each the first time of the new level; "auto" to search for them; or a list that
            holds both. By default those that the reader put in `y.attrs["offsets"]`.
        errors: A known standard error of measurement for each value, as in `ARFIMA`.
        acceleration: Whether to add the term acceleration × t² / 2.
        logarithmic: A dict from an event's date to the τ of a term log(1 + t / τ) that begins then. τ is in days or a
            Timedelta, or in steps without dates. By default that of `y.attrs`.
        exponential: The same, for terms 1 - exp(-t / τ).
        outliers: Whether to set missing, before the fit, the values that lie four standard deviations beyond their
            neighbours on both sides.
        exog: Further regressors.
        fixed: Values to hold, by name.

    Examples:
        >>> result = jaxfi.Trend(jaxfi.datasets.load("nile_flow"), jaxfi.Fractional()).fit("reml")
        >>> print(result.params.round(1)["rate"])
        -2.9
    """

    def __init__(
        self,
        y: Any,
        noise: ProcessFamily = POWER_LAW_AND_WHITE,
        *,
        harmonics: int | None = None,
        breaks: Any = None,
        errors: Any = None,
        acceleration: bool = False,
        logarithmic: Mapping[Any, Any] | None = None,
        exponential: Mapping[Any, Any] | None = None,
        outliers: bool = False,
        exog: Any = None,
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        events = {"breaks": breaks, "logarithmic": logarithmic, "exponential": exponential}
        series = trend_series(
            y, exog, errors, getattr(y, "attrs", {}), None, harmonics, acceleration, outliers, **events
        )
        self._hold(series, process=as_family(noise), fixed=fixed)

    def _hold(self, series: TrendSeries, **options: Any) -> "Trend":
        self._series, self._spec = series, trend_specification(series, **options)
        self.endog, self.exog, self.errors = series.y, series.exog, series.errors
        self.variance_exog = series.exog.iloc[:, :0]
        return self

    def fit(self, method: str = "bayes", **options: Any) -> TrendResult:
        """Screen the outliers and search for offsets if that was asked for, and estimate the parameters.

        Args:
            method: "bayes", whose interval for the rate allows for the doubt about the noise; "reml"; or "exact".
            **options: Those of `ARFIMA.fit`. For "bayes" the defaults are draws=4000 and ess=100.
        """
        fitting, arguments = trend_options(method, options), self._spec.arguments()
        checked_together(self._spec, fitting)
        series = screened_and_searched(check_terms(self._series), fitting.key, **arguments)
        spec = checked_together(trend_specification(series, **arguments), fitting)
        record = fit_record(series.screened, series.regressors, spec, fitting, errors=series.errors)
        record = dataclasses.replace(record, trend=series.terms)
        warn_of_doubts(record)
        return TrendResult(self, record)

    def _like(self, y: Any, exog: pd.DataFrame, variance_exog: pd.DataFrame, errors: Any) -> "Trend":
        """The offsets keep their dates, and the rate its origin in time."""
        y, exog, errors, clock = on_even_times(y, exog, errors)
        terms = self._series.terms
        if clock.dated != terms.clock.dated or not math.isclose(clock.step, terms.clock.step, rel_tol=0.01):
            raise InputError(
                "These data have another step in time than the fitted series, so its rate and its noise do not apply. "
                "Give them the same kind of dates, or fit a new Trend."
            )
        series = TrendSeries(y, exog, errors, dataclasses.replace(terms, clock=clock))
        return object.__new__(Trend)._hold(series, **self._spec.arguments())

    def __repr__(self) -> str:
        return f"<Trend of {len(self.endog)} values in {noise_name(self._spec)} noise>"


def trend_result_of(record: FitRecord) -> TrendResult:
    """The result for a record. Its model has the data as they were before any screening or search."""
    terms, values = terms_of(record), record.y.to_numpy(copy=True)
    for row, value in terms.outliers:
        values[row] = value
    given = dataclasses.replace(terms, outliers=()).with_events(
        [e for e in terms.events if e.source != "found"]
    )
    y, exog = pd.Series(values, record.y.index, name=record.y.name), record.exog.iloc[:, len(terms.names) :]
    model = object.__new__(Trend)._hold(TrendSeries(y, exog, record.errors, given), **record.spec.arguments())
    return TrendResult(model, record)
