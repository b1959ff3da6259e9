"""Sowell's (1992, section 6) test for a unit root."""

import functools
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice
from jaxfi.data.foreign import as_pandas
from jaxfi.data.long_table import LongColumns, long_columns
from jaxfi.data.many_series import collect
from jaxfi.data.periodic import season_terms
from jaxfi.errors import InputError, JaxfiWarning, warn
from jaxfi.estimation.methods import find_method
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.memory.results import ALTERNATIVES, z_test
from jaxfi.model.many import ManyResult, fit_many, misfit_of
from jaxfi.model.memory_results import MemoryTest
from jaxfi.report.misfit import (
    changing_season,
    changing_sentence,
    cycle_sentence,
    period_text,
    shift_sentence,
    typical_period,
)
from jaxfi.runtime.evaluate import evaluate

_LOWEST_D = 0.01
_EDGE = (
    "d is near the edge of what a fit to the differences can report, 0 to 1.5, so the statistic may "
    "understate the evidence against d = 1. Use exact_local_whittle for d itself."
)
_AUTOCORRELATED = (
    "The residuals are plainly autocorrelated, so the short memory passes for d and the p-value is wrong. Raise p or "
    "q, or choose them with select_order(y, diff=1)."
)
_OUTLIER = (
    "One value or jump outweighs all the others and drives the test. If it is an error, mark it as missing."
)
_BOUNDARY = "A coefficient is on its boundary or undetermined, so the p-value may be wrong. Try other orders."
_INFINITE_VARIANCE = "The fitted variance is infinite, so the p-value may be wrong. Try another volatility."


def unit_root_test(
    y: Any,
    p: int = 0,
    q: int = 0,
    *,
    alternative: str = "two-sided",
    period: float | None = None,
    **options: Any,
) -> MemoryTest:
    """Test d = 1 by fitting ARFIMA(p, d, q) to the first differences, for one series or many.

    The statistic is the signed root of the likelihood ratio, which is standard normal under the null and
    keeps its size better than (d - 1) / se. The short-run dynamics are estimated, not assumed away: choose
    p and q with `select_order(y, diff=1)`. A drift is allowed for, by the modified profile likelihood.

    Args:
        y: A series, or many as `fit_many` takes them.
        p: The AR order.
        q: The MA order.
        alternative: "two-sided", "less" (d < 1) or "greater".
        period: The length of a fixed season to allow for, such as 12 or 365.25.
        **options: Other options of `fit_many`, such as `trend="n"` or `method="exact"`.
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    fixed = dict(options.pop("fixed", None) or {})
    if "diff" in options or "d" in fixed:
        raise InputError("The unit-root test sets diff and d itself. Leave them out.")
    y = as_pandas(y)
    ragged = isinstance(y, Mapping) or (isinstance(y, list | tuple) and len(y) > 0 and np.ndim(y[0]) > 0)
    single = not ragged and (np.ndim(y) < 2 or (isinstance(y, np.ndarray) and y.shape[1:] == (1,)))
    gaussian = options.get("volatility") is None and options.get("dist", "normal") == "normal"
    options = {"p": p, "q": q, "method": "mpl" if gaussian else "exact", "diff": 1} | options
    method = find_method(options["method"], options.get("taper") or 0.0)
    if method.samples_posterior:
        raise InputError("A posterior has no test. Use method='reml', or the draws of d from ARFIMA.fit.")
    if method.spans_differences:
        options = {"trend": "ct"} | options | {"diff": "auto"}
    with warnings.catch_warnings():
        # Its advice is to look at a result that our caller never sees.
        warnings.filterwarnings("ignore", r".*\.status and \.flags", JaxfiWarning)
        data, ids = [y] if single else y, None
        if period is not None:
            data, ids, options = _with_season(data, options, period)
        free, null = (fit_many(data, fixed=fixed | held, **options) for held in ({}, {"d": 1.0}))
    z = np.sign(free.params["d"] - 1) * np.sqrt(2 * (free.llf - null.llf).clip(lower=0))
    misfit = misfit_of(free)
    doubts, notes = _doubts(free, null, misfit, period), []
    if ids is not None:
        z, doubts = z.set_axis(ids), doubts.set_axis(ids[doubts.index])
    if single and np.isnan(z.iloc[0]):
        raise InputError(doubts.iloc[0])
    for doubt, same in doubts.groupby(doubts.to_numpy(), sort=False):
        which = f" of series {same.index.tolist()[0]!r}" + f" and {len(same) - 1} more" * (len(same) > 1)
        notes.append(f"Unit-root test{'' if single else which}: {doubt}")
        warn(notes[-1])
    notes += [shift_sentence("" if single else " in some series")] * bool(
        misfit.beyond_chance()["level_shift"].any()
    )
    statistic, pvalue = evaluate(z_test, z.to_numpy(), alternative=alternative)

    def labelled(values: np.ndarray, name: str) -> Any:
        if single:
            return values.item()
        has_names = isinstance(y, pd.DataFrame | Mapping)
        return pd.Series(values, z.index, name=name, copy=True) if has_names else values.copy()

    return MemoryTest(
        labelled(statistic, "statistic"),
        labelled(pvalue, "pvalue"),
        "Sowell's unit-root test",
        "d = 1",
        None,
        misfit,
        tuple(notes),
    )


def _with_season(data: Any, options: dict[str, Any], period: float) -> tuple[list, pd.Index, dict[str, Any]]:
    """The series as a list, their labels, and the options with a season among each one's regressors."""
    layout = {
        name: options.pop(name, usual)
        for name, usual in zip(("id_col", "time_col", "target_col"), LongColumns(), strict=True)
    }
    found = collect(data, options.pop("exog", None), long_columns(data, **layout), options.pop("dim", None))
    panel, terms = found.panel, functools.cache(lambda length: season_terms(length, period))
    series = [np.asarray(panel.values[row]) for row in range(len(panel))]
    exog = [terms(len(y)) for y in series]
    if found.exog_names:
        exog = [
            own.assign(**dict(zip(found.exog_names, panel.exog[row], strict=True)))
            for row, own in enumerate(exog)
        ]
    return series, found.ids, options | {"exog": exog}


def _cycle_doubt(misfit: Misfit, removed: float | None) -> str:
    if not misfit.flags["cycle"].any():
        return ""
    period = typical_period(misfit)
    if season := changing_season(period, [removed] if removed else [], None):
        return changing_sentence(period, season, f"Add seasonal=(1, 0, 1, {season:.0f}) in place of period.")
    return cycle_sentence(period, f"If it is a fixed season, give period={period_text(period)}.")


def _doubts(free: ManyResult, null: ManyResult, misfit: Misfit, period: float | None) -> pd.Series:
    """For each series whose statistic is missing or doubtful, the first reason."""
    flags, left_out = free.flags | null.flags, misfit.beyond_chance()
    conditions: dict[str, Any] = {
        _cycle_doubt(misfit, period): left_out["cycle"],
        _OUTLIER: flags["outlier"],
        _EDGE: flags["nonstationary"] | (flags["boundary"] & (free.params["d"] < _LOWEST_D)),
        _AUTOCORRELATED: left_out["autocorrelated"],
        _BOUNDARY: flags["boundary"] | flags["no_standard_errors"],
        _INFINITE_VARIANCE: flags["infinite_variance"],
    }
    reasons = np.select(
        [~free.converged, ~null.converged, *conditions.values()], [free.status, null.status, *conditions], ""
    )
    return pd.Series(reasons, flags.index)[reasons != ""]
