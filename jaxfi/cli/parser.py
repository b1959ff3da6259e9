"""The commands, and the flags that belong to each alone."""

import re
from argparse import ArgumentParser, BooleanOptionalAction, RawDescriptionHelpFormatter
from typing import Any, NoReturn

from jaxfi import __version__
from jaxfi.cli import flags
from jaxfi.cli.flag_values import (
    NOISES,
    bandwidth,
    coverage,
    factor,
    floor,
    noise_terms,
    number,
    order,
    python_name,
    whole,
)
from jaxfi.cli.flags import SEVERAL
from jaxfi.errors import InputError

_EXAMPLES = {
    "fit": "jaxfi fit --dataset sunspots -p 2",
    "forecast": "jaxfi forecast prices.csv --column Close --auto --steps 20 --plot fan.png",
    "select": "jaxfi select --dataset us_inflation --max-p 1 --max-q 1",
    "memory": "jaxfi memory --dataset nile_flow --test lo qu",
    "breaks": "jaxfi breaks --dataset nile_flow --plot breaks.png",
    "trend": "jaxfi trend stations/*.tenv3 --scale 1000 --find-offsets -o rates.csv",
    "varfima": "jaxfi varfima rates.csv --columns inflation unemployment -p 1 --steps 8",
    "fcvar": "jaxfi fcvar yields.csv --lags 2 --plot relations.png --plot-kind relations",
    "cointegration": "jaxfi cointegration yields.csv",
    "simulate": "jaxfi simulate -n 1000 -d 0.3 --ar 0.5 --seed 1 | jaxfi fit - -p 1",
}
_OPERANDS = {"simulate": "[MODEL]", "trend": "FILE..."}


