"""A table with a column for each of several fits."""

import itertools
import math

from jaxfi.data.fit_record import FitRecord
from jaxfi.fitting.specification import Specification
from jaxfi.report.flags import find_flags
from jaxfi.report.hypothesis_tests import why_not_comparable
from jaxfi.report.rendering import Rows, Summary
from jaxfi.report.summary import format_number, shown_names
from jaxfi.report.tables import coefficient_table, criteria_table

_ORDER = ("mean", "curve", "d", "ar", "ma", "seasonal_ar", "seasonal_ma", "own", "scale")


def side_by_side(labels: list[str], records: list[FitRecord]) -> Summary:
    facts = {
        "Model": [record.spec.describe() for record in records],
        "Method": [record.options.method for record in records],
        "Observations": [str(record.fit.nobs[0]) for record in records],
        "Differences": [str(record.fit.diff[0]) for record in records],
        "llf": [f"{record.fit.loglik[0]:.3f}" for record in records],
        **{
            name: [f"{criteria_table(record.fit)[name.lower()][0]:.3f}" for record in records]
            for name in ("AIC", "BIC")
        },
    }
    rows = [["", *labels], *_estimates(records), *([name, *cells] for name, cells in facts.items())]
    notes = ["Standard errors, or a posterior's standard deviations, are in parentheses."]
    reasons: dict[str, list[str]] = {}
    for (first, one), (second, other) in itertools.combinations(zip(labels, records, strict=True), 2):
        reasons.setdefault(why_not_comparable(one, other), []).append(f"{first} with {second}")
    notes += [
        f"Do not compare llf, AIC or BIC of {', '.join(pairs)}. {why}"
        for why, pairs in reasons.items()
        if why
    ]
    for label, record in zip(labels, records, strict=True):
        diff = int(record.fit.diff[0])
        if record.spec.mean.trend == "ct" and record.spec.lost(diff) and not record.spec.slope_is_drift(diff):
            notes.append(f"The trend of {label} is that of the differences: a curvature, not a slope.")
        if raised := [
            name
            for name, flag in find_flags(record.spec, record.options, record.checked_fit).items()
            if flag[0]
        ]:
            notes.append(f"{label} has doubts, which its own summary explains: {', '.join(raised)}.")
    return Summary("Comparison of fits", [], [rows], notes)


def _rank(spec: Specification, at: int) -> int:
    kind = spec.each(lambda block: block.kind)[at]
    kind = kind if not spec.own[at] else "curve" if at < spec.mean_size else "own"
    return _ORDER.index(kind) if kind in _ORDER else len(_ORDER)


def _estimates(records: list[FitRecord]) -> Rows:
    ranks = {
        name: _rank(record.spec, at)
        for record in records
        for at, name in enumerate(record.names)
        if name in shown_names(record)
    }
    tables, rows = [coefficient_table(record).loc[shown_names(record)] for record in records], []
    for name in sorted(ranks, key=lambda name: (ranks[name], name not in ("const", "drift"))):
        values, errors = [name], [""]
        for record, table in zip(records, tables, strict=True):
            value, se = (table[column].get(name, math.nan) for column in ("estimate", "se"))
            values.append("" if math.isnan(value) else format_number(value))
            errors.append(
                ""
                if math.isnan(value)
                else f"({'fixed' if name in record.spec.fixed else format_number(se)})"
            )
        rows += [values, errors]
    return rows
