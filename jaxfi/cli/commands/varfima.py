"""`jaxfi varfima`: several series with a d each, fitted and forecast together."""

from argparse import Namespace
from itertools import permutations

import pandas as pd

from jaxfi.cli import flags
from jaxfi.cli.fitting import by_name
from jaxfi.cli.joint import read_together, report_of, saved_fit
from jaxfi.cli.output.report import Report
from jaxfi.multivariate.varfima import VARFIMA, VARFIMAResult

_OPTIONS = ("p", "trend", "diff", "fixed")


def run(args: Namespace) -> Report:
    if (result := saved_fit(args, VARFIMAResult, _OPTIONS)) is None:
        options = flags.given(args, _OPTIONS)
        options["fixed"] = by_name(args.fixed or [], "--fixed")
        if len(args.diff or ()) == 1:
            options["diff"] = args.diff[0]
        result = VARFIMA(read_together(args), **options).fit()
    pairs = (
        permutations(result.model.endog, 2)
        if result.model.p and result.cov_params().notna().all(axis=None)
        else ()
    )
    tests = [
        {"cause": cause, "effect": effect} | vars(result.test_causality(effect, cause))
        for cause, effect in pairs
    ]
    return report_of(
        result, args, {"granger_causality": pd.DataFrame(tests).drop(columns="method")} if tests else {}
    )
