"""The groups of flags that several commands share.

A flag that is left out is None, so the library's defaults are the only ones.
"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace
from collections.abc import Iterable, Sequence
from typing import Any

from jaxfi.cli.flag_values import (
    assignment,
    differences,
    factor,
    number,
    order,
    presample,
    python_name,
    volatility,
    whole,
)
from jaxfi.cli.messages import flag
from jaxfi.errors import InputError

TRANSFORMS = ("log", "log-returns", "abs-log-returns", "squared-log-returns")
D_ESTIMATORS = ("gph", "local_whittle", "exact_local_whittle", "shea", "rescaled_range", "janacek")
FIT_PICTURES = ("diagnostics", "fit", "profile", "posterior", "volatility", "news-impact", "signal")

EQUATIONS = "gjr, egarch, aparch, figarch, fiaparch and fiegarch"

CHOOSING = ("column", "columns", "all_columns", "id_column")
SPELLING = ("date_column", "date_format", "day_first", "missing", "decimal", "separator", "encoding")
READING = (*SPELLING, "freq", "header", "sheet", "timezone")
RULES = ("volatility_kind", "presample", "volatility_truncation")
MODEL = ("p", "q", "trend", "diff", "seasonal", "memory", "noise", "fixed", "volatility", *RULES, "dist")
ADDED = ("back_transform", "box_cox", "seasonal_dummies", "fourier")
_CLIMBING = ("method", "start", "optimizer", "cov_type", "taper", "search", "scheme", "d_estimator", "m")
SAMPLING = ("draws", "ess", "key")
FITTING = (*_CLIMBING, *SAMPLING)

SEVERAL: dict[str, Any] = {"nargs": "+", "action": "extend"}
BY_NAME: dict[str, Any] = {"metavar": "NAME=VALUE", "type": assignment, **SEVERAL}
SWITCH: dict[str, Any] = {"action": "store_const", "const": True}


def given(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    """Those of the named flags that the user gave."""
    return {name: value for name in names if (value := getattr(args, name, None)) is not None}


def refuse(args: Namespace, names: Iterable[str], reason: str) -> None:
    """A flag that would have no effect is an error."""
    for name in given(args, names):
        raise InputError(f"{flag(name)} {reason}")


def add_data(
    parser: ArgumentParser, file_help: str = "", *, regressors: bool = True, network: bool = False
) -> Any:
    """Returns the group of flags that choose the data. `network` asks for those of `jaxfi trend`."""
    group = parser.add_argument_group("data (columns go by name, or by a number from 1)")
    add = group.add_argument
    add(
        "files" if network else "file",
        nargs="*" if network else "?",
        metavar="FILE",
        help=f"text, a workbook, Parquet, Stata or a station's file, packed or not; - for standard input{file_help}",
    )
    add("--dataset", metavar="NAME", help="a series that comes with jaxfi, such as sunspots or nile_flow")
    choose = group.add_mutually_exclusive_group().add_argument
    choose("--column", metavar="NAME", help="the column of values, if several hold numbers")
    choose("--columns", metavar="NAME", **SEVERAL, help="several columns, each a series")
    choose("--all-columns", **SWITCH, help="every column of numbers, each a series")
    add("--id-column", metavar="NAME", help="the column that names each row's series in a long table")
    if regressors:
        add("--exog", metavar="NAME", **SEVERAL, help="the columns of regressors")
    if regressors and not network:
        add("--variance-exog", metavar="NAME", **SEVERAL, help="those of the variance; lag them in the file")
    add("--transform", choices=TRANSFORMS, metavar="NAME", help=", ".join(TRANSFORMS))
    if regressors and not network:
        add("--back-transform", **SWITCH, help="with --transform log, forecast in the data's own units")
        add(
            "--box-cox",
            metavar="EXPONENT",
            type=number,
            help="fit that transform, and forecast in the data's units",
        )
    if regressors:
        add("--seasonal-dummies", metavar="PERIOD", type=whole(2), help="add those as regressors")
        add(
            "--fourier",
            nargs=2,
            metavar=("PERIOD", "ORDER"),
            type=number,
            help="add sines and cosines, such as 365.25 3",
        )
    add("--drop-missing", **SWITCH, help="close up the gaps, for methods that refuse them")

    add = parser.add_argument_group("reading (found from the file unless given)").add_argument
    add("--date-column", metavar="NAME", help="the column of dates; none keeps the file's order")
    add("--date-format", metavar="FORMAT", help="such as %%d.%%m.%%Y")
    add("--day-first", action=BooleanOptionalAction, help="whether 01/02/2024 is in February")
    add("--freq", help="a pandas frequency such as B or MS; none takes the rows as consecutive")
    add("--timezone", metavar="ZONE", help="the zone of local times, such as Europe/Berlin")
    add("--missing", metavar="CODE", action="append", help="a code for a missing value; may be repeated")
    add("--decimal", metavar="MARK", help="the decimal mark: . or ,")
    add("--separator", metavar="CHAR", help="one character, tab, space or none")
    add("--encoding", metavar="NAME", help="such as cp1252")
    add("--header", metavar="LINE", type=whole(0), help="the line of column names; 0 for none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the file in a zip archive")
    return group


def add_future(group: Any) -> None:
    group.add_argument(
        "--future-exog", metavar="FILE", help="a table of the regressors' next values, under the same names"
    )


def add_volatility_rules(group: Any) -> None:
    add = group.add_argument
    add("--volatility-kind", choices=("engle", "weiss"), help="square past errors (default) or observations")
    add("--presample", type=presample, help="where the variance starts: sample (default), model or a number")
    add("--volatility-truncation", metavar="LAGS", type=whole(1), help="for long memory (default all lags)")


def add_sampling(add: Any, draws: int) -> None:
    add(
        "--draws",
        metavar="N",
        type=whole(1),
        help=f"how many bayes takes from the posterior (default {draws})",
    )
    add("--ess", metavar="N", type=whole(1), help="the effective sample size that is enough for them")
    add("--key", metavar="SEED", type=whole(0), help="the seed of those draws (default 0)")


def add_model(parser: ArgumentParser, *, searching: bool = False) -> None:
    group = parser.add_argument_group("model")
    add = group.add_argument
    if not searching:
        add("-p", type=order, help="the AR order (default 0), or lags such as 1,12")
        add("-q", type=order, help="the MA order (default 0), or lags")
        add("--errors", metavar="NAME", **SEVERAL, help="each series' column of known standard errors")
    add(
        "--trend",
        choices=("n", "c", "ct", "mean"),
        help="none, constant (default), linear, or the sample mean",
    )
    add("--diff", metavar="N", type=differences, help="whole differences: 0, 1, 2 or auto (default)")
    add("--seasonal", nargs=4, metavar=("P", "D", "Q", "PERIOD"), type=order, help="such as 0 1 1 12")
    add("--memory", metavar="FACTOR", type=factor, **SEVERAL, help="such as seasonal:12, cycle or cycle:11.5")
    add("--noise", **SWITCH, help="add white noise to the whole process")
    add("--fixed", **BY_NAME, help="values to hold, such as d=0")
    equations = f"such as garch:1,1, arch:5 or none; also {EQUATIONS}" + "; several are compared" * searching
    add("--volatility", metavar="MODEL", type=volatility, **(SEVERAL if searching else {}), help=equations)
    add_volatility_rules(group)
    add("--dist", metavar="NAME", help="the errors' distribution: normal (default), t, skewt or ged")

    add = parser.add_argument_group("estimation").add_argument
    methods = ("exact", "reml", "bayes", "mpl", "whittle", "fox-taqqu", "css", "two-step")
    add("--method", choices=methods, metavar="NAME", help=f"{', '.join(methods)} (default exact)")
    add("--cov-type", choices=("hessian", "robust"), help="the standard errors (default hessian)")
    add("--taper", metavar="SHARE", type=number, help="for whittle and fox-taqqu, such as 0.1")
    add("--search", choices=("full", "single"), help="look for every mode (default), or climb once")
    add("--optimizer", choices=("bfgs", "lbfgs", "adam"), help="default bfgs")
    add("--scheme", choices=("joint", "alternating"), help="for ARCH errors (default joint)")
    add_sampling(add, draws=2000)
    if not searching:
        add("--start", **BY_NAME, help="climb from these values")
        first_steps = f"the first step of two-step: {', '.join(D_ESTIMATORS)}"
        add("--d-estimator", type=python_name, choices=D_ESTIMATORS, metavar="NAME", help=first_steps)
        add("-m", type=whole(1), help="that step's bandwidth")


def add_output(parser: ArgumentParser, pictures: Sequence[str] = (), *, save: bool = True) -> None:
    group = parser.add_argument_group("output")
    form = group.add_mutually_exclusive_group().add_argument
    for name, text in {"table": "a table to read", "json": "one JSON object", "csv": "CSV"}.items():
        form(f"--{name}", dest="format", action="store_const", const=name, help=f"write {text}")
    add = group.add_argument
    add("-o", "--output", metavar="FILE", help="write the results here; .json and .csv set the format")
    add("--plot", metavar="FILE", help="save a picture as .png, .svg, .pdf or .jpg")
    if pictures:
        add("--plot-kind", choices=pictures, help=f"default {pictures[0]}")
    if save:
        add("--save", metavar="FILE", help="save the fitted model, for a later command or jaxfi.load")
    add("--no-progress", action="store_true", help="show no progress bar")
    add("--no-cache", action="store_true", help="neither read nor keep compiled programs")
