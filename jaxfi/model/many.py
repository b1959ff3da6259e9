"""Fit one model to many series."""

from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_count
from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.further_rows import asked_for
from jaxfi.data.future_rows import plan_futures
from jaxfi.data.grid import as_dataset
from jaxfi.data.long_table import LongColumns
from jaxfi.data.many_series import Collection, collect
from jaxfi.data.series import as_regressors, check_levels
from jaxfi.errors import InputError, warn
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import FitOptions, split_options
from jaxfi.fitting.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.model.arfima import result_of
from jaxfi.model.many_in_chunks import fit_chunks, forecast_chunks
from jaxfi.model.result import ARFIMAResult
from jaxfi.postestimation.intervals import parameter_intervals, parameter_pvalues
from jaxfi.postestimation.posterior_forecasts import forecasts_with_limits
from jaxfi.report.flags import SERIOUS, find_flags
from jaxfi.report.tables import criteria_table
from jaxfi.runtime.progress import progress_bar


def fit_many(
    data: Any,
    p: int | Sequence[int] = 0,
    q: int | Sequence[int] = 0,
    method: str = "exact",
    *,
    exog: Any = None,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    dim: Hashable | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    **options: Any,
) -> "ManyResult":
    """Fit each series as `ARFIMA(...).fit()` would, on every core and device.

    A series that cannot be fitted gets NaN and a `status`, and spoils nothing else. Under
    `jax.distributed`, every process makes the same call and gets all the results.

    Args:
        data: An array (series, time), which may be a memory map; a list or dict of series of any lengths;
            a wide DataFrame with a column for each; a long one; or an xarray DataArray, which Dask may
            hold in chunks. NaN at either end shortens a series.
        p: The AR order or lags.
        q: The MA order or lags.
        method: As in `ARFIMA.fit`.
        exog: Regressors (time, k) shared by all; a list of those or an array (series, time, k); or, for a
            long table, the names of its columns. For a grid, a DataArray or Dataset may vary by cell.
        id_col: A long table's column of series names, or a list of columns. A table that has it is taken to be long.
        time_col: Its column of times.
        target_col: Its column of values.
        dim: A DataArray's dimension of time; by default the one that is named so or holds dates.
        chunk_size: How many series go to a compiled program at once. It does not change the results.
        progress: Whether to show a bar on standard error; by default only for long runs.
        **options: Any other option of `ARFIMA` or of its `fit`, such as `diff=0` or `search="single"`.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> many = jaxfi.fit_many({"whole": y, "late": y[30:]}, diff=0)
        >>> many.params["d"].round(2).to_dict()
        {'whole': 0.36, 'late': 0.06}
    """
    if isinstance(id_col, tuple) and id_col not in getattr(data, "columns", ()):
        id_col = list(id_col)
    columns = LongColumns(id_col, time_col, target_col)
    collection = collect(data, exog, columns, dim)
    spec, fit_options = split_options({"p": p, "q": q, "method": method} | options, collection.exog_names)
    lanes = None if chunk_size is None else check_count("chunk_size", chunk_size, least=1)
    if collection.is_lazy:
        collection, fits = fit_chunks(collection, spec, fit_options, lanes)
    else:
        with progress_bar(len(collection.ids), progress, fit_options.estimator.samples_posterior) as bar:
            fits = fit_panel(
                make_job(spec, fit_options, collection.panel), lanes=lanes, bar=bar, distribute=True
            )
    for row, reason in collection.unreadable.items():
        fits.failure[row] = reason
    result = ManyResult(collection, columns, spec, fit_options.for_keeping(), fits, progress)
    flags = find_flags(spec, fit_options, fits)
    masked = (collection.panel.lengths == 0) & (
        collection.grid is not None and collection.panel.lengths.any()
    )
    if doubtful := np.any([~fits.converged & ~masked, *(flags[name] for name in SERIOUS)], axis=0).sum():
        warn(
            f"{doubtful} of {len(result)} series have no estimate or a doubtful one. See .status and .flags."
        )
    return result


