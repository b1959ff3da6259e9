"""The plain record of one fit, which a result holds and which `report` and `storage` take."""

import dataclasses
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfi.data.series import unlabelled
from jaxfi.data.trend_terms import TrendTerms
from jaxfi.data.variance_regressors import beside
from jaxfi.errors import InputError
from jaxfi.estimation.methods.base import Method
from jaxfi.estimation.methods.exact import Exact
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.misfit.fits import with_misfit
from jaxfi.fitting.options import FitOptions
from jaxfi.fitting.panels.panel import Panel, copies_of
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.postestimation.residuals_and_paths import FittedSeries


@dataclasses.dataclass(frozen=True, eq=False)
class FitRecord:
    """`fit` has one row. `applied` says that the estimates came from other data."""

    y: pd.Series
    exog: pd.DataFrame
    spec: Specification
    options: FitOptions
    fit: PanelFit
    applied: bool = False
    variance_exog: pd.DataFrame | None = None
    errors: pd.Series | None = None
    trend: TrendTerms | None = None
    """For a fit of `Trend`: what made the first columns of `exog`."""

    @cached_property
    def series(self) -> FittedSeries:
        """The same fit without its labels, which computes all that follows from it."""
        panel = panel_of(self.y, beside(self.exog, self.variance_exog), self.errors, self.spec)
        return FittedSeries(self.spec, self.options, panel, self.fit, self.applied)

    @cached_property
    def checked_fit(self) -> PanelFit:
        """The fit with what its model left out of this series. No file holds that, since it follows from the rest."""
        return with_misfit(self.spec, self.series.panel, self.fit)

    @property
    def variance_regressors(self) -> pd.DataFrame:
        """With no columns if there are none."""
        return self.exog.iloc[:, :0] if self.variance_exog is None else self.variance_exog

    @property
    def names(self) -> list[str]:
        return self.spec.names(int(self.fit.diff[0]))

    @property
    def scoring(self) -> Method:
        """The method whose objective `llf` is. Estimates from other data are scored by their residuals."""
        method = self.options.estimator
        return Exact() if self.applied and not method.truncated else method

    def in_sample(self, values: np.ndarray, name: str) -> pd.Series:
        """Label values that begin at the first time that can be predicted."""
        start = self.series.one_step.start
        return pd.Series(values, index=self.y.index[start : start + len(values)], name=name, copy=True)


def panel_of(y: pd.Series, exog: pd.DataFrame, errors: pd.Series | None, spec: Specification) -> Panel:
    """One series as a panel, after the model's transform."""
    panel = copies_of(*unlabelled(y, exog)).transformed(spec.transform)
    return panel if errors is None else dataclasses.replace(panel, errors=errors.to_numpy()[None])


def fit_record(
    y: pd.Series,
    exog: pd.DataFrame,
    spec: Specification,
    options: FitOptions,
    drops_idle: bool = False,
    variance_exog: pd.DataFrame | None = None,
    errors: pd.Series | None = None,
) -> FitRecord:
    """Fit one series that has been checked."""
    job = make_job(spec, options, panel_of(y, beside(exog, variance_exog), errors, spec))
    fits = fit_panel(dataclasses.replace(job, drops_idle=drops_idle))
    if fits.failure[0]:
        raise InputError(fits.failure[0])
    return FitRecord(y, exog, spec, options.for_keeping(), fits, variance_exog=variance_exog, errors=errors)
