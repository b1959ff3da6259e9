"""A fixed season: how it is taken out, and which ordinates of the periodogram go with it."""

import math
from numbers import Real
from typing import Any

import numpy as np

from jaxfi.errors import InputError
from jaxfi.numerics.pytrees import AnyArray

FEWEST_CYCLES = 3
MOST_HARMONICS = 26
"""The most harmonics fitted for a season of sines and cosines. A year of weekly data has this many."""
_NEAR_A_HARMONIC = 0.75
"""An ordinate this near a harmonic, in ordinates, is dropped. One further away keeps over 90% of its power."""


def check_period(period: object, n: int) -> float:
    if isinstance(period, bool) or not isinstance(period, Real) or not 2 <= float(period) < math.inf:
        raise InputError(
            f"period must be the number of values in a season, such as 12 or 365.25, not {period!r}. "
            "Of two seasons give the longer."
        )
    if n < FEWEST_CYCLES * float(period):
        raise InputError(
            f"period={period:g} needs {FEWEST_CYCLES} whole cycles, but the series has only {n:,} values. "
            "Fit ARFIMA with exog=jaxfi.fourier_terms(...), which needs fewer."
        )
    return float(period)


def harmonic_count(period: float) -> int:
    return int(period / 2) if period % 1 == 0 else min(int(period / 2), MOST_HARMONICS)


def without_season(x: AnyArray, period: float | None) -> AnyArray:
    """Series (..., n) less their seasons, in NumPy or JAX. Their means and trends stay.

    The season is fitted together with a straight line, since a trend would otherwise pass for a sawtooth. A series
    that is nothing but a season becomes NaN.
    """
    if period is None:
        return x
    n, period = x.shape[-1], check_period(period, x.shape[-1])
    time = np.linspace(-1, 1, n)
    rest: Any = time - _season(time, period)
    centred, weights = x - x[..., :1], (rest / (rest @ rest)).astype(x.dtype)
    slopes = (centred * np.broadcast_to(weights, x.shape)).sum(axis=-1, keepdims=True)
    left = x - _season(centred - slopes * np.broadcast_to(time.astype(x.dtype), x.shape), period)
    xp = x.__array_namespace__()
    rounding = 100 * np.finfo(x.dtype).eps * xp.abs(x).max(axis=-1, keepdims=True)
    return xp.where(xp.ptp(left, axis=-1, keepdims=True) > rounding, left, np.nan)


def _season(x: AnyArray, period: float) -> AnyArray:
    """The least-squares season, with a mean of zero."""
    xp, n = x.__array_namespace__(), x.shape[-1]
    if period % 1:
        angles = 2 * np.pi * np.outer(np.arange(n) / period, np.arange(1, harmonic_count(period) + 1))
        basis = np.linalg.qr(np.hstack([np.ones((n, 1)), np.sin(angles), np.cos(angles)]))[0][:, 1:].astype(
            x.dtype
        )
        return x @ basis @ basis.T
    length, places = int(period), np.arange(n) % int(period)
    totals = (
        xp.pad(x, [(0, 0)] * (x.ndim - 1) + [(0, -n % length)])
        .reshape(*x.shape[:-1], -1, length)
        .sum(axis=-2)
    )
    means = totals / np.broadcast_to(np.bincount(places).astype(x.dtype), totals.shape)
    return means[..., places] - x.mean(axis=-1, keepdims=True)


def emptied_by(period: float | None, n: int, m: int) -> np.ndarray:
    """Which of the Fourier frequencies 1..m lose their power when this season is taken out."""
    if period is None:
        return np.zeros(m, bool)
    cycles, j = n / period, np.arange(1, m + 1)
    return np.abs(j - cycles * np.round(j / cycles).clip(1, harmonic_count(period))) < _NEAR_A_HARMONIC
