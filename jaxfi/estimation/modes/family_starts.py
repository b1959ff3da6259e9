"""Where the search begins for any family: ARFIMA's starts, each block's own, and the peaks that may be cycles."""

import dataclasses
from typing import Any

import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import to_coordinates
from jaxfi.estimation.modes.search import coarse_problem
from jaxfi.estimation.modes.starts import starting_coordinates, typical_vector
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.numerics.periodogram import Ordinates
from jaxfi.parts.families.fractional import Fractional
from jaxfi.parts.poles import FREQUENCY_SCALE
from jaxfi.parts.short_memory import POLYNOMIALS

_MODERATE_D = (0.0, -0.4)
"""Other poles or terms may leave no room for the d that the periodogram suggests."""
_D_BESIDE_A_TERM, _RATIO_BESIDE_A_ROOT = 0.4, 5.0
"""Only strong memory, or a persistent AR root, shows through another term of a large variance."""
_PEAKS, _CRESTS = 16, 6
"""How many of the highest ordinates are tried as a cycle, and how many of the highest that lie apart."""
_ONE_CREST = 8
"""The Fourier frequencies on each side of a peak that belong to the same cycle."""


def search_origins(problem: Problem, sample: Sample, fixed: Array) -> Array:
    """(..., starts, the family's coordinates), in NumPy or JAX. `fixed` is a vector of the coarse problem."""
    coarse, xp = coarse_problem(problem), fixed.__array_namespace__()
    structure, family = coarse.structure, coarse.structure.family
    arfima = dataclasses.replace(structure, family=Fractional().changed(short_memory=family.short_memory))
    direct = tuple(kind for kind in coarse.direct if kind in POLYNOMIALS)
    plain = starting_coordinates(
        Problem(arfima, coarse.method, direct=direct, search=coarse.search), sample.coarse, sample.nobs
    )
    if family.is_plain:
        return plain

    def point(values: dict[str, float]) -> np.ndarray:
        return np.asarray(to_coordinates(coarse, typical_vector(structure, values)), fixed.dtype)  # type: ignore[arg-type]

    known = structure.mask("d", *POLYNOMIALS)[:-1]
    placed = plain[..., 1 - family.has_d :] @ np.eye(len(known), dtype=fixed.dtype)[known]
    others = [point({"d": d}) for d in _MODERATE_D[: 1 + family.has_d]] + [
        point({"d": _D_BESIDE_A_TERM * block.is_relative, block.kind: start})
        for block in family.blocks
        for start in block.other_starts
    ]
    parts = [xp.where(known, placed, others[0]), xp.zeros_like(placed[..., :1, :]) + np.array(others)]
    if family.poles.seasons:
        parts[1] = xp.concatenate(
            [_beside_a_fixed_d(coarse, fixed)[..., None, :], parts[1][..., 1:, :]], axis=-2
        )
    if family.is_sum and structure.mask(*POLYNOMIALS).any():
        ratios = {block.kind: _RATIO_BESIDE_A_ROOT for block in family.blocks if block.is_relative}
        parts.append(xp.where(known, placed, point(ratios)))
    starts = xp.concatenate(parts, axis=-2)
    if not problem.sought_periods:
        return starts
    places = np.eye(len(known), dtype=fixed.dtype)[structure.slices["period"]][list(problem.sought_periods)]
    peaks = FREQUENCY_SCALE * _peaks_of_each(coarse, sample.coarse, fixed, len(places)) @ places
    is_sought = places.any(axis=0)
    return xp.concatenate(
        [xp.where(is_sought, peaks[..., :1, :], starts), xp.where(is_sought, peaks, others[0])], axis=-2
    )


def _beside_a_fixed_d(problem: Problem, fixed: Array) -> Array:
    """A start with no memory at zero. If d is held, the seasons bring the total well inside its limits."""
    xp, structure = fixed.__array_namespace__(), problem.structure
    d = xp.nan_to_num(fixed[..., structure.slices["d"]])
    each = (d.clip(-0.75, problem.method.d_limits[1] - 0.25) - d) / len(structure.poles.seasons)
    return to_coordinates(
        problem, xp.where(structure.mask("d_season"), each, typical_vector(structure).astype(d.dtype))
    )


def _peaks_of_each(problem: Problem, spectrum: Ordinates, fixed: Array, count: int) -> Array:
    """`_cycle_frequencies` for one traced series, or for each of a NumPy batch."""
    xp, structure = fixed.__array_namespace__(), problem.structure
    seasons = np.r_[0, np.pi, structure.poles.frequencies(np.empty(0))]

    def of_one(own: Array, freqs: Any, log_gain: Any, weights: Any, power: Array) -> Array:
        used = np.flatnonzero(weights)
        taken = xp.hstack([seasons, 2 * np.pi / own[structure.slices["period"]]])
        return _cycle_frequencies(taken, count, freqs[used], log_gain[used], power[used] / weights[used])

    if fixed.ndim == 1:
        return of_one(fixed, *spectrum[:4]).astype(fixed.dtype)
    return xp.stack([of_one(*row) for row in zip(fixed, *spectrum[:4], strict=True)])


def _cycle_frequencies(
    taken: Array, count: int, freqs: np.ndarray, log_gain: np.ndarray, power: Array
) -> Array:
    """(choices, count): frequencies for that many cycles, the best first. Each choice moves one to another peak."""
    xp, spacing = power.__array_namespace__(), float(np.median(np.diff(freqs)))
    log_power = xp.log(power + np.finfo(power.dtype).tiny)
    centred = log_gain - log_gain.mean()
    at = xp.asarray(freqs)
    slope = log_power.clip(xp.median(log_power) - 20) @ centred / (centred @ centred)
    is_open = xp.nanmin(xp.abs(at[:, None] - taken), axis=1) > spacing / 2
    # A pole may stand out against the slope of the spectrum, or be its highest point and so make that slope.
    heights, levels = (xp.where(is_open, part, -np.inf) for part in (log_power - slope * centred, log_power))
    crests, remaining = [], heights
    for _ in range(max(_CRESTS, count)):
        crests.append(at[xp.argmax(remaining)])
        remaining = xp.where(
            xp.abs(at - crests[-1]) > min(_ONE_CREST, len(freqs) / 24) * spacing, remaining, -np.inf
        )
    highest = xp.resize(xp.argsort(-heights), _PEAKS), xp.resize(xp.argsort(-levels), _PEAKS // 4)
    peaks, best = xp.hstack([*crests, *(at[order] for order in highest)]), xp.stack(crests[:count])
    distances = xp.abs(best - peaks[:, None])
    moved = xp.where(distances.min(axis=1) <= _ONE_CREST * spacing, distances.argmin(axis=1), count - 1)
    choices = xp.where(np.arange(count) == moved[:, None], peaks[:, None], best)
    # No two cycles, and no cycle and Fourier frequency, may coincide.
    return xp.minimum(xp.sort(choices, axis=1), np.pi - spacing) + spacing * np.linspace(0.1, 0.2, count)
