"""Polish the best of the search's candidates on the real objective, and choose among the modes."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import off_boundary
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.estimation.modes.memory_starts import with_other_memory
from jaxfi.estimation.modes.polishing import Modes, polish
from jaxfi.estimation.modes.polishing_starts import Starter, nearby_count
from jaxfi.estimation.modes.search import coarse_problem, search
from jaxfi.estimation.modes.starts import starting_coordinates
from jaxfi.estimation.objectives import blank_evaluation, count_terms
from jaxfi.estimation.problem import Problem, Settings
from jaxfi.estimation.twin_modes import TWIN_MARGIN, is_twin
from jaxfi.optimize.stepping import choose, pick, while_running
from jaxfi.parts.other_memory import OtherMemory

_SAME_CANDIDATE = 0.05
_WINDOW = 6.0
_POOR_APPROXIMATION = 12.0
_BANDING_ERROR = 2e-3
"""What averaging the periodogram may cost each observation's term, alike at every mode."""


class Solution(NamedTuple):
    """The modes that were found, and the best that is no twin."""

    chosen: Array
    highest: Array
    """If this is another mode, it is a twin, and their masses must decide."""
    modes: Modes

    def of_chosen(self, field: Any) -> Any:
        """From a field of `modes`, in NumPy or JAX."""
        return pick(field, self.chosen)

    @property
    def coordinates(self) -> Any:
        return self.of_chosen(self.modes.coordinates)


class _Polishing(NamedTuple):
    running: Array
    slot: Array
    remaining: Array
    """The rank of each candidate that is still to be tried, or inf."""
    modes: Modes
    misfit: Array
    """The most by which Whittle's value has been off."""
    rival: Array
    """Once the candidates are done: which of the rival starts is next, counting from 1."""


