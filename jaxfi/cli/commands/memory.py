"""`jaxfi memory`: estimates and tests of d that need no model."""

import inspect
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import jaxfi
from jaxfi.cli import flags
from jaxfi.cli.data import Data, Subject, read_data
from jaxfi.cli.joint import read_together
from jaxfi.cli.messages import printable, with_flags
from jaxfi.cli.output.report import Report, aligned, document_of, time_labels
from jaxfi.errors import InputError
from jaxfi.messages import counted, listing, quoted

_USUAL_ESTIMATORS = flags.D_ESTIMATORS[:3]
_OPTIONS = (
    *("m", "exponent", "trim", "se", "horizon", "mean", "detrend", "bounds", "corrected", "lags"),
    *("epsilon", "alternative", "p", "q", "noise", "order", "windows", "period", "window", "step"),
)

Function = Callable[..., Any]


def _joint_report(args: Namespace) -> Report:
    own = ("m", "exponent", "trim", "period")
    others = [name for name in (*_OPTIONS, "estimator", "test", "diff", "plot") if name not in own]
    flags.refuse(args, others, "does not go with --joint. Leave one of them out.")
    found: Any = jaxfi.local_whittle(read_together(args), joint=True, **flags.given(args, own))
    table, test = (
        found.to_frame((100 - (args.level or 95)) / 100).rename_axis("series").reset_index(),
        found.equality_test(),
    )
    notes = list(map(with_flags, found.notes))
    document = {
        "estimates": table,
        "correlation": found.correlation.to_numpy(),
        "equal_d": vars(test),
        "notes": notes,
    }
    lines = [found.method, aligned(table), repr(test), *(f"* {printable(note)}" for note in notes)]
    return Report(lambda: "\n".join(lines), lambda: document, lambda: table)


def run(args: Namespace) -> Report:
    if args.joint:
        return _joint_report(args)
    usual = ("local_whittle",) if args.noise else _USUAL_ESTIMATORS
    estimators = {name: _estimator(name) for name in args.estimator or usual}
    tests = {name: getattr(jaxfi, f"{name}_test") for name in args.test or ()}
    accepted = {name: inspect.signature(method).parameters for name, method in (estimators | tests).items()}
    known = set().union(*accepted.values())
    flags.refuse(
        args, [name for name in _OPTIONS if name not in known], "belongs to none of the chosen methods."
    )
    if args.m == "forecast" and any("m" in accepted[name] for name in accepted if name != "gph"):
        raise InputError("-m forecast is for gph alone. Give --estimator gph, or a number for -m.")
    if args.plot_kind == "fluctuations" and "dfa" not in estimators:
        raise InputError("--plot-kind fluctuations is the picture of dfa. Add it to --estimator.")
    data = read_data(args)
    if args.window is not None:
        flags.refuse(args, ["test", "plot_kind"], "is for whole series. Leave it out with --window.")
        return _rolling(args, data, estimators)
    batches = _by_length(data.subjects)
    notes: dict[str, None] = {}

    def estimate(method: Function, batch: pd.DataFrame) -> pd.DataFrame:
        found, added = _call(method, batch, args)
        notes.update(dict.fromkeys(found.notes))
        return _estimates(found, added, args)

    def test(method: Function, batch: pd.DataFrame) -> pd.DataFrame:
        found, _ = _call(method, batch, args)
        notes.update(dict.fromkeys(found.notes))
        table = found.to_frame().assign(null=found.null)
        if "date" in table:  # A batch has no labels.
            labels = {subject.name: time_labels(subject.y.index) for subject in data.subjects}
            table["date"] = pd.Series(
                [labels[str(name)][row] for name, row in zip(batch, table["date"], strict=True)],
                table.index,
                object,
            )
        return table

    names = [subject.name for subject in data.subjects]
    parts = {"estimates": _stack(estimate, estimators, batches, names)}
    if tests:
        parts["tests"] = _stack(test, tests, batches, names)

    def text() -> str:
        hidden = ["series"] * (not data.many)
        tables = "\n\n".join(aligned(part.drop(columns=hidden)) for part in parts.values())
        title = f"Memory of {printable(names[0])}, {counted(len(data.subjects[0].y), 'value')}\n" * (
            not data.many
        )
        return title + tables + "".join(f"\n* {printable(with_flags(note))}" for note in notes)

    def document() -> dict[str, Any]:
        entries: dict[str, dict[str, Any]] = {
            one.name: {"series": one.name, "nobs": len(one.y), "estimates": {}, "tests": {}}
            for one in data.subjects
        }
        for kind, part in parts.items():
            for row in part.to_dict("records"):
                entries[row.pop("series")][kind][row.pop("method")] = row
        return document_of(list(entries.values()), data.many) | {"notes": list(map(with_flags, notes))}

    def figure() -> Any:
        kind = args.plot_kind or ("fluctuations" if next(iter(estimators)) == "dfa" else "periodogram")
        found, _ = _call(
            jaxfi.dfa if kind == "fluctuations" else next(iter(estimators.values())), batches[0], args
        )
        return getattr(found, f"plot_{kind}")().figure

    return Report(text, document, lambda: pd.concat(parts.values()), figure)


