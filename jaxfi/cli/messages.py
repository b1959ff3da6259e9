"""Warnings and errors as single lines, in the command line's own terms."""

import re
import sys
from collections.abc import Callable
from contextlib import suppress
from typing import Any

# Control characters, marks that reverse the direction of text, and halves of surrogate pairs.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")
_BOTH_SPELLINGS = re.compile(r"`\w+=[^`]*` / (`--[^`]*`)")
_KEYWORD = re.compile(
    r"(?<![\w.'\"-])(diff|method|trend|cov_type|search|scheme|dist|taper|d_estimator|burn_in|period|max_breaks|kind|window|step|harmonics|rank|constant|hold_back|b|m)='?([\w-]+(?:\.\d+)?)'?"
)
_DUMMIES = re.compile(r"exog=jaxfi\.seasonal_dummies\(y, (\d+)\)")
_WAVES = re.compile(r"exog=jaxfi\.fourier_terms\((?:y|model\.endog), ([\d.]+)(?:, (\d+))?\)")
_SEASONAL = re.compile(r"seasonal=\((\d), (\d), (\d), (\d+)\)")
_PHRASES = {
    "jaxfi.narrow_band_regression": "`jaxfi cointegration`",
    "jaxfi.cointegration_rank": "`jaxfi cointegration`",
    "jaxfi.FCVAR": "`jaxfi fcvar`",
    "FCVAR's rank_test()": "`jaxfi fcvar`",
    "jaxfi.VARFIMA": "`jaxfi varfima`",
    "Fill the gaps with .interpolate(), close them with .dropna()": "Fill the gaps, close them with --drop-missing",
    "; rank_test() suggests it": "; without it the rank is tested",
    "Try plot_diagnostics()": "Try --plot-kind diagnostics",
    "exact_local_whittle with a `mean`": "--estimator exact_local_whittle with a --mean",
    "jaxfi.find_breaks": "`jaxfi breaks`",
    "jaxfi.select_order": "`jaxfi select`",
    "select_order(y, diff=1)": "`jaxfi select --diff 1`",
    "lower min_length": "lower --min-length",
    "with exog=jaxfi.fourier_terms(...)": "with --fourier",
    # With no first letter, it matches both "Raise" and "raise".
    "aise p or q": "aise -p or -q",
    "fixed={'drift': 0}": "--fixed drift=0",
    "profile_interval()": "--profile-interval",
    "bootstrap()": "--save FILE and, in Python, jaxfi.load(FILE).bootstrap()",
    "`modes` lists": "--json lists",
    "of start=": "of --start",
    "Raise draws=": "Raise --draws",
    "ess, draws, key and prior belong": "--ess, --draws and --key belong",
    "mark it as missing": "mark it with --missing",
    "mark that value as missing": "mark that value with --missing",
    "fixed={'d': ...}": "--fixed d=...",
    "max_p and max_q": "--max-p and --max-q",
    "d_estimator and m belong": "--d-estimator and -m belong",
    "Drop or fill them.": "Fill them, or give --drop-missing.",
    "or set the series to NaN there too.": "or give --drop-missing.",
    "Time runs along the last axis of an array and down the rows of a DataFrame.": "Use a longer series.",
    "transform must be 'log' or a Box-Cox exponent": "--box-cox must be",
    "pass lower=0": "give --lower 0",
    "keep to lower=": "keep to --lower ",
    " See .episodes.": "",
    ": see .status and .notes": "",
    "with y.asfreq('B')": "with --freq B",
    "that hold NaN, with y.reindex(all_times)": "in the file, with no value",
    "Use fourier_terms.": "Use --fourier.",
    "pass exog=jaxfi.fourier_terms(...)": "give --fourier",
    "name it with period=.": "name it with --period.",
    "try transform='log'": "try --transform log --back-transform",
    "fixed={'delta': 2}": "--fixed delta=2",
    "probability is that of a breach": "--value-at-risk is the probability of a breach",
    "value_at_risk and simulate give": "--value-at-risk and `jaxfi simulate` give",
    "Leave cumulative out": "Leave --cumulative out",
    "such as noise=True gives": "such as --noise gives",
    "memory=, noise= or process=": "--memory or --noise",
    "with noise=True": "with --noise",
    "Leave noise out": "Leave --noise out",
    "Compare corrected='fgn', or use larger windows.": "Use larger --windows.",
    "corrected=False": "--no-corrected",
    "jaxfi.seasonal_dummies as exog": "--seasonal-dummies",
    "jaxfi.fourier_terms as exog": "--fourier",
    "pass tail='upper'": "give --tail upper",
    "volatility=jaxfi.GJR(1, 1)": "--volatility gjr:1,1",
    "max_P and max_Q": "--max-P and --max-Q",
    "add 'auto' to breaks": "give --find-offsets",
    "that date in breaks": "that date in --offsets",
    "acceleration=True": "--acceleration",
    "outliers=True": "--outliers",
    "noise=jaxfi.Fractional(p=1) + jaxfi.WhiteNoise(), or compare_noise()": "--noise power-law:1+white",
    "compare_noise() shows which other noise fits.": "Try another --noise.",
    "pass exog=jaxfi.fourier_terms(y, period)": "give --fourier",
    "Leave errors out": "Leave the error bars out (--no-errors in `jaxfi trend`)",
    "See .status and .flags.": "The results say which, under status and flags.",
}


def printable(text: str) -> str:
    """Text that cannot move a terminal's cursor or change its state."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def with_flags(message: str) -> str:
    """The library's advice, with flags in place of Python's keywords."""
    message = _BOTH_SPELLINGS.sub(r"\1", message)
    message = _DUMMIES.sub(r"--seasonal-dummies \1", message)
    message = _WAVES.sub(lambda found: f"--fourier {found[1]} {found[2] or 1}", message)
    message = _SEASONAL.sub(r"--seasonal \1 \2 \3 \4", message)
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _KEYWORD.sub(lambda found: f"{flag(found[1])} {found[2]}", message)


def flag(keyword: str) -> str:
    return f"-{keyword}" if len(keyword) == 1 and keyword != "b" else f"--{keyword.replace('_', '-')}"


def say(kind: str, message: str) -> None:
    if sys.stderr is not None:
        with suppress(OSError):
            print(f"jaxfi: {kind}: {printable(with_flags(message))}", file=sys.stderr)


def warning_printer() -> Callable[..., None]:
    """In place of `warnings.showwarning`, which adds a path and a line of source. It says each thing once."""
    shown: set[str] = set()

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            say("warning", str(message))

    return show
