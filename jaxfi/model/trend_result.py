"""A fitted trend."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.variance_regressors import future_with_variance
from jaxfi.errors import InputError, warn
from jaxfi.fitting.options import FitOptions, checked_together
from jaxfi.fitting.specification import specify
from jaxfi.model.forecast_result import ForecastResult, labelled_forecast
from jaxfi.model.result import ARFIMAResult
from jaxfi.parts.families.base import ProcessFamily, as_family
from jaxfi.parts.families.fractional import Fractional
from jaxfi.parts.families.tempered import Tempered
from jaxfi.parts.families.white_noise import WhiteNoise
from jaxfi.postestimation.mixture import ForecastMixture
from jaxfi.report import trend, trend_plots
from jaxfi.report.rendering import Summary
from jaxfi.report.tables import coefficient_table, criteria_table

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_USUAL_NOISES = {
    "white": WhiteNoise(),
    "AR(1)": Fractional(p=1, d=0),
    "power law": Fractional(),
    "flicker + white": Fractional(d=0.5) + WhiteNoise(),
    "power law + white": Fractional() + WhiteNoise(),
    "tempered": Tempered(),
    "tempered + white": Tempered() + WhiteNoise(),
}


class TrendResult(ARFIMAResult):
    """What `Trend.fit` returns. Its forecasts, paths and new rows need no regressors but those given as `exog`."""

    def summary(self, alpha: float = 0.05) -> Summary:
        """The rate, then the estimates, the noise in geodesists' units, the tests and the notes."""
        return trend.summarize_trend(self._record, alpha)

    @property
    def offsets(self) -> pd.DataFrame:
        """Each offset's `date`, `size`, `se`, 95% `lower` and `upper` limits, and `source`: given, file or found."""
        terms = trend.terms_of(self._record)
        table = coefficient_table(self._record).loc[[offset.name for offset in terms.offsets]]
        estimates = table[["estimate", "se", "lower", "upper"]].to_numpy()
        return pd.DataFrame(
            trend.offset_rows(terms, self._record.y.index, estimates), columns=trend.OFFSET_COLUMNS
        )

    @property
    def outliers(self) -> pd.Series:
        """The values that `outliers=True` set missing."""
        return self.model.endog.iloc[[row for row, _ in trend.terms_of(self._record).outliers]]

    @property
    def noise_figures(self) -> pd.Series:
        """The `spectral_index` -2d, and the `power_law_amplitude` and `white_amplitude`, of the terms that have them.

        The first amplitude is √sigma2 Δ^(-d/2) for a step of Δ years. The second is a standard deviation.
        """
        step = trend.terms_of(self._record).clock.step
        return pd.Series(trend.noise_figures(self._spec, self.params, step), dtype=np.float64)

    def get_trend(self, harmonics: bool = False) -> ForecastResult:
        """The rate, acceleration, offsets and relaxations at each time, with a normal band in its `summary_frame`.

        Noise whose d may reach 1/2 has no level, so the band then takes the record's mean level as known.

        Args:
            harmonics: Whether to add the harmonics and the effects of `exog`.
        """
        index, (mean, variance) = self._record.y.index, trend.trend_band(self._record, harmonics)
        return labelled_forecast(ForecastMixture(mean[None], variance[None], 0 * variance[None]), index, None)

    def plot_trend(self, alpha: float = 0.05, *, ax: Axes | None = None) -> Figure:
        """The series, its offsets, and `get_trend` with its band."""
        return trend_plots.plot_trend(self._record, self.get_trend().summary_frame(alpha), alpha, ax)

    def plot_spectrum(self, *, ax: Axes | None = None) -> Figure:
        """The residuals' power spectrum against the model's, in cycles a year. Gaps do not bias it."""
        return trend_plots.plot_spectrum(self._record, ax)

    def compare_noise(
        self, models: Mapping[Hashable, ProcessFamily] | Sequence[ProcessFamily] | None = None
    ) -> pd.DataFrame:
        """Fit the same regressors under each noise by the restricted likelihood, and list them by BIC, the best first.

        The columns are `llf`, `aic`, `bic`, the `rate`, its `se` and whether the fit `converged`.

        Args:
            models: Families, in a list or by name. By default white noise, an AR(1), flicker with white noise, and
                a power law and a tempered one, each with and without white noise.
        """
        named: Any = _USUAL_NOISES if models is None else models
        if not isinstance(named, Mapping):
            families = map(as_family, named if isinstance(named, list | tuple) else [named])
            named = {family.describe(family.held): family for family in families}
        record, options, rows = self._record, FitOptions("reml"), {}
        kept = {*record.names[: self._spec.mean_size], "sigma2.errors"} - {"drift"}
        common: dict[str, Any] = {"fixed": {name: x for name, x in self._spec.fixed.items() if name in kept}}
        common["errors"] = self._spec.has_errors
        for name, family in named.items():
            spec = checked_together(
                specify(tuple(record.exog.columns), process=as_family(family), **common), options
            )
            try:
                fit = fit_record(record.y, record.exog, spec, options, errors=record.errors).fit
            except InputError as error:
                warn(f"The noise {name!r} is left out. {error}")
                continue
            criteria = criteria_table(fit).loc[0, ["aic", "bic"]]
            rows[name] = fit.loglik[0], *criteria, fit.vector[0, 1], fit.se[0, 1], fit.converged[0]
        table = pd.DataFrame(rows.values(), list(rows), ["llf", "aic", "bic", "rate", "se", "converged"])
        return table.rename_axis("noise").sort_values("bic")

    def _future(
        self, steps: int, exog: Any, index: Any, variance_exog: Any
    ) -> tuple[pd.Index, np.ndarray, np.ndarray]:
        data = self._record.y, self.model.exog, self._record.variance_regressors
        labels, given, places = future_with_variance(self._spec, data, steps, exog, variance_exog, index)
        stop = int(self._series.panel.stop[0])
        return (
            labels,
            np.vstack([trend.terms_of(self._record).columns(stop, stop + given.shape[1]), given]),
            places,
        )

    def _with_data_of(self, model: Any) -> FitRecord:
        """An outlier stays one if the other series has the same value at the same time."""
        terms, other = trend.terms_of(self._record), model._series
        shift, values = (
            round((other.terms.clock.start - terms.clock.start) / terms.clock.step),
            other.y.to_numpy(),
        )
        moved = ((row - shift, value) for row, value in terms.outliers)
        outliers = tuple(
            (row, value) for row, value in moved if 0 <= row < len(values) and values[row] == value
        )
        other = other.with_terms(dataclasses.replace(terms, clock=other.terms.clock, outliers=outliers))
        return dataclasses.replace(
            self._record, y=other.screened, exog=other.regressors, errors=other.errors, trend=other.terms
        )

    def __repr__(self) -> str:
        return f"<{trend.rate_sentence(self._record, 0.05)}, {len(self.notes)} note(s)>"
