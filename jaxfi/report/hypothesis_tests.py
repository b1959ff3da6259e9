"""Wald and likelihood-ratio tests, and the conditions under which two likelihoods can be compared."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import InputError, warn
from jaxfi.fitting.auto_diff import holds_drift
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.numerics.periodogram import taper_inflation
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.distributions.skewed_t import SkewedT
from jaxfi.parts.distributions.student_t import StudentT
from jaxfi.parts.variance.garch import GARCH
from jaxfi.parts.variance.gjr import GJR
from jaxfi.report.flags import find_flags, slope_terms
from jaxfi.report.restrictions import parse_restrictions
from jaxfi.report.tables import NamedFit

_NESTING_SLACK = 1e-4
Caution = Callable[[np.ndarray], None]
"""It is told which parameters a test uses, and warns if their standard errors are in doubt."""


@dataclasses.dataclass(frozen=True)
class HypothesisTest:
    """What `wald_test` and `lr_test` return.

    Attributes:
        statistic: It is χ² under the null.
        pvalue: The chance of a larger one.
        df: The number of restrictions.
        method: The test's name.
    """

    statistic: float
    pvalue: float
    df: int
    method: str

    def __repr__(self) -> str:
        return f"{self.method}: chi2({self.df}) = {self.statistic:.4g}, p = {self.pvalue:.4g}"


def chi_squared_test(statistic: float, df: int, method: str) -> HypothesisTest:
    from scipy.special import chdtrc

    return HypothesisTest(float(statistic), float(chdtrc(df, statistic)), int(df), method)


def wald_test(record: NamedFit, restrictions: Any, caution: Caution) -> HypothesisTest:
    fit = record.fit
    if fit.has_posterior:
        raise InputError("A posterior has no Wald test. Use t_test, its draws, or method='reml'.")
    matrix, values = parse_restrictions(restrictions, record.names)
    used = estimated_terms(record, matrix)
    matrix, cov = matrix[:, used], fit.cov[0][np.ix_(used, used)]
    sizes = np.abs(matrix) @ fit.se[0, used]
    matrix, values = (part / np.where(sizes > 0, sizes, 1) for part in (matrix.T, values))
    cov, distance = matrix.T @ cov @ matrix, fit.vector[0, used] @ matrix - values
    if np.linalg.eigvalsh(cov)[0] < 1e-13:
        raise InputError("Some of these restrictions repeat or contradict the others. Give each once.")
    caution(used)
    return chi_squared_test(distance @ np.linalg.solve(cov, distance), len(values), "Wald test")


def estimated_terms(record: NamedFit, matrix: np.ndarray) -> np.ndarray:
    """Which parameters these restrictions use. Each must have a standard error."""
    used = np.abs(matrix).sum(axis=0) > 0
    for at in np.flatnonzero(used & np.isnan(record.fit.se[0])):
        raise InputError(
            f"{record.names[at]!r} has no standard error: it is fixed, on a boundary or not estimated. Leave it out."
        )
    return used


def warn_of_narrow_errors(record: FitRecord, used: np.ndarray) -> None:
    """For a result that rests on the standard errors of the `used` parameters."""
    spec, fit = record.spec, record.checked_fit
    flags = find_flags(spec, record.options, fit)
    if (used[spec.slices["d"]].any() and flags["unreliable_d"][0]) or (
        (used & slope_terms(spec, fit)[0]).any() and flags["unreliable_slope"][0]
    ):
        remedy = "method='bayes'" if spec.gaussian and not spec.mean.curve else "bootstrap()"
        warn(f"This rests on a standard error that is too small here, as `notes` says. Use {remedy}.")


def why_not_comparable(one: FitRecord, other: FitRecord) -> str:
    """Why the difference of these two `llf` means nothing, with a remedy; empty if it does."""
    method, diffs = one.options.estimator, [int(record.fit.diff[0]) for record in (one, other)]
    if one.applied or other.applied:
        return "One has estimates from other data. Pass refit=True."
    if one.spec.shared or other.spec.shared:
        return "One has estimates from a whole panel. Compare the sums of the panels' llf."
    if (method.objective, one.options.taper) != (other.options.estimator.objective, other.options.taper):
        return "They have different methods or tapers. Fit both in the same way."
    if method.estimates_d_first:
        return f"method={method.name!r} has no likelihood of the series itself. Use method='exact'."
    if method.spectral and set(one.spec.given_poles.round(9)) != set(other.spec.given_poles.round(9)):
        return "Whittle's likelihood leaves out the frequencies on given poles, and theirs differ. Use method='exact'."
    if one.spec.transform != other.spec.transform:
        return (
            "They are likelihoods of differently transformed series. Compare their forecasts with backtest."
        )
    series = (record.series.panel.series(np.zeros(1, int)) for record in (one, other))
    if not np.array_equal(next(series), next(series), equal_nan=True):
        return "They are fits of different data. Fit both to the same series."
    if one.spec.difference_lags(diffs[0]) != other.spec.difference_lags(diffs[1]):
        remedy = f"diff={max(diffs)} for both" if diffs[0] != diffs[1] else "the same seasonal differences"
        if diffs[0] != diffs[1] and any(
            record.spec.mean.in_levels and record.spec.mean.trend == "ct" for record in (one, other)
        ):
            remedy += ", and trend='c', whose drift is then the slope"
        return f"They are likelihoods of differently differenced series. Use {remedy}."
    if method.integrates_mean and not _same_regression(one, other):
        return (
            f"The {method.objective} compares only models with the same trend and regressors. "
            "Use wald_test, or method='exact'."
        )
    return ""


def _same_regression(one: FitRecord, other: FitRecord) -> bool:
    held = [
        {name: record.spec.fixed.get(name) for name in record.names[: record.spec.mean_size]}
        for record in (one, other)
    ]
    return (
        held[0] == held[1]
        and not one.spec.free[one.spec.curve_places].any()
        and _shares_regressors(one, other)
    )


def _shares_regressors(larger: FitRecord, smaller: FitRecord) -> bool:
    def holds(wide: pd.DataFrame, narrow: pd.DataFrame) -> bool:
        wide, narrow = wide[larger.y.notna().to_numpy()], narrow[smaller.y.notna().to_numpy()]
        return all(name in wide and np.array_equal(wide[name], column) for name, column in narrow.items())

    return holds(larger.exog, smaller.exog) and holds(larger.variance_regressors, smaller.variance_regressors)


def _is_nested(larger: FitRecord, smaller: FitRecord) -> bool:
    """A parameter that a model lacks is zero in it, if it can be, and sigma2 is an omega with no ARCH terms."""

    def values(record: FitRecord) -> dict[str, float]:
        names = [*record.names]
        names[record.spec.scale_index] = "scale"
        held = {"drift": 0.0} if holds_drift(record.spec, record.fit)[0] else {}
        return dict(zip(names, record.spec.fixed_vector, strict=True)) | held

    wide, narrow = values(larger), values(smaller)
    # A cycle of no memory has no period: a given one does not matter, and an estimated one spoils the test.
    if any(
        np.isnan(wide.pop(name)) for name in list(wide) if name.startswith("period.C") and name not in narrow
    ):
        return False
    for name in wide | narrow:
        if not np.isnan(wide.get(name, 0)) and wide.get(name, 0) != narrow.get(name, 0):
            return False
    diff, specs = int(larger.fit.diff[0]), (larger.spec, smaller.spec)
    if specs[0].slope_is_drift(diff) and specs[1].mean.trend == "ct" and not specs[1].slope_is_drift(diff):
        return False
    wider, narrower = (dataclasses.replace(spec.variance, p=1, q=1) for spec in specs)
    is_symmetric_case = isinstance(wider, GJR) and narrower == GARCH(presample=wider.presample)
    laws = tuple(spec.distribution for spec in specs)
    return (
        _shares_regressors(larger, smaller)
        and (not specs[1].has_volatility or wider == narrower or is_symmetric_case)
        and (laws[1] in (Normal, laws[0]) or laws == (SkewedT, StudentT))
    )


def _is_on_boundary(larger: Specification, smaller: Specification) -> bool:
    """Whether the smaller model lacks a parameter that cannot go past the value that it stands for."""
    lacking = ~np.isin(larger.names(0), smaller.names(0)) & ~larger.mask("scale")
    if larger.family.has_noise and smaller.fixed.get("sigma2.noise") == 0:
        lacking |= larger.mask("noise") & larger.free
    return (
        (lacking & larger.each(lambda block: block.may_vanish)).any()
        or (larger.has_volatility and not smaller.has_volatility and larger.variance.has_memory)
        or (smaller.distribution is Normal and larger.distribution in (StudentT, SkewedT))
    )


def _may_not_be_nested(larger: Specification, smaller: Specification) -> bool:
    """Whether nesting rests on a family's or a curve's own parameters, whose meaning is not known here."""
    lacking = ~np.isin(larger.names(0), smaller.names(0)) & larger.own
    has_other_code = not set(smaller.family.own_leaves) <= set(larger.family.own_leaves)
    return bool(lacking.any()) or has_other_code or smaller.mean.curve not in (None, larger.mean.curve)


def gain_over(larger: PanelFit, smaller: PanelFit, is_nested: bool, remedy: str) -> tuple[float, int]:
    """The larger model's gain in log-likelihood, and its further parameters. `remedy` is for a loss."""
    df, gain = larger.estimated[0] - smaller.estimated[0], larger.loglik[0] - smaller.loglik[0]
    if df <= 0 or not is_nested:
        remedy = "Call it on the larger one." if df < 0 else "Compare their aic or bic."
        raise InputError(f"lr_test needs a smaller model that is nested in this one. {remedy}")
    if gain < -_NESTING_SLACK:
        raise InputError(
            f"The larger model's llf is {-gain:.3g} below the smaller's, so it is at another mode. {remedy}"
        )
    if not (larger.converged[0] and smaller.converged[0]):
        warn("One of the fits did not converge, so this test may be wrong. Try lower orders.")
    return max(gain, 0), df


def likelihood_ratio_test(larger: FitRecord, smaller: FitRecord) -> HypothesisTest:
    if larger.fit.has_posterior or smaller.fit.has_posterior:
        raise InputError("A posterior has no likelihood-ratio test. Fit both models with method='reml'.")
    if reason := why_not_comparable(larger, smaller):
        raise InputError(f"These likelihoods are not comparable. {reason}")
    gain, df = gain_over(
        larger.fit, smaller.fit, _is_nested(larger, smaller), "Fit it with start=smaller.params."
    )
    if _is_on_boundary(larger.spec, smaller.spec):
        warn(
            "The smaller model is on the boundary of the larger, so this p-value is too large, often by half."
        )
    if _may_not_be_nested(larger.spec, smaller.spec):
        warn(
            "This p-value holds only if the larger model gives the smaller at one point inside its parameters' limits. "
            "To be sure of that, make the smaller model by holding values of the larger with fixed=."
        )
    if larger.options.cov_type == "robust":
        warn("A likelihood ratio is not robust, whatever cov_type is. wald_test is.")
    inflation = taper_inflation(int(larger.fit.nobs[0]), larger.options.taper)
    return chi_squared_test(2 * gain / inflation, df, "Likelihood-ratio test")
