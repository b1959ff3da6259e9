"""From flags to the library's options, and to fitted models."""

import inspect
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable
from typing import Any, TypeVar

import jaxfi
from jaxfi.cli import flags
from jaxfi.cli.data import Data, Subject, by_series, regressors_of_all
from jaxfi.cli.messages import say, with_flags
from jaxfi.data.variance_regressors import beside
from jaxfi.errors import InputError, warn
from jaxfi.model.arfima import ARFIMA
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.multivariate.result import JointResult
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.report.doubts import warn_of_doubts
from jaxfi.runtime.progress import progress_bar
from jaxfi.saved import load

Found = TypeVar("Found")

_ADAM_LEARNING_RATE = 0.1


def variance_equations(args: Namespace, wanted: list[tuple]) -> list[VarianceEquation | None]:
    """From names and orders. Each rule goes to the equations that have it."""
    rules = {name.removeprefix("volatility_"): rule for name, rule in flags.given(args, flags.RULES).items()}
    equations, used = [], set()
    for name, *orders in wanted:
        make = getattr(jaxfi, name.upper(), None)
        if (
            name != "none"
            and name != "arch"
            and not (isinstance(make, type) and issubclass(make, VarianceEquation))
        ):
            raise InputError(
                f"--volatility has no equation {name!r}. Give one such as garch:1,1, arch:5 or none; there are also "
                f"{flags.EQUATIONS}."
            )
        own = (
            {}
            if make is None
            else {key: rules[key] for key in rules if key in inspect.signature(make).parameters}
        )
        equations.append(make and make(*orders, **own))
        used |= set(own)
    unused = [name for name in flags.RULES if name.removeprefix("volatility_") not in used]
    if any(equations):
        flags.refuse(args, unused, "is no option of this --volatility. Leave it out.")
    return equations


def memory_factors(args: Namespace) -> list[Any]:
    return [getattr(jaxfi, name.title())(*values) for name, *values in args.memory or ()]


def model_options(args: Namespace) -> dict[str, Any]:
    options = flags.given(args, (name for name in flags.MODEL if name not in flags.RULES))
    if (wanted := options.get("volatility")) is None:
        flags.refuse(args, [*flags.RULES, "variance_exog"], "needs --volatility, such as garch:1,1.")
    elif isinstance(wanted, list):
        options["volatility"] = variance_equations(args, wanted)
    else:
        (options["volatility"],) = variance_equations(args, [wanted])
    if "memory" in options:
        options["memory"] = memory_factors(args)
    if "fixed" in options:
        options["fixed"] = by_name(options["fixed"], "--fixed")
    return options | _transform(args)


def _transform(args: Namespace) -> dict[str, Any]:
    """The one that the model takes and undoes. A plain --transform has changed the data already."""
    if args.box_cox is not None:
        flags.refuse(args, ["transform"], "cannot be joined with --box-cox. Give one of them.")
        return {"transform": args.box_cox}
    if args.back_transform and args.transform != "log":
        raise InputError("--back-transform needs --transform log. For another power, give --box-cox.")
    return {"transform": "log"} if args.back_transform else {}


def _auto_options(args: Namespace) -> dict[str, Any]:
    flags.refuse(args, ["errors"], "cannot be joined with --auto. Leave one of them out.")
    flags.refuse(
        args, (*flags.MODEL, *flags.FITTING, "variance_exog"), "is chosen by --auto. Leave one of them out."
    )
    return {
        "period": args.period,
        "lower": {None: "auto", "none": None}.get(args.lower, args.lower),
    } | _transform(args)


def auto_one(args: Namespace, subject: Subject) -> "jaxfi.AutoARFIMAResult":
    return jaxfi.AutoARFIMA(subject.y, exog=subject.exog, **_auto_options(args)).fit()


def auto_all(args: Namespace, subjects: list[Subject]) -> "jaxfi.AutoManyResult":
    return jaxfi.auto_many(**_as_panel(args, subjects), **_auto_options(args))