class _Parser(ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(allow_abbrev=False, formatter_class=RawDescriptionHelpFormatter, **options)
        # By itself argparse takes -1e30 and --- for flags.
        self._negative_number_matcher = re.compile(r"-\.?\d|-{3,}$")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See `{self.prog} --help`.")


def build_parser() -> ArgumentParser:
    parser = _Parser(
        prog="jaxfi",
        description="Fit, forecast and simulate long-memory (ARFIMA) time series.",
        epilog="examples:\n  " + "\n  ".join(_EXAMPLES.values()),
    )
    parser.add_argument("--version", action="version", version=f"jaxfi {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True, prog="jaxfi")
    for name, add_flags, purpose in (
        ("fit", _fit, "estimate a model"),
        ("forecast", _forecast, "forecast from data or from a saved model"),
        ("select", _select, "choose the orders by an information criterion"),
        ("memory", _memory, "estimate and test d without a model"),
        ("breaks", _breaks, "find shifts in level or changes of slope, together with d"),
        ("trend", _trend, "estimate rates in coloured noise, for one series or a network of stations"),
        ("varfima", _varfima, "fit and forecast several series together, each with its own d"),
        ("fcvar", _fcvar, "fit and forecast series that share fractional trends, and test how many"),
        ("cointegration", _cointegration, "estimate the cointegration rank and slopes without a model"),
        ("simulate", _simulate, "draw series from parameters, or the future of a saved model"),
    ):
        usage = f"%(prog)s {_OPERANDS.get(name, 'FILE')} [options]"
        texts: dict[str, Any] = {
            "description": f"{purpose[0].upper()}{purpose[1:]}.",
            "epilog": f"example:\n  {_EXAMPLES[name]}",
        }
        add_flags(commands.add_parser(name, help=purpose, usage=usage, **texts))
    return parser


def _add_level(group: Any) -> None:
    group.add_argument("--level", type=coverage, help="the intervals' coverage in percent (default 95)")


def _fit(parser: ArgumentParser) -> None:
    flags.add_data(parser)
    flags.add_model(parser)
    group = parser.add_argument_group("intervals")
    _add_level(group)
    group.add_argument("--profile-interval", **flags.SWITCH, help="add the profile-likelihood interval for d")
    flags.add_output(parser, flags.FIT_PICTURES)


def _forecast(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("forecast")
    add = group.add_argument
    add("--steps", metavar="N", type=whole(1), help="default 10, or as far as the regressors go")
    add("--dates", metavar="DATE", nargs="+", help="the dates to forecast, in place of --steps")
    add("--level", type=coverage, **SEVERAL, help="the intervals' coverages in percent (default 95)")
    add("--auto", **flags.SWITCH, help="average over models, and find the season; needs no other option")
    add(
        "--period",
        metavar="N",
        type=whole(1),
        **SEVERAL,
        help="--auto's season (default from the dates; 1 for none)",
    )
    add(
        "--lower",
        metavar="X",
        type=floor,
        help="--auto's floor, or none (default 0 for counts and series with zeros)",
    )
    flags.add_future(group)
    add = parser.add_argument_group("risk").add_argument
    add(
        "--value-at-risk",
        metavar="P",
        type=number,
        help="such as 0.01; adds the shortfall and the variance too",
    )
    add("--tail", choices=("lower", "upper"), help="default lower")
    add("--cumulative", **flags.SWITCH, help="those of the sum of the values up to each step")
    flags.add_data(parser, "; or a saved model")
    flags.add_model(parser)
    flags.add_output(parser)


def _select(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("search").add_argument
    add("--max-p", metavar="P", type=whole(0), help="the largest AR order (default 2)")
    add("--max-q", metavar="Q", type=whole(0), help="the largest MA order (default 2)")
    add("--max-P", metavar="P", type=whole(0), help="the largest seasonal AR order (default 0)")
    add("--max-Q", metavar="Q", type=whole(0), help="the largest seasonal MA order (default 0)")
    add(
        "--period",
        metavar="N",
        type=whole(2),
        help="their season (default from the dates); alone, both are 1",
    )
    add("--ic", choices=("aic", "aicc", "bic", "hqic"), help="the criterion (default bic)")
    add("--fractional", action=BooleanOptionalAction, help="try only free d, or only whole d (default both)")
    flags.add_data(parser)
    flags.add_model(parser, searching=True)
    flags.add_output(parser, flags.FIT_PICTURES)


def _memory(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("methods (each option goes to the methods that have it)")
    add = group.add_argument
    estimators = (*flags.D_ESTIMATORS, "fgn", "fgn_whittle", "dfa")
    tests = ("lo", "qu", "unit_root", "memory_break")
    names: dict[str, Any] = {"metavar": "NAME", "type": python_name, **SEVERAL}
    add("--estimator", choices=estimators, **names, help=f"{', '.join(estimators)} (default the first three)")
    add("--test", choices=tests, **names, help=", ".join(tests))
    add(
        "--joint",
        **flags.SWITCH,
        help="estimate the d's of all the columns together, and test if they are equal",
    )
    add("--diff", type=int, choices=(0, 1, 2), help="whole differences to take first; d includes them")
    add("--period", metavar="N", type=number, help="a fixed season to take out, such as 12 or 365.25")
    add("--window", metavar="N", type=whole(2), help="give rolling estimates, from so many values each")
    add(
        "--step", metavar="N", type=whole(1), help="the distance between windows (default a twentieth of one)"
    )
    add("-m", type=bandwidth, help="the highest Fourier frequency; for gph also forecast")
    add("--exponent", type=number, help="sets m = n^EXPONENT")
    add("--trim", metavar="N", type=whole(0), help="the lowest frequencies to leave out")
    add("--se", choices=("asymptotic", "residual"), help="gph's standard error")
    add("--horizon", metavar="N", type=whole(1), help="the steps that -m forecast looks ahead")
    add("--mean", choices=("two-step", "sample", "first", "zero"), help="exact_local_whittle's mean")
    add("--detrend", metavar="DEGREE", type=whole(0), help="a polynomial trend that it removes")
    add("--bounds", nargs=2, metavar=("LOW", "HIGH"), type=number, help="the range that it searches")
    add(
        "--corrected",
        action=BooleanOptionalAction,
        help="remove the bias of rescaled_range and dfa (default)",
    )
    add("--noise", **flags.SWITCH, help="let local_whittle allow for added white noise")
    add("--order", metavar="DEGREE", type=whole(1), help="that of dfa's polynomials (default 1)")
    add("--windows", metavar="SIZE", type=whole(1), **SEVERAL, help="the sizes of its windows")
    add("--lags", metavar="N", type=whole(0), help="for janacek and lo")
    add("--epsilon", type=number, help="where qu's partial sums start")
    add("--alternative", choices=("two-sided", "less", "greater"), help="for lo and unit_root")
    add("-p", type=whole(0), help="the AR order of unit_root and memory_break")
    add("-q", type=whole(0), help="their MA order")
    _add_level(group)
    flags.add_data(parser, regressors=False)
    flags.add_output(parser, ("periodogram", "bandwidth", "fluctuations"), save=False)


def _breaks(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("search")
    add = group.add_argument
    add(
        "--kind", choices=("level", "slope"), **SEVERAL, help="what may break: either or both (default level)"
    )
    add("--max-breaks", metavar="N", type=whole(1), help="the most to weigh (default 5)")
    add("--min-length", metavar="N", type=whole(2), help="the fewest values in a regime (default 5)")
    add("-p", type=order, help="the AR order (default 0), or lags such as 1,12")
    add("-q", type=order, help="the MA order (default 0), or lags")
    add("--period", metavar="N", type=number, help="a fixed season to allow for, such as 12 or 365.25")
    add("--trend", choices=("c", "ct"), help="a constant (default), or a linear trend too")
    add("--draws", metavar="N", type=whole(1), help="how many to take from the posterior (default 1000)")
    add("--key", metavar="SEED", type=whole(0), help="the seed of those draws (default 0)")
    _add_level(group)
    flags.add_data(parser)
    flags.add_output(parser, save=False)


def _trend(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("model")
    add = group.add_argument
    noises = f"a sum of {', '.join(NOISES)}; ar:2 or power-law:1,1 sets ARMA orders (default power-law+white)"
    add("--noise", metavar="MODEL", type=noise_terms, help=noises)
    add("--harmonics", metavar="N", type=whole(0), help="yearly ones (default 2 for months or finer, else 0)")
    add("--offsets", metavar="DATE", **SEVERAL, help="each new level's first date; none drops the file's own")
    add("--find-offsets", **flags.SWITCH, help="search for further offsets")
    add("--acceleration", **flags.SWITCH, help="let the rate change steadily")
    by_date: dict[str, Any] = flags.BY_NAME | {"metavar": "DATE=DAYS"}
    for name in ("logarithmic", "exponential"):
        add(f"--{name}", **by_date, help="a relaxation of that kind: its start and its time constant")
    add("--outliers", **flags.SWITCH, help="screen the residuals, and leave outliers out")
    add("--fixed", **flags.BY_NAME, help="values to hold, such as d=0.4")
    add("--method", choices=("bayes", "reml", "exact"), help="default bayes; exact is maximum likelihood")
    flags.add_sampling(add, draws=4000)
    _add_level(group)
    group = flags.add_data(parser, network=True)
    group.add_argument("--scale", metavar="FACTOR", type=number, help="1000 turns metres into millimetres")
    add = group.add_mutually_exclusive_group().add_argument
    add("--errors", metavar="NAME", **SEVERAL, help="each series' column of error bars; .tenv3 has its own")
    add("--no-errors", **flags.SWITCH, help="ignore the file's error bars")
    flags.add_output(parser, ("trend", "spectrum", "diagnostics"))


def _varfima(parser: ArgumentParser) -> None:
    add = (group := parser.add_argument_group("model")).add_argument
    add("-p", type=whole(0), help="the order of the autoregression (default 0)")
    add("--trend", choices=("c", "n"), help="a constant in each series (default), or none")
    add(
        "--diff",
        metavar="N",
        type=whole(0),
        **SEVERAL,
        help="0 or 1, for all or for each series (default auto)",
    )
    add("--fixed", **flags.BY_NAME, help="d's to hold, such as d.inflation=0.4; d=0 holds all")
    _add_joint(parser, group, ())


def _fcvar(parser: ArgumentParser) -> None:
    add = (group := parser.add_argument_group("model")).add_argument
    add("--lags", metavar="K", type=whole(0), help="default: by BIC, up to 3")
    add(
        "--rank",
        metavar="R",
        type=whole(0),
        help="the number of relations (default: by the rank tests, at 5%%)",
    )
    add(
        "--bootstrap",
        metavar="N",
        type=whole(1),
        help="replications for those tests, such as 199: slower, and truer",
    )
    add("--constant", choices=("level", "restricted", "none"), help="default level")
    add("--b", choices=("d", "free"), help="whether b equals d (default)")
    add("--fixed", **flags.BY_NAME, help="d or b to hold, such as d=1")
    add("--restrictions", metavar="TEXT", **SEVERAL, help="such as 'beta1.x + beta1.y = 0' or alpha.z=0")
    add("--hold-back", metavar="N", type=whole(0), help="first rows that only start the filters")
    _add_joint(parser, group, ("relations",))


def _add_joint(parser: ArgumentParser, group: Any, pictures: tuple[str, ...]) -> None:
    group.add_argument("--steps", metavar="N", type=whole(1), help="forecast so many steps too")
    _add_level(group)
    flags.add_data(parser, "; or a saved model. By default every column is a series", regressors=False)
    flags.add_output(parser, ("forecast", "responses", "diagnostics", *pictures))


def _cointegration(parser: ArgumentParser) -> None:
    add = parser.add_argument_group("method").add_argument
    add("-m", type=whole(1), help="the highest Fourier frequency")
    add("--exponent", type=number, help="sets m = n^EXPONENT (default 0.55)")
    add(
        "--threshold-exponent",
        metavar="C",
        type=number,
        help="eigenvalues below m^-C count as zero (default 0.3)",
    )
    flags.add_data(parser, ". By default every column is a series", regressors=False)
    flags.add_output(parser, save=False)


def _simulate(parser: ArgumentParser) -> None:
    group = parser.add_argument_group("paths")
    add = group.add_argument
    add("file", nargs="?", metavar="MODEL", help="a saved model, whose future is drawn given its data")
    add("-n", "--steps", metavar="N", type=whole(1), required=True, help="the length of each path")
    add("--paths", metavar="N", type=whole(1), default=1, help="how many to draw (default 1)")
    add("--seed", type=whole(0), help="makes the draws repeatable")
    flags.add_future(group)

    group = parser.add_argument_group("parameters, in place of a saved model")
    add = group.add_argument
    coefficients: dict[str, Any] = {"metavar": "C", "type": number, **SEVERAL}
    add("-d", "--d", type=number, help="the memory parameter (default 0)")
    for name in ("ar", "ma"):
        add(f"--{name}", **coefficients, help=f"the {name.upper()} coefficients, from lag 1")
        add(f"--seasonal-{name}", **coefficients, help=f"those of the seasonal {name.upper()} factor")
    add("--period", metavar="N", type=whole(2), help="the length of the season")
    add(
        "--memory",
        metavar="FACTOR",
        type=factor,
        **SEVERAL,
        help="with its d, as seasonal:12,0.2 or cycle:11,0.3",
    )
    add("--noise", metavar="VARIANCE", type=number, help="that of white noise added to the process")
    add("--mean", type=number, help="added to every value (default 0)")
    add("--sigma2", type=number, help="the shocks' variance (default 1)")
    add("--omega", type=number, help="the constant of a variance equation, in place of --sigma2")
    add("--alpha", **coefficients, help="its coefficients of past squares")
    add("--beta", **coefficients, help="its coefficients of past variances")
    add("--volatility", metavar="NAME", help=f"garch (default), {flags.EQUATIONS}")
    add("--gamma", **coefficients, help="their asymmetries")
    add("--phi", **coefficients, help="the coefficients of phi, in an equation with long memory")
    add("--d-vol", type=number, help="its memory parameter")
    add("--delta", type=number, help="the power in aparch and fiaparch")
    add("--dist", metavar="NAME", help="normal, t, skewt or ged (default from --nu and --skew)")
    add("--nu", type=number, help="the degrees of freedom of t errors, or the shape of ged")
    add("--skew", type=number, help="that of skewt")
    flags.add_volatility_rules(group)
    methods = ("exact", "levinson", "cholesky", "truncated-ma", "truncated-ar")
    add("--method", choices=methods, metavar="NAME", help=f"{', '.join(methods)} (default exact)")
    add("--truncation", metavar="LAG", type=whole(1), help="the last lag that a truncated method keeps")
    add("--burn-in", metavar="N", type=whole(0), help="values to draw first and discard")
    flags.add_output(parser, save=False)
