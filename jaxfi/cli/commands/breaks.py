"""`jaxfi breaks`: shifts in level and changes of slope, weighed together with d."""

import dataclasses
from argparse import Namespace
from typing import Any

import pandas as pd

from jaxfi.cli import flags
from jaxfi.cli.data import read_data
from jaxfi.cli.fitting import for_each
from jaxfi.cli.messages import with_flags
from jaxfi.cli.output.report import Report, document_of, time_labels
from jaxfi.studies.break_result import BreakResult
from jaxfi.studies.break_search import find_breaks

_OPTIONS = ("kind", "p", "q", "period", "trend", "max_breaks", "min_length", "draws", "key")
_DATES = ("date", "date_lower", "date_upper")


def run(args: Namespace) -> Report:
    flags.refuse(args, ["variance_exog", "back_transform", "box_cox"], "is for fitted models. Leave it out.")
    data, options, alpha = read_data(args), flags.given(args, _OPTIONS), (100 - (args.level or 95)) / 100
    found, failures = for_each(
        data, args, lambda subject: find_breaks(subject.y, exog=subject.exog, **options)
    )
    names = [subject.name for subject in data.subjects]

    def text() -> str:
        summaries = (one.summary(alpha) for one in found.values())
        return "\n\n".join(
            dataclasses.replace(one, notes=list(map(with_flags, one.notes))).as_text() for one in summaries
        )

    def document() -> dict[str, Any]:
        entries = [
            {"series": name, "status": failures.get(name, "ok")}
            | (_describe(found[name], alpha) if name in found else {})
            for name in names
        ]
        return document_of(entries, data.many)

    def table() -> pd.DataFrame:
        rows = [_rows(found[name], alpha) if name in found else pd.DataFrame(index=[0]) for name in names]
        tables = {
            name: own.assign(status=failures.get(name, "ok")) for name, own in zip(names, rows, strict=True)
        }
        return pd.concat(tables, names=["series"]).reset_index(level=0)

    return Report(text, document, table, lambda: found[names[0]].plot(alpha))


def _dated(found: BreakResult, alpha: float) -> pd.DataFrame:
    table = found.break_table(alpha)
    return table.assign(**{name: pd.Series(time_labels(table[name]), dtype=object) for name in _DATES})


def _describe(found: BreakResult, alpha: float) -> dict[str, Any]:
    limits = found.conf_int(alpha)
    return {
        "probabilities": found.probabilities.tolist(),
        "breaks": _dated(found, alpha),
        "params": found.params,
        "bse": found.bse,
        "conf_int": {name: row.tolist() for name, row in limits.iterrows()},
        "ess": found.ess,
        "notes": list(map(with_flags, found.notes)),
    }


def _rows(found: BreakResult, alpha: float) -> pd.DataFrame:
    """A table with a row for each break, or one row with no date. Each row repeats the series' own results."""
    (lower, upper), count = found.conf_int(alpha).loc["d"].to_numpy(), len(found.dates)
    whole = {"breaks": str(count), "probability": found.probabilities[count], "d": found.params["d"]}
    return _dated(found, alpha).reindex(range(max(count, 1))).assign(**whole, d_lower=lower, d_upper=upper)