class ManyResult:
    """What `fit_many` returns. Each attribute has a row for each series, and `many[id]` is a full result."""

    def __init__(
        self,
        collection: Collection,
        columns: LongColumns,
        spec: Specification,
        options: FitOptions,
        fits: PanelFit,
        progress: bool | None,
    ) -> None:
        self._collection, self._columns, self._progress = collection, columns, progress
        self._spec, self._options, self._fits = spec, options, fits

    @property
    def params(self) -> pd.DataFrame:
        """The estimates. A series has a `const` or, if it was differenced, a `drift`, and NaN for the other."""
        return self._by_parameter(self._fits.estimates)

    @property
    def bse(self) -> pd.DataFrame:
        """The standard errors."""
        return self._by_parameter(self._fits.se)

    @property
    def pvalues(self) -> pd.DataFrame:
        """Two-sided p-values for each parameter's being zero."""
        return self._by_parameter(parameter_pvalues(self._fits))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """1 - alpha intervals. Each parameter has two columns, so `conf_int()["d"]` has `lower` and `upper`."""
        lower, upper = map(self._by_parameter, parameter_intervals(self._fits, alpha))
        table = pd.concat({"lower": lower, "upper": upper}, axis=1).swaplevel(axis=1)
        return table[[(name, side) for name in lower for side in ("lower", "upper")]]

    @property
    def ess(self) -> pd.Series:
        """For "bayes": each posterior's effective sample size. NaN for other methods."""
        return self._by_series(self._fits.ess, "ess")

    @property
    def llf(self) -> pd.Series:
        """The objective at the estimates, which `objective` names."""
        return self._by_series(self._fits.loglik, "llf")

    @property
    def objective(self) -> str:
        """What `llf` is."""
        return self._options.estimator.objective

    @property
    def criteria(self) -> pd.DataFrame:
        """`aic`, `aicc`, `bic` and `hqic`."""
        return criteria_table(self._fits, self._collection.ids)

    @property
    def converged(self) -> pd.Series:
        """Whether a maximum was reached."""
        return self._by_series(self._fits.converged, "converged")

    @property
    def diff(self) -> pd.Series:
        """The whole differences taken."""
        return self._by_series(self._fits.diff, "diff")

    @property
    def nobs(self) -> pd.Series:
        """The observations in the likelihood."""
        return self._by_series(self._fits.nobs, "nobs")

    @property
    def status(self) -> pd.Series:
        """Either "ok", or in words why there is no estimate or no convergence."""
        fits = self._fits
        stopped = np.where(
            fits.failure != "", fits.failure, "The optimiser did not converge. Try lower orders."
        )
        return self._by_series(np.where(fits.converged, "ok", stopped), "status")

    @cached_property
    def flags(self) -> pd.DataFrame:
        """A column for each kind of doubt, such as `rival_mode`. `many[id].notes` has them in words."""
        return pd.DataFrame(find_flags(self._spec, self._options, self._fits), index=self._collection.ids)

    def to_frame(self) -> pd.DataFrame:
        """Everything in one table, with each standard error under `<name>.se`."""
        facts = self.llf, self.nobs, self.diff, self.converged, self.status
        return pd.concat([self.params, self.bse.add_suffix(".se"), *facts], axis=1)

    def to_xarray(self) -> Any:
        """The columns of `to_frame` as a Dataset: on the grid of a DataArray, or else along the ids."""
        return as_dataset(self.to_frame(), self._collection.grid)

    def forecast(
        self, steps: int = 1, level: Sequence[float] | None = None, *, exog: Any = None, index: Any = None
    ) -> pd.DataFrame:
        """A long table of each series' next `steps` values after its last observed one.

        The columns are the id, the time, `mean`, `mean_se`, and `lo-95` and `hi-95` for each coverage in
        `level`. `exog` holds the regressors after the data's last row, as (steps, k) for all or
        (series, steps, k); or it is a long table. Dated rows are matched by date, and label the forecasts.
        `index` lists the dates to forecast, in place of `steps`.
        """
        levels, collection, model = check_levels(level), self._collection, (self._spec, self._options)
        steps, asked = asked_for(steps, index)
        future = plan_futures(collection, self._columns, exog, steps, asked, self._fits.failure == "")
        alphas = [(100 - coverage) / 100 for coverage in levels]
        if collection.is_lazy:
            found = forecast_chunks(collection, *model, self._fits, future.exog, alphas)
        else:
            with progress_bar(
                len(self), self._progress if self._fits.has_posterior else False, costly=True
            ) as bar:
                found = forecasts_with_limits(*model, collection.panel, self._fits, future.exog, alphas, bar)
        found, ids = np.take_along_axis(found, future.places[None], axis=2), collection.ids.repeat(steps)
        table: dict[Hashable, Any] = {self._columns.ids[0]: ids.to_flat_index()}
        if ids.nlevels > 1 and (collection.grid is not None or len(self._columns.ids) > 1):
            table = {name: ids.get_level_values(at) for at, name in enumerate(ids.names)}
        table[self._columns.time] = future.times.to_flat_index()
        names = ["mean", "mean_se", *(f"{side}-{coverage:g}" for coverage in levels for side in ("lo", "hi"))]
        return pd.DataFrame(table | {name: values.ravel() for name, values in zip(names, found, strict=True)})

    def __len__(self) -> int:
        return self._fits.count

    def __iter__(self) -> Any:
        return iter(self._collection.ids)

    def __getitem__(self, label: Hashable) -> ARFIMAResult:
        row, collection, panel = self._collection.ids.get_loc(label), self._collection, self._collection.panel
        if not isinstance(row, int | np.integer):
            raise InputError(f"Several series are called {label!r}. Give them distinct names.")
        if self._fits.failure[row]:
            raise InputError(f"The series {label!r} has no estimate. {self._fits.failure[row]}")
        y, exog = panel.take(np.array([row]))
        index = collection.index_of(int(row))[panel.first[row] : panel.stop[row]]
        regressors = pd.DataFrame(exog[0].T, index, list(collection.exog_names))
        data = pd.Series(y[0], index, name=label), as_regressors(regressors, index), self._spec, self._options
        fit = self._fits.take([row])
        if fit.has_posterior and fit.draws.shape[1] < self._options.draws:  # The same key gives them again.
            return result_of(fit_record(*data, drops_idle=True))
        fit.outlier[fit.outlier >= 0] -= panel.first[row]
        return result_of(FitRecord(*data, fit))

    def __repr__(self) -> str:
        converged = int(self._fits.converged.sum())
        return f"{self._spec.describe()}, {self._options.method}: {converged} of {len(self)} converged\n{self.params}"

    def _by_series(self, values: np.ndarray, name: str) -> pd.Series:
        return pd.Series(values, index=self._collection.ids, name=name, copy=True)

    def _by_parameter(self, values: np.ndarray) -> pd.DataFrame:
        diffs = self._fits.diff[self._fits.failure == ""]
        lowest, highest = (int(diffs.min()), int(diffs.max())) if len(diffs) else (self._spec.first_diff,) * 2
        table = pd.DataFrame(values, index=self._collection.ids, columns=self._spec.names(lowest), copy=True)
        if self._spec.names(lowest) != self._spec.names(highest):
            table.insert(1, "drift", table["const"].where(self._fits.diff > 0))
            table["const"] = table["const"].where(self._fits.diff == 0)
        return table


def specification_of(many: ManyResult) -> Specification:
    """For jaxfi's other packages, like `record_of`."""
    return many._spec
