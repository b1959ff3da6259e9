"""From flags to the library's options, and to fitted models."""

import sys
from argparse import Namespace
from typing import Any

import jaxfi
from jaxfi.cli import flags
from jaxfi.cli.data import Subject
from jaxfi.errors import InputError
from jaxfi.model.arfima import ARFIMA, load
from jaxfi.model.result import ARFIMAResult, record_of
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.report.doubts import warn_of_doubts

_ADAM_LEARNING_RATE = 0.1


def model_options(args: Namespace) -> dict[str, Any]:
    options = flags.given(args, flags.MODEL)
    rules = {"kind": options.pop("volatility_kind", None), "presample": options.pop("presample", None)}
    rules = {name: rule for name, rule in rules.items() if rule is not None}

    def equation(words: tuple) -> VarianceEquation | None:
        try:
            return None if words == ("none",) else getattr(jaxfi, words[0].upper())(*words[1:], **rules)
        except (AttributeError, TypeError):
            raise InputError(
                f"--volatility has no equation {words[0]!r} with these orders and options. "
                "Give one such as garch:1,1, arch:5 or none."
            ) from None

    if (wanted := options.get("volatility")) is None:
        flags.refuse(args, ["volatility_kind", "presample"], "needs --volatility, such as garch:1,1.")
    else:
        options["volatility"] = list(map(equation, wanted)) if isinstance(wanted, list) else equation(wanted)
    if "fixed" in options:
        options["fixed"] = _by_name(options["fixed"], "--fixed")
    return options


def fit_options(args: Namespace) -> dict[str, Any]:
    options = flags.given(args, flags.FITTING)
    if "start" in options:
        options["start"] = _by_name(options["start"], "--start")
    if (name := options.pop("optimizer", "bfgs")) != "bfgs":
        import optax

        options["optimizer"] = optax.lbfgs() if name == "lbfgs" else optax.adam(_ADAM_LEARNING_RATE)
    return options


def _by_name(pairs: list[tuple[str, float]], flag: str) -> dict[str, float]:
    if len(dict(pairs)) < len(pairs):
        raise InputError(f"{flag} names a parameter twice. Give each one value.")
    return dict(pairs)


def progress(args: Namespace) -> bool | None:
    """A bar for long runs, but only where a person is watching."""
    return None if not args.no_progress and sys.stderr is not None and sys.stderr.isatty() else False


def fit_one(args: Namespace, subject: Subject) -> ARFIMAResult:
    return ARFIMA(subject.y, exog=subject.exog, **model_options(args)).fit(**fit_options(args))


def fit_all(args: Namespace, subjects: list[Subject]) -> "jaxfi.ManyResult":
    many = jaxfi.fit_many(
        {subject.name: subject.y for subject in subjects},
        exog=None if subjects[0].exog is None else [subject.exog for subject in subjects],
        progress=progress(args),
        **model_options(args),
        **fit_options(args),
    )
    if many.llf.isna().all():
        raise InputError(f"No series could be fitted. {subjects[0].name!r}: {many.status.iloc[0]}")
    return many


def saved_model(args: Namespace) -> tuple[ARFIMAResult, Subject]:
    """The model in FILE, with its data."""
    settled = *flags.CHOOSING, *flags.MODEL, *flags.FITTING, "dataset", "exog", "transform", "drop_missing"
    reading = ("freq", "header", "sheet") if args.future_exog else flags.READING
    flags.refuse(
        args, (*settled, *reading), "cannot change a saved model. Leave it out, or fit the data again."
    )
    result = load(args.file)
    warn_of_doubts(record_of(result))
    exog = result.model.exog
    return result, Subject(result.model.endog, exog if exog.shape[1] else None)
