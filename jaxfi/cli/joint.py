"""What the commands for several series together share: their data, and the report of a fit."""

import dataclasses
from argparse import Namespace
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from jaxfi.cli import flags
from jaxfi.cli.data import names_saved_model, read_data
from jaxfi.cli.messages import with_flags
from jaxfi.cli.output.report import Report, aligned, time_labels
from jaxfi.errors import InputError
from jaxfi.multivariate.result import JointResult, saved_bytes, warn_of_doubts
from jaxfi.saved import load

_DATA = (*flags.CHOOSING, *flags.READING, "transform", "drop_missing")


def read_together(args: Namespace) -> pd.DataFrame:
    """By default, every column of numbers."""
    flags.refuse(args, ["dataset"], "gives one series. Name a file with several.")
    if args.column and not args.id_column:
        raise InputError("--column gives one series. Choose several with --columns, or leave it out.")
    every = {"all_columns": not (args.columns or args.id_column) or None, "plot": None, "save": None}
    subjects = read_data(Namespace(**vars(args) | every | {"drop_missing": None})).subjects
    frame = pd.DataFrame({subject.name: subject.y for subject in subjects})
    return frame.dropna() if args.drop_missing else frame


def saved_fit(args: Namespace, kind: type, options: Sequence[str]) -> Any:
    """The result of this `kind` that FILE holds, or None if it holds data. `options` are the model's flags."""
    if not names_saved_model(args):
        return None
    flags.refuse(
        args, (*options, *_DATA), "cannot change a saved model. Leave it out, or fit the data again."
    )
    if not isinstance(result := load(args.file), kind):
        command = type(result.model).__name__.lower() if isinstance(result, JointResult) else "forecast"
        raise InputError(f"{args.file!r} holds another kind of model. Give it to `jaxfi {command}`.")
    warn_of_doubts(result)  # type: ignore[arg-type]
    return result


def report_of(result: JointResult, args: Namespace, tables: Mapping[str, pd.DataFrame]) -> Report:
    """`tables` are shown after the summary, and their names are their keys in JSON."""
    alpha, tables = (100 - (args.level or 95)) / 100, dict(tables)
    limits = result.conf_int(alpha)
    estimates = pd.DataFrame(
        {"estimate": result.params, "se": result.bse, "lower": limits[0], "upper": limits[1]}
    )
    if args.steps:
        forecasts = (
            result.get_forecast(args.steps).summary_frame(alpha).rename_axis(["series", "time"]).reset_index()
        )
        names = {
            f"mean_ci_{long}": f"{short}-{args.level or 95:g}"
            for long, short in (("lower", "lo"), ("upper", "hi"))
        }
        tables["forecasts"] = forecasts.rename(columns=names).assign(time=time_labels(forecasts["time"]))

    def text() -> str:
        summary = result.summary(alpha)
        summary = dataclasses.replace(summary, notes=list(map(with_flags, summary.notes)))
        shown = (f"{name.replace('_', ' ').capitalize()}\n{aligned(table)}" for name, table in tables.items())
        return "\n\n".join([summary.as_text(), *shown])

    def document() -> dict[str, Any]:
        names = "params", "bse", "llf", "nobs", "converged", "aic", "bic", "hqic", "modes"
        heading = {"series": list(result.model.endog), "model": result.model.describe()}
        notes = {"notes": list(map(with_flags, result.notes))}
        return heading | {name: getattr(result, name) for name in names} | tables | notes

    def figure() -> Any:
        steps = args.steps or 20
        if args.plot_kind == "responses":
            return result.plot_impulse_responses(steps, alpha=alpha)
        return (
            result.plot_forecast(steps)
            if args.plot_kind in (None, "forecast")
            else getattr(result, f"plot_{args.plot_kind}")()
        )

    def table() -> pd.DataFrame:
        return tables.get("forecasts", estimates.rename_axis("parameter").reset_index())

    return Report(text, document, table, figure, saved=lambda: saved_bytes(result))