def _as_panel(args: Namespace, subjects: list[Subject]) -> dict[str, Any]:
    return {
        "data": {subject.name: subject.y for subject in subjects},
        **regressors_of_all(subjects, [subject.exog for subject in subjects]),
        "progress": progress(args),
    }


def fit_options(args: Namespace) -> dict[str, Any]:
    options = flags.given(args, flags.FITTING)
    if "start" in options:
        options["start"] = by_name(options["start"], "--start")
    if (name := options.pop("optimizer", "bfgs")) != "bfgs":
        import optax

        options["optimizer"] = optax.lbfgs() if name == "lbfgs" else optax.adam(_ADAM_LEARNING_RATE)
    return options


def by_name(pairs: list[tuple[str, float]], flag: str) -> dict[str, float]:
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} names a parameter twice. Give each one value.")
    return dict(pairs)


def progress(args: Namespace) -> bool | None:
    """A bar for long runs, but only where a person is watching."""
    return None if not args.no_progress and sys.stderr is not None and sys.stderr.isatty() else False


def for_each(
    data: Data, args: Namespace, work: Callable[[Subject], Found]
) -> tuple[dict[str, Found], dict[str, str]]:
    """The results by name, and why the other series have none. Among many, each warning names its series."""
    if not data.many:
        return {data.subjects[0].name: work(data.subjects[0])}, {}
    found, failures = {}, {}
    with progress_bar(len(data.subjects), progress(args)) as bar:
        for subject in data.subjects:
            with warnings.catch_warnings(record=True) as caught:
                try:
                    found[subject.name] = work(subject)
                except InputError as error:
                    failures[subject.name] = with_flags(str(error))
            for warning in caught:
                say("warning", f"{subject.name!r}: {warning.message}")
            if bar is not None:
                bar.update()
    if not found:
        first = data.subjects[0].name
        raise InputError(f"No series could be fitted. {first!r}: {failures[first]}")
    for name, reason in failures.items():
        say("warning", f"{name!r}: {reason}")
    return found, failures


def fit_one(args: Namespace, subject: Subject) -> ARFIMAResult:
    options = subject.regressors(subject.exog) | model_options(args)
    return ARFIMA(subject.y, errors=subject.errors, **options).fit(**fit_options(args))


def fit_all(args: Namespace, subjects: list[Subject]) -> "jaxfi.ManyResult":
    many = jaxfi.fit_many(
        **_as_panel(args, subjects),
        errors=by_series(subjects, "errors"),
        **model_options(args),
        **fit_options(args),
    )
    if many.llf.isna().all():
        raise InputError(f"No series could be fitted. {subjects[0].name!r}: {many.status.iloc[0]}")
    return many


def saved_model(args: Namespace) -> tuple[Any, Subject]:
    """The model in FILE, with its data."""
    settled = (
        *flags.CHOOSING,
        *flags.MODEL,
        *flags.FITTING,
        "dataset",
        "exog",
        "errors",
        "variance_exog",
        "transform",
        "drop_missing",
    )
    reading = ("freq", "header", "sheet") if args.future_exog else flags.READING
    flags.refuse(
        args,
        (*settled, *flags.ADDED, *reading),
        "cannot change a saved model. Leave it out, or fit the data again.",
    )
    if isinstance(result := load(args.file), JointResult):
        command = type(result.model).__name__.lower()
        raise InputError(
            f"{args.file!r} is a model of several series. To forecast, give it to `jaxfi {command}` with --steps. "
            "To simulate, use jaxfi.load(FILE).simulate() in Python."
        )
    if isinstance(result, ARFIMAResult):
        warn_of_doubts(record_of(result))
    else:
        for note in result.notes:
            warn(note)
    exog = result.model.exog
    variance_exog = getattr(result.model, "variance_exog", exog.iloc[:, :0])
    own = [name for name in variance_exog if name not in exog]
    exog = beside(exog, variance_exog[own])
    subject = Subject(result.model.endog, exog if exog.shape[1] else None)
    return result, subject._replace(variance_names=tuple(variance_exog), variance_only=tuple(own))
