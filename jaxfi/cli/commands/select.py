"""`jaxfi select`: every candidate for one series, or the best for each of many."""

from argparse import Namespace
from typing import Any

import pandas as pd

from jaxfi.cli import flags
from jaxfi.cli.data import Data, read_data
from jaxfi.cli.fitting import fit_options, for_each, model_options, progress
from jaxfi.cli.output.fitted_model import describe_fit, summary_text
from jaxfi.cli.output.pictures import fit_figure
from jaxfi.cli.output.report import Report, aligned, document_of
from jaxfi.studies.order_selection import OrderSelection, select_order


def run(args: Namespace) -> Report:
    options = (
        flags.given(args, ("max_p", "max_q", "max_P", "max_Q", "period", "ic", "fractional"))
        | model_options(args)
        | fit_options(args)
    )
    data = read_data(args)
    if data.many:
        return _many(args, data, options)
    subject = data.subjects[0]
    found = select_order(subject.y, **subject.regressors(subject.exog), progress=progress(args), **options)
    return Report(
        lambda: (
            f"Candidates, the best by {found.ic.upper()} first\n{aligned(found.table)}"
            f"\n\n{summary_text(found.best)}"
        ),
        lambda: _describe(found),
        lambda: found.table,
        lambda: fit_figure(found.best, args),
        found.best,
    )


def _describe(found: OrderSelection) -> dict[str, Any]:
    name = found.best.model.endog.name
    return {"series": name, "ic": found.ic, "best": describe_fit(found.best), "candidates": found.table}


def _many(args: Namespace, data: Data, options: dict[str, Any]) -> Report:
    found, failures = for_each(
        data,
        args,
        lambda subject: select_order(
            subject.y, **subject.regressors(subject.exog), progress=False, **options
        ),
    )
    names = [subject.name for subject in data.subjects]
    best = pd.concat(
        {name: one.table[:1].assign(diff=one.best.diff) for name, one in found.items()}
    ).droplevel(1)
    # The rows of failed series are empty, which plain integers and booleans cannot be.
    table = best.astype(dict.fromkeys(best.select_dtypes("integer"), "Int64"))
    table = table.astype(dict.fromkeys(best.select_dtypes("bool"), "boolean")).reindex(names)
    table = (
        table.assign(status=[failures.get(name, "ok") for name in names]).rename_axis("series").reset_index()
    )

    def document() -> dict[str, Any]:
        entries = [
            (_describe(found[name]) if name in found else {"series": name})
            | {"status": failures.get(name, "ok")}
            for name in names
        ]
        return document_of(entries, many=True)

    return Report(lambda: aligned(table), document, lambda: table)
