"""Fit one model to many series."""

import dataclasses
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_count
from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.grid import as_dataset
from jaxfi.data.long_table import LongColumns, long_columns
from jaxfi.data.many_error_bars import with_error_bars
from jaxfi.data.many_series import Collection, collect
from jaxfi.data.variance_regressors import naming_variance_exog
from jaxfi.errors import InputError, warn
from jaxfi.fitting.options import split_options
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.pooling import checked_shared, fit_pooled
from jaxfi.fitting.samples.screening import screen_size
from jaxfi.fitting.specification import Specification
from jaxfi.messages import for_console
from jaxfi.model.arfima import result_of
from jaxfi.model.many_forecasts import ManyForecasts, joint_panel
from jaxfi.model.panel_driver import fit_collection
from jaxfi.model.panel_models import OneModel
from jaxfi.model.result import ARFIMAResult
from jaxfi.postestimation.intervals import parameter_intervals, parameter_pvalues
from jaxfi.report.flags import SERIOUS, find_flags, raised_names
from jaxfi.report.misfit import panel_sentence
from jaxfi.report.tables import criteria_table


def fit_many(
    data: Any,
    p: int | Sequence[int] = 0,
    q: int | Sequence[int] = 0,
    method: str = "exact",
    *,
    exog: Any = None,
    variance_exog: Any = None,
    errors: Any = None,
    id_col: Hashable | list[Hashable] = "unique_id",
    time_col: Hashable = "ds",
    target_col: Hashable = "y",
    dim: Hashable | None = None,
    chunk_size: int | None = None,
    progress: bool | None = None,
    shared: Sequence[str] | None = None,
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
        variance_exog: The regressors of the variance equation, in any of those forms.
        errors: Known standard errors of measurement: laid out as the data are, a long table's column name, or one
            number. A series that a dict leaves out has none.
        id_col: A long table's column of series names, or a list of columns. A table that has it is taken to be long.
        time_col: Its column of times.
        target_col: Its column of values.
        dim: A DataArray's dimension of time; by default the one that is named so or holds dates.
        chunk_size: How many series go to a compiled program at once. It does not change the results.
        progress: Whether to show a bar on standard error; by default only for long runs.
        shared: The names of parameters that have one value in the whole panel, such as ["d"]. The series are taken to
            be independent, and all get the same differences. With short series use method="reml".
        **options: Any other option of `ARFIMA`, `Model` or `fit`, such as `diff=0` or `process=jaxfi.FGN()`.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> many = jaxfi.fit_many({"whole": y, "late": y[30:]}, diff=0)
        >>> many.params["d"].round(2).to_dict()
        {'whole': 0.36, 'late': 0.06}
    """
    columns = long_columns(data, id_col, time_col, target_col)
    collection = with_error_bars(collect(data, exog, columns, dim), errors, data, columns)
    options["errors"] = errors is not None
    variance = None if variance_exog is None else _collect_for_variance(data, variance_exog, columns, dim)
    names = collection.exog_names, () if variance is None else variance.exog_names
    spec, fit_options = split_options({"p": p, "q": q, "method": method} | options, *names)
    lanes = None if chunk_size is None else check_count("chunk_size", chunk_size, least=1)
    pooled = checked_shared(shared, spec, fit_options)

    def fit(model: Specification, shown: bool | None = False) -> PanelFit:
        nonlocal collection
        kind = OneModel(model, fit_options, True, lanes, len(collection.ids))
        located, found = fit_collection(
            dataclasses.replace(collection, panel=joint_panel(collection, variance)), kind, shown
        )
        collection = located if collection.is_lazy else collection
        return found

    if set(pooled) & set(spec.names(0)[spec.curve_places]) and not collection.has_one_clock:
        raise InputError(
            "A curve counts time from each series' first row, and these series begin at different times, so its "
            "parameters cannot be shared. Pass a wide table, with NaN where a series has not begun."
        )
    fits = fit(spec, progress)
    if pooled:
        spec, fits = fit_pooled(spec, fit_options, pooled, fits, fit)
    for row, reason in ((variance.unreadable if variance else {}) | collection.unreadable).items():
        fits.failure[row] = reason
    result = ManyResult(collection, columns, spec, fit_options.for_keeping(), fits, progress, variance)
    result._warn_of_doubts()
    return result


def _collect_for_variance(
    data: Any, variance_exog: Any, columns: LongColumns, dim: Hashable | None
) -> Collection:
    """The same series, with the variance equation's regressors."""
    with naming_variance_exog():
        variance = collect(data, variance_exog, columns, dim)
    if variance.is_lazy:
        raise InputError("variance_exog needs the grid in memory. Pass data.compute().")
    return variance


class ManyResult(ManyForecasts):
    """What `fit_many` returns. Each attribute has a row for each series, and `many[id]` is a full result."""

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
        return pd.DataFrame(self._find_flags(), index=self._collection.ids)

    def to_frame(self) -> pd.DataFrame:
        """Everything in one table: each standard error under `<name>.se`, and the raised `flags` as words."""
        doubts = self._by_series(
            raised_names({str(name): self.flags[name].to_numpy() for name in self.flags}), "flags"
        )
        facts = self.llf, self.nobs, self.diff, self.converged, self.status, doubts
        return pd.concat([self.params, self.bse.add_suffix(".se"), *facts], axis=1)

    def to_xarray(self) -> Any:
        """The columns of `to_frame` as a Dataset: on the grid of a DataArray, or else along the ids."""
        return as_dataset(self.to_frame(), self._collection.grid)

    def __len__(self) -> int:
        return self._fits.count

    def __iter__(self) -> Any:
        return iter(self._collection.ids)

    def __getitem__(self, label: Hashable) -> ARFIMAResult:
        row, panel = self._fitted_row(label), self._collection.panel
        data = *self._collection.labelled(row, label), self._spec.moved_on(panel.first[row]), self._options
        fit, errors = self._fits.take([row]), None
        if self._spec.has_errors:
            errors = pd.Series(
                panel.errors[row][panel.first[row] : panel.stop[row]], data[0].index, name="errors"
            )
        if fit.has_posterior and fit.draws.shape[1] < self._options.draws:  # The same key gives them again.
            return result_of(fit_record(*data, drops_idle=True, errors=errors))
        fit.outlier[fit.outlier >= 0] -= panel.first[row]
        variance_exog = self._variance.labelled(row, label)[1] if self._variance else None
        return result_of(FitRecord(*data, fit, variance_exog=variance_exog, errors=errors))

    def __repr__(self) -> str:
        converged = int(self._fits.converged.sum())
        return for_console(
            f"{self._spec.describe()}, {self._options.method}: {converged} of {len(self)} converged\n{self.params}"
        )

    def _fitted_row(self, label: Hashable) -> int:
        row = self._collection.row_of(label)
        if self._fits.failure[row]:
            raise InputError(f"The series {label!r} has no estimate. {self._fits.failure[row]}")
        return row

    def _find_flags(self, beyond_chance: bool = False) -> dict[str, np.ndarray]:
        return find_flags(self._spec, self._options, self._fits, beyond_chance)

    def _cycle_advice(self) -> str:
        return panel_sentence(misfit_of(self))

    def _warn_of_doubts(self) -> None:
        flags, lengths = self._find_flags(beyond_chance=True), self._collection.panel.lengths
        masked = (self._fits.failure == screen_size(0)) & (
            self._collection.grid is not None and lengths.any()
        )
        if doubtful := np.any(
            [~self._fits.converged & ~masked, *(flags[name] for name in SERIOUS)], axis=0
        ).sum():
            warn(
                f"{doubtful} of {len(self)} series have no estimate or a doubtful one. See .status and .flags."
                + self._cycle_advice()
            )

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


def misfit_of(many: ManyResult) -> Misfit:
    return Misfit(*many._fits.misfit.T)
