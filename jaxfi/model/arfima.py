"""The model that users build and fit, or load from a file."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.series import check_model
from jaxfi.fitting.options import FitOptions, checked_together
from jaxfi.fitting.specification import specify
from jaxfi.model.result import ARFIMAResult
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.process.params import Params
from jaxfi.report.doubts import warn_of_doubts
from jaxfi.storage.archive import read_record


class ARFIMA:
    """A regression with fractionally integrated ARMA errors.

        (1 - ar1 B - ... - arp B^p) (1 - B)^d (y_t - mean_t) = (1 + ma1 B + ... + maq B^q) e_t

    Everything is computed in float64, whatever JAX's settings are.

    Args:
        y: The series: a list, an array, or a pandas, polars or xarray series. NaN marks a missing value.
        p: The AR order, or a list of lags such as [1, 12].
        q: The MA order, or a list of lags.
        exog: Regressors, a row for each time. They are differenced along with the series. Categories
            become dummies.
        trend: "n" for none, "c" for a constant, "ct" for a constant and a linear trend, or "mean" to
            subtract the sample mean first. With a number for `diff` it belongs to the differenced series.
            Otherwise the parameter `trend` is the slope of the series itself.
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
        draws: int = 2000,
        key: Any = 0,
        prior: Callable[[Params], Any] | None = None,
    ) -> ARFIMAResult:
        """Estimate the parameters.

        Args:
            method: "exact" (maximum likelihood), "reml" (restricted likelihood, on both sides of d = 1/2),
                "bayes" (the posterior under that), "mpl" (modified profile likelihood), "whittle",
                "fox-taqqu" (Whittle without the log-determinant), "css" (conditional sum of squares)
                or "two-step" (d without a model, then ARMA on the filtered series).
            start: Values to start from, by name, such as a row of a result's `modes`. The fit then
                climbs from there alone, with no search for other modes.
            optimizer: An optax optimiser, in place of the built-in BFGS. A step of 1 in its coordinates
                is about one standard error, so a learning rate near 0.1 suits Adam.
            cov_type: "hessian", or "robust" for the sandwich of Bollerslev and Wooldridge.
            taper: For "whittle" and "fox-taqqu", the share of each end under a trapezoid's slope.
            search: "full" looks for every mode. "single" is cheaper and may stop at a lower one.
            scheme: With ARCH errors, "joint", or "alternating" for Hauser and Kunst's iteration.
            d_estimator: The first step of "two-step": "gph", "local_whittle", "exact_local_whittle",
                "shea", "rescaled_range" or "janacek".
            m: That estimator's bandwidth.
            draws: For "bayes", how many to take from the posterior. It aims at an effective size of half as many.
            key: For "bayes", a seed or a JAX key. The same key gives the same numbers.
            prior: For "bayes", a function from `Params` to a log density of `d`, `ar` and `ma`. It multiplies
                the default, which is flat in d and the partial autocorrelations.
        """
        options = FitOptions(
            method, start, optimizer, cov_type, taper, search, scheme, d_estimator, m, draws, key, prior
        )
        record = fit_record(self.endog, self.exog, checked_together(self._spec, options), options)
        warn_of_doubts(record)
        return ARFIMAResult(self, record)

    def _like(self, y: Any, exog: pd.DataFrame) -> ARFIMA:
        """The same model for other data."""
        model = ARFIMA(y, exog=exog, **self._spec.arguments())
        model._spec = model._spec.with_trend_in_levels(
            self._spec.mean.in_levels or model._spec.mean.in_levels
        )
        return model

    def __repr__(self) -> str:
        return f"<{self._spec.describe()} of {len(self.endog)} values>"


def result_of(record: FitRecord) -> ARFIMAResult:
    """The result that users hold, for a record whose data have been checked already."""
    model = ARFIMA.__new__(ARFIMA)
    model.endog, model.exog = record.y, record.exog
    model._spec = specify(record.spec.mean.exog_names, **record.spec.arguments())
    if record.spec.mean.in_levels and not record.spec.long_memory.left_to_method:
        model._spec = record.spec
    return ARFIMAResult(model, record)


def load(path: str | os.PathLike[str]) -> ARFIMAResult:
    """Read a result that `ARFIMAResult.save` or `jaxfi fit --save` wrote. Nothing in the file is run.

    Raises:
        InputError: The file cannot be read, is not a saved result, is damaged, or needs a newer jaxfi.
    """
    return result_of(read_record(path))
