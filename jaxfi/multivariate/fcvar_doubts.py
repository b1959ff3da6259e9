"""What to know before trusting a fitted `FCVAR`. Each function takes an `FCVARResult`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from jaxfi.messages import listing
from jaxfi.multivariate.screening import Doubt, doubts_of_levels
from jaxfi.report.hypothesis_tests import chi_squared_test

_PLAIN_OUTLIER = 1e-6
"""The p-value below which the first residual is an outlier. It is small, so that heavy tails seldom reach it."""
_NEARLY_ALL = 0.95
"""The R² above which the relations reproduce a series. They explain little of one that has a stochastic trend."""
_FIRST_LEVEL = (
    "The model starts from zero, so the first values count as large shocks. That inflates the errors' variances, and "
    "distorts every test and interval. Give constant='level', or hold_back={}."
)
_LONE_SERIES = (
    "The relations are little more than {} alone, which has less memory than the other series. That is no shared "
    "trend. Leave it out, or use jaxfi.VARFIMA."
)
ONLY_NORMALISED = (
    "The restrictions only choose how the relations are scaled or combined, so the fit is the unrestricted one. To "
    "impose a ratio, relate two entries, as in 'beta1.x + beta1.y = 0'."
)


def doubts_of_estimates(result: Any) -> Iterator[Doubt]:
    model, (d, b) = result.model, result._values["orders"]
    if is_explosive(result):
        text = "The estimates describe an explosive process, so long forecasts are not to be trusted."
        yield f"{text} Try another rank or other lags.", True
    if result.rank and d - b < -0.5:
        text = (
            f"b is so far above d that the relations have the order {d - b:.2f}, as if differenced too often."
        )
        yield f"{text} The data may not tell b apart. Give b='d', or try other lags.", True
    if result.rank == len(result._series):
        yield "If the series are changes or returns, give their levels instead.", False
    if only_normalises(result):
        yield ONLY_NORMALISED, False
    if len(model.fixed) < len(result._orders) and (result.lags or model.b == "free" or result.nobs < 500):
        text = "The intervals for d and b may cover less often than they say"
        yield f"{text}: they are hard to tell from the short-run dynamics.", False


def doubts_of_data(result: Any) -> Iterator[Doubt]:
    """The doubts about the series, which apply to the rank test as well as to the estimates."""
    model = result.model
    if model.constant != "level" and _first_error_pvalue(result) < _PLAIN_OUTLIER:
        yield _FIRST_LEVEL.format(model.hold_back + result.lags + 2), True
    if lone := _lone_series(result):
        yield _LONE_SERIES.format(listing(lone)), True
    yield from doubts_of_levels(model.endog)


def only_normalises(result: Any) -> bool:
    """Whether there are restrictions, but they leave as many parameters as there are without them."""
    model = result.model
    return bool(
        model.restrictions and model._design(result.lags).estimated(result.rank) == result._fit.estimated[0]
    )


def is_explosive(result: Any) -> bool:
    """Whether the model's polynomial in L = 1 - (1 - B)^b vanishes at some B inside the unit circle."""
    count, b = len(result._series), result._values["orders"][1]
    long_run = result._values["alpha"] @ result._values["beta"][:count].T
    levels = np.diff([-np.eye(count) - long_run, *result._values["gamma"], 0 * long_run], axis=0)
    companion = np.vstack([np.hstack(list(levels)), np.eye(len(levels) * count)[:-count]])
    roots = np.linalg.eigvals(companion).astype(complex)
    differences = 1 - 1 / roots[(np.abs(roots) > 0.1) & (np.abs(roots - 1) > 1e-6)]
    differences = differences[np.abs(np.angle(differences)) < b * np.pi / 2]
    return bool((np.abs(1 - differences ** (1 / b)) < 1).any())


def _first_error_pvalue(result: Any) -> float:
    error = result._errors[0][result.model.hold_back]
    return chi_squared_test(error @ np.linalg.solve(result.sigma, error), len(error), "").pvalue


def _lone_series(result: Any) -> list[str]:
    """The series that the relations all but reproduce, although there are fewer relations than series."""
    frame = result.model.endog
    if not 0 < result.rank < frame.shape[1]:
        return []
    levels = frame.to_numpy() - frame.to_numpy().mean(axis=0)
    basis = np.linalg.qr(levels @ result.beta.to_numpy())[0]
    shares = np.sum((basis.T @ levels) ** 2, axis=0) / np.sum(levels**2, axis=0)
    return frame.columns[shares > _NEARLY_ALL].tolist()
