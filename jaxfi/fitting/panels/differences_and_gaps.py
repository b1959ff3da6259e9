"""Whole differences and gaps, on NumPy arrays with time last."""

import functools

import numpy as np

from jaxfi.process.solvers.gaps import FEW_GAPS


def difference(x: np.ndarray, lags: list[int]) -> np.ndarray:
    """Apply 1 - B^lag for each lag, dropping the values that have no predecessor."""
    for lag in lags:
        x = x[..., lag:] - x[..., :-lag]
    return x


def integrate(x: np.ndarray, lags: list[int]) -> np.ndarray:
    """The series that starts with zeros and has x as its `difference`."""
    for lag in lags:
        n = x.shape[-1] + lag
        padded = np.pad(x, [(0, 0)] * (x.ndim - 1) + [(lag, -n % lag)])
        x = np.cumsum(padded.reshape(*x.shape[:-1], -1, lag), axis=-2).reshape(*x.shape[:-1], -1)[..., :n]
    return x


def difference_coefficients(lags: list[int]) -> np.ndarray:
    """δ_1..δ_m of the product of 1 - B^lag."""
    factors = [np.r_[1.0, np.zeros(lag - 1), -1.0] for lag in lags]
    return functools.reduce(np.convolve, factors, np.ones(1))[1:]


def gap_slots(count: int) -> int:
    """One of a few sizes for the list of gaps, so that similar series share a program."""
    if count <= 64:
        return next(slots for slots in (0, FEW_GAPS, 16, 64) if count <= slots)
    power = 1 << (int(count) - 1).bit_length()
    return power * 3 // 4 if 128 < count <= power * 3 // 4 else power


def gap_positions(missing: np.ndarray, slots: int) -> np.ndarray:
    """For each row of `missing`, its True indices, padded with -1."""
    positions = np.full((len(missing), slots), -1, np.int32)
    for row, flags in zip(positions, missing, strict=True):
        row[: flags.sum()] = np.flatnonzero(flags)
    return positions


def interpolate(x: np.ndarray, missing: np.ndarray) -> None:
    """Overwrite x (rows, ..., n) by straight lines where `missing` (rows, n) is True.

    The exact likelihood does not depend on the filling. The search for modes does, a little.
    """
    times = np.arange(missing.shape[-1])
    for row in np.flatnonzero(missing.any(axis=1)):
        gaps = missing[row]
        for series in x[row].reshape(-1, len(times)):
            series[gaps] = np.interp(times[gaps], times[~gaps], series[~gaps])


def difference_acvf(differences: np.ndarray) -> np.ndarray:
    """The autocovariances of unit white noise after the filter 1 + δ_1 B + ... + δ_m B^m."""
    return np.correlate(np.r_[1, differences], np.r_[1, differences], "full")[len(differences) :]