def _rolling(args: Namespace, data: Data, estimators: dict[str, Function]) -> Report:
    found = {
        (subject.name, name): _call(method, subject.y.to_frame(subject.name), args)
        for subject in data.subjects
        for name, method in estimators.items()
    }
    tables = {key: _estimates(*pair, args).droplevel(0) for key, pair in found.items()}
    table = pd.concat(tables, names=["series", "method", "end"]).reset_index()
    table["end"] = time_labels(table["end"])

    def document() -> dict[str, Any]:
        groups = table.groupby("series", sort=False)
        return document_of(
            [{"series": name, "windows": own.drop(columns="series")} for name, own in groups], data.many
        )

    first = next(iter(found.values()))[0]
    return Report(lambda: aligned(table), document, lambda: table, lambda: first.plot().figure)


def _estimates(found: Any, added: int, args: Namespace) -> pd.DataFrame:
    table = found.to_frame((100 - (args.level or 95)) / 100)
    table[["d", "lower", "upper"]] += added
    return table.assign(m=table["m"].astype("Int64").replace(0, pd.NA))


def _estimator(name: str) -> Function:
    if name.startswith("fgn"):
        return partial(jaxfi.fit_fgn, method="exact" if name == "fgn" else "whittle")
    return getattr(jaxfi, name)


def _by_length(subjects: list[Subject]) -> list[pd.DataFrame]:
    """Series of one length go through a method together."""
    batches: dict[int, dict[str, np.ndarray]] = defaultdict(dict)
    for subject in subjects:
        if missing := int(subject.y.isna().sum()):
            raise InputError(
                f"{quoted(subject.name)} has {counted(missing, 'missing value')}, which these methods do not "
                "allow. Give --drop-missing, or use `jaxfi fit`, which handles gaps exactly."
            )
        batches[len(subject.y)][subject.name] = subject.y.to_numpy()
    return [pd.DataFrame(batch) for batch in batches.values()]


def _call(method: Function, batch: pd.DataFrame, args: Namespace) -> tuple[Any, int]:
    """The method's result, and the whole differences that its d leaves out."""
    accepted = inspect.signature(method).parameters
    options = flags.given(args, [name for name in (*_OPTIONS, "diff") if name in accepted])
    # gph differences by itself, and so do the tests that have orders.
    if not args.diff or "diff" in accepted or "p" in accepted:
        return method(batch, **options), 0
    differences = pd.DataFrame(
        np.diff(batch.to_numpy(), args.diff, axis=0), batch.index[args.diff :], batch.columns
    )
    # Warnings and pictures speak of the differences' own d, so they need the name.
    return method(differences.add_prefix("differences of "), **options), args.diff


def _stack(
    tabulate: Callable[[Function, pd.DataFrame], pd.DataFrame],
    methods: dict[str, Function],
    batches: list[pd.DataFrame],
    names: list[str],
) -> pd.DataFrame:
    """A row for each series and method, in the order of the file."""

    def rows(method: Function, batch: pd.DataFrame) -> pd.DataFrame:
        try:
            return tabulate(method, batch).set_axis(batch.columns)
        except InputError as error:
            if len(batches) == 1:
                raise
            raise InputError(
                f"Among the series of length {len(batch)} ({listing(list(batch), 3)}): {error}"
            ) from None

    tables = {name: pd.concat([rows(method, batch) for batch in batches]) for name, method in methods.items()}
    order = pd.MultiIndex.from_product([names, list(methods)], names=["series", "method"])
    return pd.concat(tables).swaplevel().reindex(order).reset_index()
