"""Why a pure function gave NaN for a user's data, or a number to doubt, in words."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.data.complete_series import CompleteSeries, are_usable, never_varies
from jaxfi.errors import InputError, warn
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.fitting.panels.outliers_and_trends import find_outliers
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.memory.periodogram import log_ordinates
from jaxfi.report.misfit import (
    changing_season,
    changing_sentence,
    cycle_sentence,
    period_text,
    seasonal_model,
    shift_sentence,
    typical_period,
)
from jaxfi.runtime.evaluate import evaluate

_MOST_TIED = 0.75
_CLEAR_OF_A_SEASON, _FEWEST_BELOW = 0.75, 8
"""The share of a season's frequency up to which a bandwidth is advised, if that leaves so many ordinates."""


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
    if data.grid is not None or (data.values.ndim > 1 and not are_usable(data.values, {})[failed].all()):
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
    data: CompleteSeries,
    misfit: Misfit,
    options: dict[str, Any],
    d_without: Callable[[float], float] | None = None,
) -> tuple[str, ...]:
    """What a method with these options left out. All but a shift are warnings. `d_without` gives d less a season."""
    flags, notes = misfit.beyond_chance(), list(_outlier_notes(data))
    if flags["cycle"].any():
        notes.append(_cycle_note(data, misfit, options, d_without))
    if (flags["cycle"].any() or options["period"]) and data.index is not None:
        notes += [f"{note} Until then the season is out of step." for note in calendar_notes(data.index)]
    for note in notes:
        warn(note)
    if flags["level_shift"].any():
        notes.append(shift_sentence(data.where(flags["level_shift"])))
    return tuple(notes)


def _cycle_note(
    data: CompleteSeries, misfit: Misfit, options: dict[str, Any], d_without: Callable[[float], float] | None
) -> str:
    period, where = typical_period(misfit), data.where(misfit.flags["cycle"])
    if season := changing_season(period, [options["period"]] if options["period"] else [], data.index):
        below = int(data.values.shape[-1] / max(season, period) * _CLEAR_OF_A_SEASON)
        narrower = f" Or keep below it, with m={below}." * ("m" in options and below >= _FEWEST_BELOW)
        return changing_sentence(period, season, seasonal_model(season) + narrower, where)
    d = np.nan if d_without is None else d_without(float(period_text(period)))
    remedy = f"give period={period_text(period)}" + f", with which d is {d:.3f}" * bool(np.isfinite(d))
    return cycle_sentence(
        period, f"If it is a fixed season, {remedy}. If its phase wanders, fit a model.", where
    )


def _outlier_notes(data: CompleteSeries) -> Iterator[str]:
    """Dask's chunks are not loaded again for this."""
    if not isinstance(data.values, np.ndarray):
        return
    rows = data.values.reshape(-1, data.values.shape[-1])
    positions = find_outliers(make_panel(rows), np.arange(len(rows)))
    if (found := positions >= 0).any():
        at = int(positions[found][0])
        yield (
            f"One value or jump{data.where(found.reshape(data.values.shape[:-1]))}, at "
            f"{f'position {at}' if data.index is None else time_text(data.index[at])}, outweighs all the others and "
            "drives this result. If it is an error or a single event, replace it, or fit ARFIMA with it as missing."
        )
