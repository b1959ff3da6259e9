"""`jaxfi fit`: the estimates for one series, or a row of them for each of many."""

from argparse import Namespace
from typing import Any

import pandas as pd

from jaxfi.cli import flags
from jaxfi.cli.data import Subject, read_data
from jaxfi.cli.fitting import fit_all, fit_one
from jaxfi.cli.messages import printable, with_flags
from jaxfi.cli.output.fitted_model import describe_fit, summary_text
from jaxfi.cli.output.pictures import fit_figure
from jaxfi.cli.output.report import Report, aligned, document_of
from jaxfi.model.many import specification_of


def run(args: Namespace) -> Report:
    data = read_data(args)
    return _many(args, data.subjects) if data.many else _one(args, data.subjects[0])


def _one(args: Namespace, subject: Subject) -> Report:
    result, level = fit_one(args, subject), args.level or 95
    alpha = (100 - level) / 100
    profile = result.profile_interval(alpha) if args.profile_interval else None

    def text() -> str:
        if profile is None:
            return summary_text(result, alpha)
        interval = f"{level:g}% profile-likelihood interval for d: {profile[0]:.4f} to {profile[1]:.4f}"
        return f"{summary_text(result, alpha)}\n{interval}"

    def document() -> dict[str, Any]:
        return describe_fit(result, alpha) | ({} if profile is None else {"profile_interval": profile})

    def table() -> pd.DataFrame:
        lower, upper = result.conf_int(alpha).to_numpy().T
        columns = {"estimate": result.params, "se": result.bse, "pvalue": result.pvalues}
        rows = pd.DataFrame(columns).assign(lower=lower, upper=upper)
        if profile is not None:
            rows.loc["d", ["profile_lower", "profile_upper"]] = profile
        return rows.rename_axis("parameter").reset_index()

    return Report(text, document, table, lambda: fit_figure(result, args), result)


def _many(args: Namespace, subjects: list[Subject]) -> Report:
    flags.refuse(args, ["level"], "is for the intervals of a single series. Leave it out.")
    many = fit_all(args, subjects)
    params, bse, model = many.params, many.bse, specification_of(many).describe()
    facts = pd.concat([many.llf, many.nobs, many.diff, many.converged, many.criteria], axis=1)
    facts["status"] = many.status.map(with_flags)
    raised = [list(many.flags.columns[row]) for row in many.flags.to_numpy()]

    def labelled(*parts: pd.DataFrame) -> pd.DataFrame:
        table = pd.concat([*parts, pd.Series(map(" ".join, raised), facts.index, name="flags")], axis=1)
        table.insert(0, "series", table.index, allow_duplicates=True)
        return table

    def text() -> str:
        table = labelled(params, bse[["d"]].add_suffix(".se"), facts[["llf", "nobs", "diff"]])
        failures = [printable(f"* {name}: {why}") for name, why in facts["status"].items() if why != "ok"]
        return "\n".join([f"{model} for {len(many):,} series", aligned(table), *failures])

    def document() -> dict[str, Any]:
        common = {"model": model, "method": args.method or "exact"}
        rows = zip(
            facts.index, *(part.to_dict("records") for part in (params, bse, facts)), raised, strict=True
        )
        entries = [
            {"series": name, **common, "params": values, "bse": errors, **rest, "flags": doubts}
            for name, values, errors, rest, doubts in rows
        ]
        return document_of(entries, many=True)

    return Report(text, document, lambda: labelled(params, bse.add_suffix(".se"), facts))
