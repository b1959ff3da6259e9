"""A table with a column for each of several fits."""

import itertools
import math
from typing import NamedTuple

from jaxfi.data.fit_record import FitRecord
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.report.figures import Rows, format_number, in_one_format
from jaxfi.report.flags import find_flags
from jaxfi.report.hypothesis_tests import why_not_comparable
from jaxfi.report.rendering import Summary
from jaxfi.report.summary import shown_names
from jaxfi.report.tables import NamedFit, coefficient_table, criteria_table

_FACTS = ("Model", "Method", "Observations", "Bandwidth", "Differences", "llf", "AIC", "BIC")
_ORDER = ("mean", "curve", "d", "ar", "ma", "seasonal_ar", "seasonal_ma", "own", "scale")
_JOINT_LIKELIHOODS = (
    "Likelihoods of several series compare only within one kind of model, on the same rows and with the same "
    "differences. Each fit's own summary has its doubts."
)


class Entry(NamedTuple):
    """A column of the table."""

    estimates: dict[str, tuple[float, float | None]]
    """Each value with its standard error, which is None if the value was held."""
    facts: dict[str, str]
    record: FitRecord | None = None


def entry_of_fit(record: FitRecord) -> Entry:
    table, fit = coefficient_table(record).loc[shown_names(record)], record.fit
    facts = {
        "Model": record.spec.describe(),
        "Method": record.options.method,
        "Differences": str(fit.diff[0]),
    }
    estimates = {
        name: (value, None if name in record.spec.fixed else se)
        for name, value, se in zip(table.index, table.estimate, table.se, strict=True)
    }
    return Entry(estimates, facts | _facts_of(fit), record)


def entry_of_several(named: NamedFit, model: str) -> Entry:
    """The column for a fitted model of several series, whose title is `model`."""
    table, fit = coefficient_table(named), named.fit
    estimates = {
        name: (value, None if held else se)
        for name, value, se, held in zip(table.index, table.estimate, table.se, fit.is_held[0], strict=True)
    }
    return Entry(estimates, {"Model": model} | _facts_of(fit))


def _facts_of(fit: PanelFit) -> dict[str, str]:
    criteria = criteria_table(fit)
    return {"Observations": str(fit.nobs[0]), "llf": f"{fit.loglik[0]:.3f}"} | {
        name: f"{criteria[name.lower()][0]:.3f}" for name in ("AIC", "BIC")
    }


def entry_of_d(d: float, se: float, m: int, method: str, nobs: int) -> Entry:
    """An estimate of d that was made without a model."""
    return Entry(
        {"d": (d, se)}, {"Method": method, "Observations": str(nobs)} | ({"Bandwidth": str(m)} if m else {})
    )


def side_by_side(columns: list[tuple[str, Entry]]) -> Summary:
    entries = [entry for _, entry in columns]
    fits = [(label, entry.record) for label, entry in columns if entry.record]
    facts = [
        [name, *(entry.facts.get(name, "") for entry in entries)]
        for name in _FACTS
        if any(name in entry.facts for entry in entries)
    ]
    rows = [["", *(label for label, _ in columns)], *_estimates(entries), *facts]
    has_posterior = any(record.fit.has_posterior for _, record in fits)
    errors = "Standard errors" + ", or a posterior's standard deviations," * has_posterior
    # Each is a statement for the reader of a paper, and advice for the console.
    notes = [(f"{errors} are in parentheses.", "")]
    reasons: dict[str, list[str]] = {}
    for (first, one), (second, other) in itertools.combinations(fits, 2):
        reasons.setdefault(why_not_comparable(one, other), []).append(f"{first} with {second}")
    notes += [
        (f"Do not compare llf, AIC or BIC of {', '.join(pairs)}.", why)
        for why, pairs in reasons.items()
        if why
    ]
    if any("llf" in entry.facts and not entry.record for entry in entries):
        notes.append(("", _JOINT_LIKELIHOODS))
    for label, record in fits:
        diff = int(record.fit.diff[0])
        if record.spec.mean.trend == "ct" and record.spec.lost(diff) and not record.spec.slope_is_drift(diff):
            notes.append((f"The trend of {label} is that of the differences: a curvature, not a slope.", ""))
        flags = find_flags(record.spec, record.options, record.checked_fit)
        if raised := [name for name, flag in flags.items() if flag[0]]:
            notes.append(("", f"{label} has doubts, which its own summary explains: {', '.join(raised)}."))
    caption = tuple(statement for statement, _ in notes if statement)
    return Summary(
        "Comparison of fits", [], [in_one_format(rows)], [" ".join(note).strip() for note in notes], caption
    )


def _rank(spec: Specification, at: int) -> int:
    kind = spec.each(lambda block: block.kind)[at]
    kind = kind if not spec.own[at] else "curve" if at < spec.mean_size else "own"
    return _ORDER.index(kind) if kind in _ORDER else len(_ORDER)


def _estimates(entries: list[Entry]) -> Rows:
    ranks = {
        name: _rank(entry.record.spec, entry.record.names.index(name)) if entry.record else _ORDER.index("d")
        for entry in entries
        for name in entry.estimates
    }
    rows = []
    for name in sorted(ranks, key=lambda name: (ranks[name], name not in ("const", "drift"))):
        values, errors = [name], [""]
        for entry in entries:
            value, se = entry.estimates.get(name, (math.nan, None))
            error = "(fixed)" if se is None else format_number(se, parentheses=True)
            values.append("" if math.isnan(value) else format_number(value))
            errors.append("" if math.isnan(value) else error)
        rows += [values, errors]
    return rows