def solve(kernels: Kernels, settings: Settings) -> Solution:
    """The whole optimisation, for one traced sample or a NumPy batch."""
    problem, sample, fixed = kernels.problem, kernels.sample, settings.fixed
    xp, structure, coarse = fixed.__array_namespace__(), problem.structure, coarse_problem(problem)
    plain = dataclasses.replace(
        coarse, structure=dataclasses.replace(coarse.structure, other_memory=OtherMemory())
    )
    origins: Any = starting_coordinates(plain, sample.coarse, sample.nobs)
    if structure.other_memory:
        origins = with_other_memory(coarse, origins, sample.coarse, np.asarray(kernels.coarse_fixed))
    free = xp.isnan(fixed[..., structure.dynamics])
    candidates = search(
        kernels.climb, origins, free, sample.nobs, settings.searching & (not problem.is_white)
    )
    d_is_free = free[..., :1]
    twins = is_twin(coarse.structure, problem.method, candidates.vectors) & d_is_free
    ranks = candidates.values + (TWIN_MARGIN * twins).astype(fixed.dtype)
    ranks = xp.where(settings.searching[..., None] & xp.isfinite(ranks), ranks, np.inf)
    positions = off_boundary(coarse, candidates.coordinates, fixed.dtype.type(0))[0] * free[..., None, :]
    starter, slots, rivals = (
        Starter(problem, sample.nobs, settings),
        np.arange(mode_count(problem)),
        _rival_count(problem),
    )
    terms = (count_terms(problem, sample) / sample.coarse.weights.sum(axis=-1)).astype(fixed.dtype)
    # The search also sees straight lines across gaps, each of which costs it up to about one unit.
    expected_error = _BANDING_ERROR * sample.nobs + (0 if sample.gaps is None else sample.gaps.count)

    def ordinary_values(modes: Modes) -> Array:
        return xp.where(is_twin(structure, problem.method, modes.vectors) & d_is_free, np.inf, modes.values)

    def polish_next(now: _Polishing) -> _Polishing:
        best, use_own = xp.argmin(now.remaining, axis=-1), starter.has_own & (now.slot == 0)
        candidate, position = pick((candidates, positions), best)
        # Where Whittle's approximation fails, so do its modes, and the starts themselves serve better.
        exhausted = xp.isinf(now.remaining.min(axis=-1)) & ~use_own
        plain = starter.own_start(pick(origins, -now.slot % origins.shape[-2]), instead=exhausted)
        start = choose(use_own | exhausted, plain, starter.from_candidate(candidate))
        if rivals:
            leader = pick(now.modes.coordinates, xp.argmin(now.modes.values, axis=-1))
            sigma2 = pick(candidates.sigma2, xp.argmin(candidates.values, axis=-1))
            start = choose(
                now.rival > 0, starter.rival(leader, (now.rival - 1).clip(0, rivals - 1), sigma2), start
            )
        row = polish(
            kernels,
            *start,
            now.running,
            ~(use_own | exhausted) & (now.rival == 0),
            now.modes,
            ordinary_values(now.modes).min(axis=-1),
        )
        row_in_slots = jax.tree.map(lambda leaf: xp.expand_dims(leaf, best.ndim), row)
        modes = choose(slots == now.slot[..., None], row_in_slots, now.modes)

        near = xp.abs(positions - position[..., None, :]) < _SAME_CANDIDATE
        # One height at one d is a flat ridge; at another d it is a twin, which only the real objective can rank.
        level = xp.abs(candidates.values - candidate.values[..., None]) < 1e-4
        same = xp.all(near, axis=-1) | (near[..., 0] & level)
        remaining = xp.where(same & ~use_own[..., None], np.inf, now.remaining)
        error = (xp.abs(row.values - terms * candidate.values) - expected_error) * structure.gaussian
        misfit = xp.where(use_own | exhausted, now.misfit, xp.maximum(now.misfit, error)).astype(fixed.dtype)
        promising = remaining.min(axis=-1) < ranks.min(axis=-1) + _WINDOW + structure.order + 2 * misfit
        more = promising | ((misfit > _POOR_APPROXIMATION) & settings.searching)
        more, rival = more & (now.slot + 1 < len(slots) - rivals), now.rival
        if rivals:
            rival = xp.where(more & (rival == 0), 0, rival + 1).astype(np.int32)
            more = (rival == 0) | ((rival <= rivals) & settings.searching)
        return _Polishing(more, now.slot + 1, remaining, modes, misfit, rival)

    # Masses decide between a twin and an ordinary mode, so the best candidate and the best ordinary one go first.
    leading = _is_least(candidates.values) | _is_least(xp.where(twins, np.inf, ranks))
    queue = xp.where(leading & xp.isfinite(ranks), ranks.min(axis=-1, keepdims=True), ranks)
    zeros = xp.zeros(fixed.shape[:-1], fixed.dtype)
    counts = zeros.astype(np.int32)
    first = _Polishing(zeros == 0, counts, queue, _no_modes(problem, fixed), zeros, counts)
    modes = while_running(polish_next, first).modes
    ordinary, highest = ordinary_values(modes), xp.argmin(modes.values, axis=-1)
    chosen = xp.where(xp.isfinite(ordinary.min(axis=-1)), xp.argmin(ordinary, axis=-1), highest)
    return Solution(chosen, highest, modes)


def _is_least(values: Array) -> Array:
    return values == values.min(axis=-1, keepdims=True)


def mode_count(problem: Problem) -> int:
    """The most starts that are polished."""
    order = problem.structure.order
    return (1 if order == 0 or problem.search == "single" else min(4 * order, 16)) + _rival_count(problem)


def _rival_count(problem: Problem) -> int:
    others = nearby_count(problem) + problem.structure.other_memory.noise
    return (len(problem.structure.variance.rival_starts) + others) * (problem.search == "full")


def _no_modes(problem: Problem, fixed: Array) -> Modes:
    xp, shape = fixed.__array_namespace__(), (*fixed.shape[:-1], mode_count(problem))
    vectors, values = xp.zeros((*shape, fixed.shape[-1]), fixed.dtype), xp.full(shape, np.inf, fixed.dtype)
    points, regressions = vectors[..., problem.searched], blank_evaluation(problem, vectors).regression
    return Modes(points, vectors, values, values < 0, xp.zeros(shape, np.int32), points, regressions)
