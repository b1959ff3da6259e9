"""The one kind of result that every estimator of d returns, and the one that every test returns."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Hashable, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.checks import check_share
from jaxfi.data.grid import Grid, as_dataset
from jaxfi.data.periodic import season_terms
from jaxfi.errors import InputError, JaxfiWarning, warn
from jaxfi.fitting.fgn import fit_fgn
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.memory.results import Alternative, z_test
from jaxfi.messages import for_console
from jaxfi.model.arfima import Model
from jaxfi.model.forecast_result import ForecastResult
from jaxfi.numerics.pytrees import register_fields
from jaxfi.parts.families.fgn import FGN
from jaxfi.report import memory_plots
from jaxfi.runtime.evaluate import evaluate, is_traced

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def _table(fields: dict[str, Any]) -> pd.DataFrame:
    first = next(iter(fields.values()))
    index = first.index if isinstance(first, pd.Series) else None
    if np.ndim(first) > 1:
        index = pd.MultiIndex.from_product([range(size) for size in np.shape(first)])
    return pd.DataFrame(
        {
            name: [value] if name == "date" and not np.ndim(first) else np.ravel(value)
            for name, value in fields.items()
        },
        index=index,
    )


def _flags(table: pd.DataFrame, misfit: Misfit | None) -> pd.DataFrame:
    if misfit is None:
        raise InputError(
            "This result came through jit or vmap, where nothing is checked. Call the method directly."
        )
    return pd.DataFrame(
        {name: np.ravel(misfit.flags[name]) for name in ("cycle", "level_shift")}, table.index
    )


def _renamed(values: Any, name: str) -> Any:
    return values.rename(name) if isinstance(values, pd.Series) else values


def _describe(title: str, fields: dict[str, Any], notes: Sequence[str]) -> str:
    remarks = "".join(f"\n* {note}" for note in notes)
    # JAX also builds results from tracers and placeholders, which have no values to show.
    values = [value for name, value in fields.items() if name != "date"]
    if is_traced(list(values)) or not all(isinstance(v, int | float) or hasattr(v, "shape") for v in values):
        return f"{title}: {fields}"
    if all(np.ndim(value) == 0 for value in values):
        shown = (
            f"{name} = {time_text(value) if name in ('m', 'date') else format(value, '.4g')}"
            for name, value in fields.items()
        )
        return for_console(f"{title}: {', '.join(shown)}{remarks}")
    return for_console(f"{title}\n{_table(fields).round(4)}{remarks}")


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class MemoryTest:
    """A test's `statistic` and `pvalue`: numbers for one series, and otherwise one for each series.

    `notes` says what else the data hold that may mislead the test, such as a season.
    """

    statistic: Any
    pvalue: Any
    method: str
    null: str
    _grid: Grid | None = None
    _misfit: Misfit | None = None
    notes: Sequence[str] = ()

    @property
    def flags(self) -> pd.DataFrame:
        """For each series, whether it has a `cycle` or a likely `level_shift` that is not allowed for."""
        return _flags(self.to_frame(), self._misfit)

    def to_xarray(self) -> Any:
        """The columns of `to_frame` as a Dataset, on the grid of a DataArray."""
        return as_dataset(self.to_frame(), self._grid)

    def to_frame(self) -> pd.DataFrame:
        """One row for each series."""
        return _table(self._shown())

    def _shown(self) -> dict[str, Any]:
        return {"statistic": self.statistic, "pvalue": self.pvalue}

    def __repr__(self) -> str:
        return _describe(f"{self.method} (null: {self.null})", self._shown(), self.notes)


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class MemoryEstimate:
    """An estimate of the memory parameter.

    `d`, `se` and `m` are numbers for one series, arrays for an array of series, and Series indexed by
    column for a DataFrame. `m` is the highest Fourier frequency used, or 0 for a time-domain method.
    With `window` they are Series, labelled by the last time of each window. `notes` says what else the data hold
    that may pass for memory.

    The result is a pytree. One that has passed through `jit` or `vmap` no longer holds the data to plot.
    """

    d: Any
    se: Any
    m: Any
    method: str
    nobs: int
    _source: memory_plots.Source | None = None
    _misfit: Misfit | None = None
    notes: Sequence[str] = ()

    @property
    def flags(self) -> pd.DataFrame:
        """For each series, whether it has a `cycle` or a likely `level_shift` that is not allowed for."""
        return _flags(self.to_frame(), self._misfit)

    @property
    def hurst(self) -> Any:
        """`hurst_of_noise`, with a warning if d is above 1/2, where the series is no noise."""
        if not is_traced(self.d) and np.any(np.asarray(self.d) > 0.5):
            warn(
                "hurst is d + 1/2, the exponent of a stationary noise, but d is above 1/2 here. Read as a path, like "
                "fractional Brownian motion, the series has the exponent d - 1/2. Use hurst_of_path or hurst_of_noise; "
                "hurst_reading says which applies."
            )
        return _renamed(self.d + 0.5, "hurst")

    @property
    def hurst_of_noise(self) -> Any:
        """H = d + 1/2, for a stationary series such as fractional Gaussian noise. It has the standard error of d."""
        return _renamed(self.d + 0.5, "hurst_of_noise")

    @property
    def hurst_of_path(self) -> Any:
        """H = d - 1/2, for a series that wanders like fractional Brownian motion. Below 1/2 the path is rough."""
        return _renamed(self.d - 0.5, "hurst_of_path")

    @property
    def hurst_reading(self) -> Any:
        """Which exponent applies: "noise", "path", or "unclear" if the 95% interval for d holds 1/2."""
        lower, upper = np.moveaxis(np.asarray(self.conf_int()), -1, 0)
        return self._like_d(
            np.where(upper < 0.5, "noise", np.where(lower > 0.5, "path", "unclear")), "hurst_reading"
        )

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The normal 1 - alpha interval for d: an array of shape (..., 2), or a DataFrame of limits."""
        margin = NormalDist().inv_cdf(1 - check_share("alpha", alpha) / 2) * self.se
        lower, upper = self.d - margin, self.d + margin
        if isinstance(self.d, pd.Series):
            return pd.DataFrame({"lower": lower, "upper": upper})
        return (jnp if is_traced(self.d) else np).stack([lower, upper], axis=-1)

    def test(self, d: float = 0.0, *, alternative: Alternative = "two-sided") -> MemoryTest:
        """Test that the true value is `d`, with z = (estimate - d) / se.

        `alternative` is "two-sided", "greater" or "less".
        """
        if not isinstance(d, int | float | np.number) or not np.isfinite(d):
            raise InputError(f"The value of d to test must be one finite number, not {d!r}.")
        z = (self.d - d) / self.se
        if is_traced(z):
            pvalue = z_test(z, alternative).pvalue
        else:
            z, pvalue = evaluate(z_test, np.asarray(z, float), alternative=alternative)
            z, pvalue = self._like_d(z, "statistic"), self._like_d(pvalue, "pvalue")
        return MemoryTest(
            z, pvalue, f"{self.method} z test", f"d = {d:g}", self._grid, self._misfit, self.notes
        )

    def to_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """One row for each series: `d`, `se`, the `lower` and `upper` confidence limits, and `m`."""
        lower, upper = np.moveaxis(np.asarray(self.conf_int(alpha)), -1, 0)
        return _table({"d": self.d, "se": self.se, "lower": lower, "upper": upper, "m": self.m})

    def to_xarray(self, alpha: float = 0.05) -> Any:
        """The columns of `to_frame` as a Dataset, on the grid of a DataArray."""
        return as_dataset(self.to_frame(alpha), self._grid)

    @property
    def _grid(self) -> Grid | None:
        return None if self._source is None else self._source.data.grid

    def plot(self, alpha: float = 0.05, *, column: Hashable = None, ax: Axes | None = None) -> Axes:
        """Rolling estimates over time, with their pointwise 1 - alpha band. Any other gives `plot_periodogram`."""
        if self._source is None or not self._source.data.window:
            return self.plot_periodogram(column=column, ax=ax)
        return memory_plots.plot_rolling(self._source.data, self.to_frame(alpha), self.method, alpha, ax)

    def plot_periodogram(self, *, column: Hashable = None, ax: Axes | None = None) -> Axes:
        """The log-periodogram against log(4 sin²(λ/2)), with the line of slope -d.

        `column` chooses one of several series, by its label or an array's row number.
        """
        return memory_plots.plot_periodogram(self._one_series(column), ax)

    def plot_bandwidth(
        self,
        *,
        column: Hashable = None,
        bandwidths: Sequence[int] | None = None,
        alpha: float = 0.05,
        ax: Axes | None = None,
    ) -> Axes:
        """d and its pointwise 1 - alpha band against m, by default for m from n^0.4 to n^0.8.

        A drift as m grows is the mark of short memory or level shifts.
        """
        return memory_plots.plot_bandwidth(
            self._one_series(column), bandwidths, check_share("alpha", alpha), ax
        )

    def fluctuations(self, *, column: Hashable = None) -> pd.Series:
        """For `dfa`: the fluctuation function F, by the size of the window."""
        return memory_plots.fluctuations(self._one_series(column))

    def plot_fluctuations(self, *, column: Hashable = None, ax: Axes | None = None) -> Axes:
        """For `dfa`: F against the size of the window on logarithmic axes, with its least-squares line."""
        return memory_plots.plot_fluctuations(self._one_series(column), ax)

    def get_forecast(self, steps: int = 1, *, column: Hashable = None) -> ForecastResult:
        """For `fit_fgn`: exact forecasts at this H, with the best mean and variance. They take O(n²)."""
        one = self._one_series(column)
        if one.source.estimator is not fit_fgn:
            raise InputError(
                "Only an estimate by fit_fgn is a whole model. Otherwise forecast with jaxfi.ARFIMA."
            )
        if not np.isfinite(one.d):
            raise InputError("This series has no estimate. Fit it alone to see why.")
        y = pd.Series(one.values, one.source.data.index)
        period = one.source.options["period"]
        model = Model(y, FGN(), exog=period and season_terms(len(y), period), fixed={"hurst": one.d + 0.5})
        with warnings.catch_warnings(
            action="ignore", category=JaxfiWarning
        ):  # The estimate has given its own.
            fitted = model.fit()
        return fitted.get_forecast(steps)

    def forecast(self, steps: int = 1, *, column: Hashable = None) -> pd.Series:
        """The means of `get_forecast`."""
        return self.get_forecast(steps, column=column).predicted_mean

    def _one_series(self, column: Hashable) -> memory_plots.PlottedSeries:
        if self._source is None:
            raise InputError(
                "This result came through jit or vmap. To plot or forecast, call the estimator directly."
            )
        place, name = self._source.data.select(column)
        d, m = np.asarray(self.d)[place], np.asarray(self.m)[place]
        title = self.method if name is None else f"{name}: {self.method}"
        return memory_plots.PlottedSeries(
            self._source, np.asarray(self._source.data.values[place], float), float(d), int(m), title
        )

    def _like_d(self, values: np.ndarray, name: str) -> Any:
        if isinstance(self.d, pd.Series):
            return pd.Series(values, index=self.d.index, name=name)
        return values.item() if values.ndim == 0 else values

    def __repr__(self) -> str:
        fields = {"d": self.d, "se": self.se, "m": self.m}
        if isinstance(self.m, int | np.ndarray | pd.Series) and not np.any(self.m):  # No frequency was used.
            del fields["m"]
        return _describe(f"{self.method}, n = {self.nobs}", fields, self.notes)


# The oldest JAX's `register_dataclass` cannot leave a field out.
register_fields(MemoryTest, ("statistic", "pvalue"), static=("method", "null"))
register_fields(MemoryEstimate, ("d", "se", "m"), static=("method", "nobs"))
