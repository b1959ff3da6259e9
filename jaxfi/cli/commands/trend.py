"""`jaxfi trend`: the rate of one series, or a row for each series of a network."""

import functools
import operator
import re
import warnings
from argparse import Namespace
from typing import Any

import pandas as pd

import jaxfi
from jaxfi.calendar.clock import even_times
from jaxfi.calendar.frequency import time_text
from jaxfi.cli import flags
from jaxfi.cli.data import Subject, by_series
from jaxfi.cli.fitting import by_name, progress
from jaxfi.cli.flag_values import TEMPERED_FLICKER
from jaxfi.cli.messages import printable, say, with_flags
from jaxfi.cli.network import read_network
from jaxfi.cli.output.fitted_model import describe_fit, summary_text
from jaxfi.cli.output.report import Report, aligned, document_of, time_labels
from jaxfi.errors import InputError
from jaxfi.messages import NONE
from jaxfi.model.many import specification_of
from jaxfi.model.result import record_of
from jaxfi.model.trend_many import TrendManyResult, trend_many
from jaxfi.report.doubts import warn_of_doubts
from jaxfi.report.trend import noise_name

# Hector's imitation of flicker: a memory that fades only after 400 years of days.
_FLICKER = {"d.flicker": 0.5, "tempering.flicker": 6.9e-6}


def run(args: Namespace) -> Report:
    (subjects, is_network), unread = read_network(args)
    if not subjects:
        raise InputError("No file could be read. {}: {}".format(*next(iter(unread.items()))))
    many, alpha, first = _fit(args, subjects, is_network), (100 - (args.level or 95)) / 100, subjects[0].name
    if many.llf.isna().all():
        raise InputError("No series could be fitted. " * is_network + f"{first}: {many.status[first]}")
    table = _rates(many, subjects, unread, alpha)

    def entries() -> list[dict[Any, Any]]:
        offsets = many.offsets.assign(date=lambda own: [time_labels([date])[0] for date in own["date"]])
        rows = table.to_dict("records")
        return [row | {"offset_table": offsets[offsets.index == row["series"]]} for row in rows]

    if is_network:
        failures = [f"{row.series}: {row.status}" for row in table.itertuples() if row.status != "ok"]
        for failure in failures:
            say("warning", failure)
        title = (
            f"Rates and {args.level or 95:g}% intervals; the noise is {noise_name(specification_of(many))}"
        )
        lines = [
            title,
            aligned(_narrowed(table), "#.5g"),
            *(printable(f"* {failure}") for failure in failures),
        ]
        return Report(lambda: "\n".join(lines), lambda: document_of(entries(), True), lambda: table)
    result = many[first]
    warn_of_doubts(record_of(result))
    return Report(
        lambda: summary_text(result, alpha),
        lambda: entries()[0] | describe_fit(result, alpha),
        lambda: table,
        getattr(result, f"plot_{args.plot_kind or 'trend'}"),
        result,
    )


def _fit(args: Namespace, subjects: list[Subject], is_network: bool) -> TrendManyResult:
    options = flags.given(args, ("method", "harmonics", "acceleration", "outliers", *flags.SAMPLING))
    if args.noise:
        terms = (getattr(jaxfi, family)(**arguments) for family, arguments in args.noise)
        options["noise"] = functools.reduce(operator.add, terms)
    held = _FLICKER if TEMPERED_FLICKER in (args.noise or ()) else {}
    options["fixed"] = held | by_name(args.fixed or [], "--fixed")
    if args.offsets or args.find_offsets:
        options["breaks"] = {subject.name: _breaks(args, subject.y) for subject in subjects}
    for kind, pairs in flags.given(args, ("logarithmic", "exponential")).items():
        given = by_name(pairs, f"--{kind}").items()
        options[kind] = {
            y.name: y.attrs.get(kind, {}) | {_time(date, y): days for date, days in given}
            for y, *_ in subjects
        }
    options |= {part: by_series(subjects, part) for part in ("errors", "exog")}
    with warnings.catch_warnings():
        if not is_network:  # A single series gets its doubts in words.
            warnings.filterwarnings("ignore", "1 of 1 series")
        return trend_many({one.name: one.y for one in subjects}, progress=progress(args), **options)


def _breaks(args: Namespace, y: pd.Series) -> list[Any]:
    given = args.offsets or []
    logged = [] if NONE in given else map(time_text, y.attrs.get("offsets", ()))
    dates = [_time(date, y) for date in dict.fromkeys([*logged, *given]) if date != NONE]
    return dates + ["auto"] * bool(args.find_offsets)


def _time(text: str, y: pd.Series) -> Any:
    """A date in a form that has one meaning, or a number where the series counts steps or decimal years."""
    if not isinstance(y.index, pd.DatetimeIndex):
        return pd.to_numeric(text) if re.fullmatch(r"-?\d+(\.\d+)?", text) else text
    if not re.fullmatch(r"\d{4}(-\d\d(-\d\d([ T][\d:]+)?)?)?", text):
        raise InputError(f"Write the date {text!r} as year-month-day, as in {time_text(y.index[0])}.")
    return text


def _rates(many: TrendManyResult, subjects: list[Subject], unread: dict, alpha: float) -> pd.DataFrame:
    """A row for each series and for each file that could not be read."""
    table, units, missing = many.summary_frame(alpha), {}, {}
    for one in (one for one in subjects if pd.notna(many.llf[one.name])):
        grid, _, clock = even_times(one.y.index)
        units[one.name] = f"{one.y.attrs.get('units', 'units')}/{clock.unit}"
        missing[one.name] = len(grid) - one.y.count()
    table.insert(list(table).index("upper") + 1, "unit", pd.Series(units))
    table.insert(list(table).index("nobs") + 1, "missing", pd.Series(missing))
    status = pd.Series(unread).combine_first(table["status"].map(with_flags))
    table = table.loc[list(units)].reindex(list(unread)).assign(status=status)
    counts = dict.fromkeys(("nobs", "missing", "offsets", "outliers"), "Int64")
    return table.astype(counts).rename_axis("series").reset_index()


def _narrowed(table: pd.DataFrame) -> pd.DataFrame:
    """For a terminal: short headings, no harmonics, and a mark in place of each reason for a failure."""
    table = table.filter(regex=r"^(?!(semi)?annual_|harmonic\d)")
    table = table.assign(status=table["status"].where(table["status"] == "ok", "see *"))
    return table.rename(columns=lambda name: name.replace("spectral_", "").replace("_amplitude", ""))
