"""Why a pure function gave NaN for a user's data, or a number to doubt, in words."""

from collections.abc import Callable

import numpy as np

from jaxfi.data.complete_series import CompleteSeries, never_varies
from jaxfi.errors import InputError, warn
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.memory.periodogram import log_ordinates
from jaxfi.report.misfit import cycle_sentence, period_text, shift_sentence, typical_period
from jaxfi.runtime.evaluate import evaluate

_MOST_TIED = 0.75


def check_varies(data: CompleteSeries, diff: int = 0) -> None:
    """Raise if every series, after `diff` differences, varies by no more than rounding."""
    if data.grid is not None:  # Such a cell is NaN, and spoils no other.
        return
    constant = never_varies(data.values, diff)
    if constant.all():
        what = "difference" if diff else "value"
        raise InputError(
            f"Every {what} is the same in {data.describe(constant)}, so the periodogram is zero and there "
            "is no memory to measure. Leave it out."
        )


def check_ordinates(data: CompleteSeries, failed: np.ndarray, m: int, trim: int = 0, diff: int = 0) -> None:
    """Raise if every series `failed`, and one because the periodogram ordinates trim+1..m are zero."""
    if not failed.all() or m == 0 or data.grid is not None:
        return
    zero = np.isnan(evaluate(log_ordinates, np.diff(data.values, diff), m=m))[..., trim:] & failed[..., None]
    if (repeats := zero.any(axis=-1) & np.isfinite(data.values).all(axis=-1)).any():
        raise InputError(
            f"The periodogram is zero at Fourier frequency {trim + 1 + zero[repeats][0].argmax()} in "
            f"{data.describe(repeats)}, and at too many others for an estimate. A series that repeats exactly has "
            "no memory to measure; otherwise raise m."
        )


def report_failures(data: CompleteSeries, failed: np.ndarray, present: np.ndarray, reason: str) -> None:
    """Raise if every series failed. If only some did, warn, so that the others' results are not lost.

    A masked cell, which is not `present`, is no failure.
    """
    if data.values.ndim > 1 or data.grid is not None:
        reason = f"This method needs a complete series that varies, so fill any gaps. Otherwise: {reason}"
    if not present.any():
        raise InputError("Every cell of the grid is masked. Pass one that holds some values.")
    failed = failed & present
    if failed[present].all():
        raise InputError(f"There is no result for {data.describe(failed)}. {reason}")
    if failed.any():
        warn(f"The result is NaN for {data.describe(failed)}. {reason}")


def warn_of_ties(data: CompleteSeries, title: str) -> None:
    """A block that holds one event has a range that says nothing of memory."""
    tied = np.mean(data.values == np.median(data.values, axis=-1, keepdims=True), axis=-1) > _MOST_TIED
    tied = np.asarray(tied)
    if tied.any():
        warn(
            f"{title}: most values are the same in {data.describe(tied)}, which biases this estimate and its test. "
            "Use local_whittle."
        )


def misfit_notes(
    data: CompleteSeries, misfit: Misfit, d_without: Callable[[float], float] | None = None
) -> tuple[str, ...]:
    """What an estimator or a test left out. A cycle is a warning too. `d_without` estimates d less a season."""
    flags, notes = misfit.beyond_chance(), []
    if (found := flags["cycle"]).any():
        period = typical_period(misfit)
        d = np.nan if d_without is None else d_without(float(period_text(period)))
        remedy = (
            f"If it is a fixed season, give period={period_text(period)}"
            + f", with which d is {d:.3f}" * bool(np.isfinite(d))
        )
        remedy += ". If its phase wanders, fit a model."
        warn(note := cycle_sentence(period, remedy, data.where(found)))
        notes.append(note)
    if flags["level_shift"].any():
        notes.append(shift_sentence(data.where(flags["level_shift"])))
    return tuple(notes)
