"""The model that users build and fit, or load from a file."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.data.series import check_model, unlabelled
from jaxfi.errors import InputError
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import FitOptions
from jaxfi.fitting.panel import copies_of
from jaxfi.model.result import ARFIMAResult
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.report.doubts import warn_of_doubts
from jaxfi.storage.archive import read_record


class ARFIMA:
    """A regression with fractionally integrated ARMA errors.

        (1 - ar1 B - ... - arp B^p) (1 - B)^d (y_t - mean_t) = (1 + ma1 B + ... + maq B^q) e_t

    Everything is computed in float64, whatever JAX's settings are.

    Args:
        y: The series: a list, an array, or a pandas or polars Series. NaN marks a missing value.
        p: The AR order, or a list of lags such as [1, 12].
        q: The MA order, or a list of lags.
        exog: Regressors, a row for each time. They are differenced along with the series.
        trend: "n" for none, "c" for a constant, "ct" for a constant and a linear trend, or "mean" to
            subtract the sample mean first. It belongs to the differenced series.
        diff: The whole differences to take first: 0, 1, 2 or "auto". The reported d includes them.
        seasonal: (P, D, Q, period) for seasonal AR and MA factors and differences.
        fixed: Values to hold, by name, such as {"d": 0.0}.
        volatility: `ARCH(p)` or `GARCH(p, q)` for errors with a changing variance.
        dist: "normal" or "t".

    Attributes:
        endog: The series, as float64.
        exog: The regressors, as a DataFrame that may have no columns.

    Examples:
        >>> y = jaxfi.datasets.load("nile_flow")
        >>> result = jaxfi.ARFIMA(y, diff=0).fit()
        >>> print(result.params.round(2)["d"])
        0.36
    """

    def __init__(
        self,
        y: Any,
        p: int | Sequence[int] = 0,
        q: int | Sequence[int] = 0,
        *,
        exog: Any = None,
        trend: str = "c",
        diff: int | str = "auto",
        seasonal: tuple | None = None,
        fixed: Mapping[str, float] | None = None,
        volatility: VarianceEquation | None = None,
        dist: str = "normal",
    ) -> None:
        options = {"trend": trend, "diff": diff, "seasonal": seasonal, "fixed": fixed, "dist": dist}
        self.endog, self.exog, self._spec = check_model(y, exog, p=p, q=q, volatility=volatility, **options)

    def fit(
        self,
        method: str = "exact",
        *,
        start: Any = None,
        optimizer: Any = None,
        cov_type: str = "hessian",
        taper: float = 0.0,
        search: str = "full",
        scheme: str = "joint",
        d_estimator: str = "gph",
        m: int | None = None,
    ) -> ARFIMAResult:
        """Estimate the parameters.

        Args:
            method: "exact" (maximum likelihood), "mpl" (modified profile likelihood), "whittle",
                "fox-taqqu" (Whittle without the log-determinant), "css" (conditional sum of squares)
                or "two-step" (d without a model, then ARMA on the filtered series).
            start: Values to start from, by name, such as a row of a result's `modes`. The fit then
                climbs from there alone, with no search for other modes.
            optimizer: Any optax optimiser, in place of the built-in BFGS. A step of 1 in its coordinates
                is about one standard error, so a learning rate near 0.1 suits Adam.
            cov_type: "hessian", or "robust" for the sandwich of Bollerslev and Wooldridge.
            taper: For "whittle" and "fox-taqqu", the share of each end under a trapezoid's slope.
            search: "full" looks for every mode. "single" is cheaper and may stop at a lower one.
            scheme: With ARCH errors, "joint", or "alternating" for Hauser and Kunst's iteration.
            d_estimator: The first step of "two-step": "gph", "local_whittle", "exact_local_whittle",
                "shea", "rescaled_range" or "janacek".
            m: That estimator's bandwidth.
        """
        options = FitOptions(method, start, optimizer, cov_type, taper, search, scheme, d_estimator, m)
        fits = fit_panel(make_job(self._spec, options, copies_of(*unlabelled(self.endog, self.exog))))
        if fits.failure[0]:
            raise InputError(fits.failure[0])
        record = FitRecord(self.endog, self.exog, self._spec, options.for_keeping(), fits)
        warn_of_doubts(record)
        return ARFIMAResult(self, record)

    def _like(self, y: Any, exog: pd.DataFrame) -> ARFIMA:
        """The same model for other data."""
        return ARFIMA(y, exog=exog, **self._spec.arguments())

    def __repr__(self) -> str:
        return f"<{self._spec.describe()} of {len(self.endog)} values>"


def result_of(record: FitRecord) -> ARFIMAResult:
    """The result that users hold, for a record whose data have been checked already."""
    model = ARFIMA.__new__(ARFIMA)
    model.endog, model.exog, model._spec = record.y, record.exog, record.spec
    return ARFIMAResult(model, record)


def load(path: str | os.PathLike[str]) -> ARFIMAResult:
    """Read a result that `ARFIMAResult.save` or `jaxfi fit --save` wrote. Nothing in the file is run.

    Raises:
        InputError: The file cannot be read, is not a saved result, is damaged, or needs a newer jaxfi.
    """
    return result_of(read_record(path))
