"""Where the search for modes begins: Sowell's two procedures, cancelling roots, and an even spread.

The search first holds each start's d and fits the ARMA part, then frees d. From the log-periodogram
estimate that is Sowell's (1992) Procedure 1. From a grid of d it is his Procedure 2, except that
every grid point is carried forward and not only the one with the least innovation variance.
"""

import functools

import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import coordinate_of, is_bounded
from jaxfi.estimation.problem import Problem
from jaxfi.numerics.periodogram import Ordinates
from jaxfi.parts.part import starts_of
from jaxfi.parts.short_memory import POLYNOMIALS
from jaxfi.parts.structure import Structure

_GRID_OF_D = (-0.8, -0.4, 0.0, 0.4)
_NONSTATIONARY_D = (0.8, 1.2, 1.6, 2.0)


def log_periodogram_d(coarse: Ordinates, nobs: Array, whole_band: bool) -> Array:
    """Geweke and Porter-Hudak's slope, over the lowest √n frequencies or over all."""
    xp = coarse.power.__array_namespace__()
    used = (coarse.weights > 0) & (coarse.freqs * nobs[..., None] > 6)
    used &= whole_band or coarse.freqs**2 * nobs[..., None] <= 4.01 * np.pi**2
    weights = xp.where(used, coarse.weights, 0)
    log_power = xp.log(coarse.power / xp.where(used, weights, 1) + 1e-20)
    centred = coarse.log_gain - (xp.vecdot(weights, coarse.log_gain) / weights.sum(axis=-1))[..., None]
    return xp.nan_to_num(-xp.vecdot(weights * centred, log_power) / xp.vecdot(weights, centred**2))


def starting_coordinates(problem: Problem, coarse: Ordinates, nobs: Array) -> Array:
    """(..., starts, d and the ARMA part) for the coarse problem of a plain ARFIMA, in NumPy or JAX."""
    xp, dtype = coarse.power.__array_namespace__(), coarse.power.dtype
    starts, (low, high) = spread_starts(problem), problem.method.d_limits
    # A direct factor's coefficients are its coordinates; halving keeps most such starts admissible.
    points = np.where(is_bounded(problem)[problem.searched], np.arcsin(starts.clip(-1, 1)), starts / 2)
    points[:, 0] = coordinate_of(problem, 0, starts[:, 0])
    d = log_periodogram_d(coarse, nobs, whole_band=problem.structure.order == 0).clip(low + 0.1, high - 0.05)
    first = np.arange(points.size).reshape(points.shape) == 0
    return xp.where(first, coordinate_of(problem, 0, d)[..., None, None], points.astype(dtype))


@functools.cache
def spread_starts(problem: Problem) -> np.ndarray:
    """Rows of d and each factor's partial autocorrelations. The first row's d is left to the data."""
    structure = problem.structure
    rows = [_row(structure, 0.0)]
    if structure.order and problem.search == "full":
        rows += [_row(structure, d) for d in _GRID_OF_D + _NONSTATIONARY_D if d < problem.method.d_limits[1]]
        rows += _cancelling_real_roots(structure) + _cancelling_complex_roots(structure)
        rows += list(
            _even_spread(structure.order + 1, 0 if structure.order == 1 else min(structure.order**2, 30))
        )
    return np.array(rows)


def _row(structure: Structure, d: float, **partials: list[float]) -> np.ndarray:
    """One start. The partial autocorrelations are given for 1 - Σ c_j B^j, so those of an MA factor are negated."""
    row = np.zeros(structure.size)
    row[structure.d_index] = d
    for name in POLYNOMIALS:
        given = partials.get(name, [])[: len(structure.short_memory.lags(name))]
        row[structure.slices[name]][: len(given)] = np.multiply(given, -1 if name.endswith("ma") else 1)
    return row[structure.dynamics]


def _cancelling_real_roots(structure: Structure) -> list[np.ndarray]:
    rows = []
    factors = structure.short_memory
    if factors.ar and factors.ma:
        pairs = [
            (0.2, -0.9, -0.85),
            (0.2, -0.99, -0.98),
            (0.3, 0.9, 0.95),
            (0.0, 0.98, 0.93),
            (0.2, 0.998, 0.99),
            (0.4, 0.98, 0.999),
            (0.3, -0.9, -0.995),
            (0.3, -0.998, -0.99),
        ]
        rows += [_row(structure, d, ar=[ar], ma=[ma]) for d, ar, ma in pairs]
    if factors.seasonal_ar and factors.seasonal_ma:
        rows += [_row(structure, d, seasonal_ar=[0.95], seasonal_ma=[0.8]) for d in (0.0, 0.3)]
    return rows


def _cancelling_complex_roots(structure: Structure) -> list[np.ndarray]:
    """Each narrow peak or trough of the periodogram is a mode, found from a pair of roots near it."""
    shortest = min(len(structure.short_memory.ar), len(structure.short_memory.ma))
    if shortest < 2:
        return []

    def pair(radius: float, angle: float) -> list[float]:
        return [2 * radius * np.cos(angle) / (1 + radius**2), -(radius**2)]

    pairs = [
        pair(radius, np.pi * (j + 0.5) / count)
        for radius, count in ((0.9, 16), (0.98, 48))
        for j in range(count)
    ]
    return [_row(structure, 0.2, ar=roots, ma=roots) for roots in pairs]


def _even_spread(dimension: int, count: int) -> np.ndarray:
    """An additive recurrence with the generalised golden ratio, which fills a cube evenly."""
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (dimension + 1))
    cube = (0.5 + np.outer(np.arange(1, count + 1), ratio ** -np.arange(1.0, dimension + 1))) % 1
    return np.column_stack([1.1 * cube[:, 0] - 0.65, 0.95 * np.sin(np.pi * (cube[:, 1:] - 0.5))])


def typical_vector(structure: Structure, totals: dict[str, float] | None = None) -> np.ndarray:
    """Each block's start, in the units of a standardised sample.

    A kind of block in `totals` has that value at its first lag, and zero at the others.
    """
    vector = np.array(starts_of(structure.blocks), float)
    for kind, total in (totals or {}).items():
        vector[structure.slices[kind]] = total * (np.arange(len(vector[structure.slices[kind]])) == 0)
    return vector
