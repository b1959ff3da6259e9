"""`jaxfi fcvar`: a fractionally cointegrated VAR, with the tables that chose its lags and its rank."""

from argparse import Namespace

from jaxfi.cli import flags
from jaxfi.cli.fitting import by_name
from jaxfi.cli.joint import read_together, report_of, saved_fit
from jaxfi.cli.output.report import Report
from jaxfi.errors import InputError
from jaxfi.multivariate.fcvar import FCVAR
from jaxfi.multivariate.fcvar_result import FCVARResult

_OPTIONS = ("lags", "rank", "constant", "b", "fixed", "restrictions", "hold_back")


def run(args: Namespace) -> Report:
    if (result := saved_fit(args, FCVARResult, (*_OPTIONS, "bootstrap"))) is not None:
        return report_of(result, args, {})
    if args.bootstrap and args.rank is not None:
        raise InputError(
            "--bootstrap is for the tests that choose the rank. Leave it out, or leave --rank out."
        )
    frame, tables = read_together(args), {}
    options = flags.given(args, _OPTIONS)
    options["fixed"] = by_name(args.fixed or [], "--fixed")
    if args.lags is None:
        tables["lag_selection"] = FCVAR(frame, **options).select_lags().reset_index()
        options["lags"] = int(tables["lag_selection"]["bic"].argmin())
    if args.rank is None:
        test = FCVAR(frame, **options).rank_test(bootstrap=args.bootstrap or 0)
        tables["rank_tests"], options["rank"] = test.table.reset_index(), test.rank
    return report_of(FCVAR(frame, **options).fit(), args, tables)
