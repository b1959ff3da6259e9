"""Is it long memory, or breaks? `find_breaks` weighs the two together."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from jaxfi.checks import check_choice, check_count
from jaxfi.data.break_posterior import posterior_of_breaks
from jaxfi.data.error_bars import as_error_bars
from jaxfi.data.fit_record import FitRecord
from jaxfi.data.periodic import season_terms
from jaxfi.data.series import as_labelled_series, as_regressors, check_model
from jaxfi.errors import InputError, warn
from jaxfi.fitting.options import FitOptions, checked_together
from jaxfi.foreign_arguments import refuses
from jaxfi.limits import MOST_BREAKS
from jaxfi.parts.families.base import ProcessFamily, as_family
from jaxfi.report.breaks import KINDS, break_doubts
from jaxfi.runtime.keys import Seed
from jaxfi.studies.break_result import BreakResult


@refuses(diff="Leave it out: the search covers nonstationary d by itself.")
def find_breaks(
    y: Any,
    kind: str | Sequence[str] = "level",
    p: int | Sequence[int] = 0,
    q: int | Sequence[int] = 0,
    *,
    exog: Any = None,
    period: float | None = None,
    trend: str = "c",
    max_breaks: int = 5,
    min_length: int = 5,
    process: ProcessFamily | None = None,
    draws: int = 1000,
    key: Seed = 0,
    errors: Any = None,
) -> BreakResult:
    """Find shifts in level or changes of slope, and estimate d, each allowing for the doubt about the other.

    The number of breaks, their dates and sizes, d and the short memory have one posterior under the exact likelihood.
    d may lie on either side of 1/2. Each further break starts with odds of 3 to 1 against it.

    Args:
        y: The series. NaN marks a missing value.
        kind: "level", "slope", or both in a list.
        p: The AR order, or a list of lags.
        q: The MA order, or a list of lags.
        exog: Regressors. Their coefficients do not break.
        period: The length of a fixed season to allow for, such as 12 or 365.25.
        trend: "c" for a constant, or "ct" for a linear trend too. A search for changes of slope always has the trend.
        max_breaks: The most breaks to weigh.
        min_length: The fewest observed values between two breaks of one kind, or between a break and an end.
        process: A family in place of ARFIMA(p, d, q), as in `Model`.
        draws: How many to take from the posterior. It aims at an effective size of half as many.
        key: A seed or a JAX key. The same key gives the same numbers.
        errors: Known standard errors of measurement, as in `ARFIMA`.

    Examples:
        >>> jaxfi.find_breaks(jaxfi.datasets.load("nile_flow")).dates
        [Timestamp('1899-01-01 00:00:00')]
    """
    kinds = [kind] if isinstance(kind, str) or not isinstance(kind, Sequence) or not kind else kind
    if not all(isinstance(one, str) and one in KINDS for one in kinds):
        raise InputError(f"kind must be 'level', 'slope' or a list of both, not {kind!r}.")
    check_choice("trend", trend, ("c", "ct"))
    most = check_count("max_breaks", max_breaks, least=1)
    shortest = check_count("min_length", min_length, least=2)
    if most > MOST_BREAKS:
        raise InputError(f"max_breaks is {most}; the limit is {MOST_BREAKS}. Search parts of the series.")
    if process is not None and (p or q):
        raise InputError(
            "With process= the orders belong to the family, as in jaxfi.Tempered(p=1). Leave p and q out."
        )
    family: dict[str, Any] = {"p": p, "q": q} if process is None else {"process": as_family(process)}
    family["errors"] = errors is not None
    if period is not None:
        y = as_labelled_series(y)
        exog = pd.concat([as_regressors(exog, y.index), season_terms(y, period)], axis=1)
    y, exog, spec = check_model(y, exog, trend="ct" if "slope" in kinds else trend, **family)
    options = FitOptions("bayes", draws=draws, key=key)
    spec, errors = checked_together(spec, options), as_error_bars(errors, y)
    orders = tuple(order for order, name in enumerate(KINDS, start=1) if name in kinds)
    found = posterior_of_breaks((y, exog, errors), spec, options, orders, most, shortest)
    record = FitRecord(y, exog, spec, options, found.overall, errors=errors)
    doubts = break_doubts(record, found)
    for doubt in doubts:
        warn(doubt)
    return BreakResult(record, found, orders, doubts)
