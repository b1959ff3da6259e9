"""`jaxfi forecast`: forecasts and intervals, from data or from a saved model."""

from argparse import Namespace
from typing import Any

import pandas as pd

from jaxfi.cli.data import Subject, names_saved_model, read_data
from jaxfi.cli.fitting import fit_all, fit_one, saved_model
from jaxfi.cli.future_regressors import Plan, plan_future
from jaxfi.cli.messages import printable, say, with_flags
from jaxfi.cli.output.report import Report, aligned, document_of, time_labels
from jaxfi.model.many import specification_of
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.report.doubts import describe_doubts
from jaxfi.report.flags import SERIOUS


def run(args: Namespace) -> Report:
    if names_saved_model(args):
        result, subject = saved_model(args)
        return _one(args, result, plan_future(args, [subject]))
    data = read_data(args)
    plan = plan_future(args, data.subjects)
    if data.many:
        return _many(args, data.subjects, plan)
    return _one(args, fit_one(args, data.subjects[0]), plan)


def _levels(args: Namespace) -> list[float]:
    return sorted(set(args.level or [95]))


def _one(args: Namespace, result: ARFIMAResult, plan: Plan) -> Report:
    steps, exog = plan.steps, plan.exog and plan.exog[0]
    forecast, name = result.get_forecast(steps, exog, index=plan.dates), result.model.endog.name
    model = record_of(result).spec.describe()
    table = pd.DataFrame({"mean": forecast.predicted_mean, "mean_se": forecast.se_mean})
    for level in _levels(args):
        table[[f"lo-{level:g}", f"hi-{level:g}"]] = forecast.conf_int((100 - level) / 100).to_numpy()
    table.insert(0, "time", time_labels(table.index))
    title = f"Forecasts{'' if name is None else f' of {name}'} by {model}, d = {result.params['d']:.4f}"
    notes = [with_flags(note) for note in result.notes]
    bands = {"level": _levels(args)} if args.level else {}
    return Report(
        lambda: f"{printable(title)}\n{aligned(table)}",
        lambda: {
            "series": name,
            "model": model,
            "converged": result.converged,
            "forecasts": table,
            "notes": notes,
        },
        lambda: table,
        lambda: result.plot_forecast(steps, exog, index=plan.dates, **bands),  # type: ignore[arg-type]
        result,
    )


def _many(args: Namespace, subjects: list[Subject], plan: Plan) -> Report:
    many, steps = fit_all(args, subjects), plan.steps
    table = many.forecast(steps, _levels(args), exog=plan.exog, index=plan.dates)
    model = specification_of(many).describe()
    table = table.rename(columns={"unique_id": "series", "ds": "time"})
    table["time"] = time_labels(table["time"])
    # The table of forecasts has no room for these.
    flags = many.flags.drop(columns=["unreliable_d", "unreliable_slope"])
    for name, status, raised in zip(many, many.status, flags.to_numpy(), strict=True):
        if status != "ok":
            say("warning", f"{name!r}: {status}")
        elif raised.any():
            serious = set(SERIOUS) & set(flags.columns[raised])
            sentences = (
                [text for text, grave in describe_doubts(record_of(many[name])) if grave] if serious else []
            )
            say(
                "warning",
                f"{name!r}: {', '.join(flags.columns[raised])}{'. ' * bool(serious)}{' '.join(sentences)}",
            )

    def document() -> dict[str, Any]:
        rows = table.drop(columns="series").to_dict("records")
        entries = [
            {"series": name, "model": model, "converged": converged, "status": with_flags(status)}
            | {"forecasts": rows[at * steps : (at + 1) * steps]}
            for at, (name, converged, status) in enumerate(
                zip(many, many.converged, many.status, strict=True)
            )
        ]
        return document_of(entries, many=True)

    return Report(lambda: f"Forecasts by {model}\n{aligned(table)}", document, lambda: table)
