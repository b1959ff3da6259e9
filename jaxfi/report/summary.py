"""What the summary of a fit says."""

import math
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.parts.distributions.normal import Normal
from jaxfi.postestimation.rival_modes import mode_table, shape_of_modes
from jaxfi.report.doubts import describe_doubts
from jaxfi.report.figures import Rows, format_number
from jaxfi.report.flags import listed_modes
from jaxfi.report.rendering import Summary
from jaxfi.report.residual_tests import residual_tests
from jaxfi.report.tables import coefficient_table, criteria_table

_MOST_FILTER_WORK = 1e10


def _probability(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3f}"


def summarize(record: FitRecord, alpha: float) -> Summary:
    spec, options, y, fit = record.spec, record.options, record.y, record.fit
    title = spec.describe() + ("" if y.name is None else f" for {y.name}")
    method = options.method + f", taper {options.taper:g}" * bool(options.taper)
    method += f" ({options.d_estimator})" * options.estimator.estimates_d_first
    missing, criteria = int(y.isna().sum()), criteria_table(fit)
    differences = f"{fit.diff[0]}" + " (auto)" * spec.chooses_diff
    facts = [
        ("Method", method + ", alternating" * (options.scheme != "joint")),
        ("Observations", f"{fit.nobs[0]}" + f" ({missing} missing)" * bool(missing)),
        ("Differences", "not needed" if spec.differences.left_to_method else differences),
        ("Draws", f"{options.draws} (worth {fit.ess[0]:.0f})")
        if fit.has_posterior
        else ("Covariance", options.cov_type),
        ("Converged", "yes" if fit.converged[0] else "NO"),
        ("llf", f"{fit.loglik[0]:.3f}"),
        *((name, f"{criteria[name.lower()][0]:.3f}") for name in ("AIC", "AICc", "BIC", "HQIC")),
    ]
    notes = [f"llf is the {record.scoring.objective}."]
    if fit.has_posterior:
        notes = [f"llf and the criteria are at the maximum of the {record.scoring.objective}."]
    if record.applied:
        notes.append("The parameters were estimated on other data.")
    tables, advice = [estimate_rows(record, alpha)], [sentence for sentence, _ in describe_doubts(record)]
    if (modes := _rival_modes(record)) is not None:
        tables.append(modes)
    if int(fit.nobs[0]) * int(record.series.panel.missing[0]) ** 2 <= _MOST_FILTER_WORK:
        tables.append(_tests(record))
    else:
        advice.append(
            "With this many gaps the residuals take a while, so their tests are left to diagnostics()."
        )
    return Summary(title, facts, tables, notes + advice, tuple(notes))


def shown_names(record: FitRecord) -> list[str]:
    """A drift that only repeats the slope is left out."""
    return record.names[record.spec.slope_is_drift(int(record.fit.diff[0])) :]


def estimate_rows(record: FitRecord, alpha: float, number: Callable[[float], str] = format_number) -> Rows:
    rows = coefficient_rows(
        coefficient_table(record, alpha).loc[shown_names(record)], alpha, record.spec.fixed, number
    )
    if record.fit.has_posterior:
        rows[0][1:5] = "median", "std dev", "ratio", "tail prob"
    return rows


def coefficient_rows(
    table: pd.DataFrame,
    alpha: float,
    fixed: Collection[str] = (),
    number: Callable[[float], str] = format_number,
) -> Rows:
    """`table` has the columns of `coefficient_table`."""
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for name, value, se, z, p, low, high in table.itertuples():
        error, score = "fixed" if name in fixed else number(se), "-" if math.isnan(z) else f"{z:.2f}"
        rows.append([name, number(value), error, score, _probability(p), number(low), number(high)])
    return rows


def _rival_modes(record: FitRecord) -> Rows | None:
    modes = mode_table(record.spec, record.fit)
    dynamics = shape_of_modes(record.spec)
    llf = record.fit.loglik[0]
    logliks, vectors = modes[:, 0], modes[:, 1:]
    close = (logliks == llf) | np.isin(
        logliks, record.fit.mode_logliks[listed_modes(record.spec, record.options, record.fit)]
    )
    if close.sum() < 2 or record.fit.has_posterior:
        return None
    rows = [["Close modes", "llf", *np.array(record.names)[dynamics].tolist()]]
    for loglik, vector in zip(logliks[close], vectors[close], strict=True):
        label = "reported" if loglik == llf else "rival"
        rows.append([label, f"{loglik:.3f}", *(f"{value:.4f}" for value in vector[dynamics])])
    return rows


def _tests(record: FitRecord) -> Rows:
    dist = record.spec.distribution
    shape = "normality" if dist is Normal else f"the fitted {dist.name}"
    nulls = {"Ljung-Box": "no autocorrelation", "Jarque-Bera": shape, "ARCH LM": "constant variance"}
    rows = [["Residual tests", "statistic", "df", "p-value"]]
    for name, statistic, _, df, p in residual_tests(record.series).itertuples():
        rows.append([f"{name}: {nulls[name]}", format_number(statistic, 2), str(df), _probability(p)])
    return rows
