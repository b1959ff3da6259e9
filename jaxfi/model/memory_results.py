"""The one kind of result that every estimator of d returns, and the one that every test returns."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import jax.numpy as jnp
import numpy as np
import pandas as pd

from jaxfi.checks import check_share
from jaxfi.data.grid import Grid, as_dataset
from jaxfi.errors import InputError
from jaxfi.fitting.fgn import fit_fgn
from jaxfi.memory.results import Alternative, z_test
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
    return pd.DataFrame({name: np.ravel(value) for name, value in fields.items()}, index=index)


def _describe(title: str, fields: dict[str, Any]) -> str:
    # JAX also builds results from tracers and placeholders, which have no values to show.
    values = fields.values()
    if is_traced(list(values)) or not all(isinstance(v, int | float) or hasattr(v, "shape") for v in values):
        return f"{title}: {fields}"
    if all(np.ndim(value) == 0 for value in values):
        shown = (f"{name} = {value:{'d' if name == 'm' else '.4g'}}" for name, value in fields.items())
        return f"{title}: {', '.join(shown)}"
    return f"{title}\n{_table(fields).round(4)}"


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class MemoryTest:
    """A test's `statistic` and `pvalue`: numbers for one series, and otherwise one for each series."""

    statistic: Any
    pvalue: Any
    method: str
    null: str
    _grid: Grid | None = None

    def to_xarray(self) -> Any:
        """The columns of `to_frame` as a Dataset, on the grid of a DataArray."""
        return as_dataset(self.to_frame(), self._grid)

    def to_frame(self) -> pd.DataFrame:
        """One row for each series."""
        return _table({"statistic": self.statistic, "pvalue": self.pvalue})

    def __repr__(self) -> str:
        return _describe(
            f"{self.method} (null: {self.null})", {"statistic": self.statistic, "pvalue": self.pvalue}
        )


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class MemoryEstimate:
    """An estimate of the memory parameter.

    `d`, `se` and `m` are numbers for one series, arrays for an array of series, and Series indexed by
    column for a DataFrame. `m` is the highest Fourier frequency used, or 0 for a time-domain method.
    The result is a pytree. One that has passed through `jit` or `vmap` no longer holds the data to plot.
    """

    d: Any
    se: Any
    m: Any
    method: str
    nobs: int
    _source: memory_plots.Source | None = None

    @property
    def hurst(self) -> Any:
        """The Hurst exponent H = d + 1/2, which has the same standard error."""
        hurst = self.d + 0.5
        return hurst.rename("hurst") if isinstance(hurst, pd.Series) else hurst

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
        return MemoryTest(z, pvalue, f"{self.method} z test", f"d = {d:g}", self._grid)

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
        return Model(y, FGN(), fixed={"hurst": one.d + 0.5}).fit().get_forecast(steps)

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
        return _describe(f"{self.method}, n = {self.nobs}", fields)


# The oldest JAX's `register_dataclass` cannot leave a field out.
register_fields(MemoryTest, ("statistic", "pvalue"), static=("method", "null"))
register_fields(MemoryEstimate, ("d", "se", "m"), static=("method", "nobs"))
