"""Why a pure function gave NaN for a user's data, in words."""

import numpy as np

from jaxfi.data.complete_series import CompleteSeries, never_varies
from jaxfi.errors import InputError, warn
from jaxfi.memory.periodogram import log_ordinates
from jaxfi.runtime.evaluate import evaluate

_NEIGHBOURS = np.r_[-11:-1, 2:12]
"""Of a peak in the periodogram. The nearest two share its power."""
_FALSE_ALARMS = 0.001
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
    """Raise if every series `failed`, and one because one of the periodogram ordinates trim+1..m is zero."""
    if not failed.all() or m == 0 or data.grid is not None:
        return
    zero = np.isnan(evaluate(log_ordinates, np.diff(data.values, diff), m=m))[..., trim:] & failed[..., None]
    if zero.any():
        raise InputError(
            f"The periodogram is zero at Fourier frequency {trim + 1 + np.argwhere(zero)[0, -1]} in "
            f"{data.describe(zero.any(axis=-1))}, so it has no logarithm. A series that repeats exactly has "
            "no memory to measure; otherwise drop one observation, which moves the frequencies."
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


def warn_of_cycles(data: CompleteSeries, d: np.ndarray, title: str) -> None:
    # Dask's chunks are not loaded for this.
    if not isinstance(data.values, np.ndarray) or (n := data.values.shape[-1]) <= 2 * len(_NEIGHBOURS):
        return
    cycles, chance = _highest_peak(data.values, d)
    # A peak among the very lowest frequencies is memory or a trend.
    if (found := (chance < _FALSE_ALARMS / d.size) & (cycles > 2)).any():
        warn(
            f"{title}: a cycle of about {n / cycles[found][0]:.4g} steps in {data.describe(found)} may bias this "
            "estimate either way. Subtract the mean of each place in the cycle first."
        )


@np.errstate(all="ignore")
def _highest_peak(values: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of the periodogram with d taken out: its number of cycles, and its p-value beside its neighbours."""
    n, count = values.shape[-1], values.shape[-1] // 2
    log_gains = np.log(np.sin(np.pi * np.arange(1, count + 1) / n))
    power = (np.abs(np.fft.rfft(values)[..., 1:]) * np.exp(d[..., None] * log_gains)) ** 2
    places = (peak := power.argmax(axis=-1, keepdims=True)) + _NEIGHBOURS
    inside = (places >= 0) & (places < count)
    around = np.take_along_axis(power, places.clip(0, count - 1), axis=-1).sum(axis=-1, where=inside)
    # The ordinates are nearly exponential, so this is the F law's tail, times the peaks that were tried.
    return peak[..., 0] + 1, count * (1 + power.max(axis=-1) / around) ** -inside.sum(axis=-1)
