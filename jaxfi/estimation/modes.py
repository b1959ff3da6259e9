"""Polish the best of the search's candidates on the real objective, and choose among the modes."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.estimation.alternating import alternate
from jaxfi.estimation.coordinates import off_boundary, to_coordinates, to_vector
from jaxfi.estimation.objectives import blank_evaluation, count_terms, make_objective
from jaxfi.estimation.problem import Problem, Settings
from jaxfi.estimation.sample import Sample
from jaxfi.estimation.search import Candidates, search
from jaxfi.estimation.starts import typical_vector
from jaxfi.estimation.twin_modes import TWIN_MARGIN, is_twin
from jaxfi.optimize.minimize import Minimum, minimize, minimize_with

_SAME_CANDIDATE = 0.05
_WINDOW = 6.0
_POOR_APPROXIMATION = 12.0
_BANDING_ERROR = 2e-3
"""What averaging the periodogram may cost each observation's term, alike at every mode."""


class Modes(NamedTuple):
    """The end of each polished start. Unused places have an infinite value."""

    coordinates: Array
    vectors: Array
    values: Array
    converged: Array
    evaluations: Array


class Solution(NamedTuple):
    """The modes that were found, and the best that is no twin."""

    chosen: Array
    highest: Array
    """If this is another mode, it is a twin, and their masses must decide."""
    modes: Modes

    def of_chosen(self, field: Any) -> Any:
        """From a field of `modes`, in NumPy or JAX."""
        index = self.chosen.reshape(self.chosen.shape + (1,) * (field.ndim - self.chosen.ndim))
        return (
            field.__array_namespace__()
            .take_along_axis(field, index, axis=self.chosen.ndim)
            .squeeze(self.chosen.ndim)
        )

    @property
    def coordinates(self) -> Any:
        return self.of_chosen(self.modes.coordinates)


def solve(problem: Problem, sample: Sample, settings: Settings) -> Solution:
    """The whole optimisation for one sample."""
    structure, fixed = problem.structure, settings.fixed
    candidates = search(problem, sample, fixed)
    starts, curvatures = jax.vmap(lambda one: _as_start(problem, sample, fixed, one))(candidates)
    vectors = jax.vmap(lambda start: to_vector(problem, start, fixed))(starts)
    d_is_free = jnp.isnan(fixed[structure.d_index])
    ranks = candidates.values + TWIN_MARGIN * (is_twin(structure, problem.method, vectors) & d_is_free)
    # The caller's start goes in front, with the plain curvature that the last row also brings.
    own, plain = _own_start(problem, sample, settings)
    has_own = ~jnp.all(jnp.isnan(settings.start))
    ranks = jnp.where(settings.searching & jnp.isfinite(ranks), ranks, jnp.inf)
    positions = jnp.sin(candidates.coordinates) * jnp.isnan(fixed[structure.dynamics])
    terms = count_terms(problem, sample) / (sample.nobs - 1)

    # The search also sees straight lines across gaps, each of which costs it up to about one unit.
    expected_error = _BANDING_ERROR * sample.nobs + (0 if sample.gaps is None else sample.gaps.count)

    def polish_next(
        carry: tuple[Array, Array, Modes, Array, Array],
    ) -> tuple[Array, Array, Modes, Array, Array]:
        slot, remaining, modes, misfit, _ = carry
        best, use_own = jnp.argmin(remaining), has_own & (slot == 0)
        # Where Whittle's approximation fails, so do its modes, and the starts themselves serve better.
        exhausted = jnp.isinf(remaining[best]) & ~use_own
        origin = own.at[_dynamics(problem)].set(candidates.origins[-slot])
        start = jnp.where(use_own, own, jnp.where(exhausted, origin, starts[best]))
        found = _polish(
            problem, sample, fixed, start, jnp.where(use_own | exhausted, plain, curvatures[best])
        )
        row = Modes(found.x, found.aux.vector, found.value, found.converged, found.evaluations)
        modes = jax.tree.map(lambda column, entry: column.at[slot].set(entry), modes, row)

        near = jnp.abs(positions - positions[best]) < _SAME_CANDIDATE
        # One height at one d is a flat ridge; at another d it is a twin, which only the real objective can rank.
        same = jnp.all(near, axis=1) | (
            near[:, 0] & (jnp.abs(candidates.values - candidates.values[best]) < 1e-4)
        )
        remaining = jnp.where(same & ~use_own, jnp.inf, remaining)
        error = jnp.abs(found.value - terms * candidates.values[best]) - expected_error
        error = error * structure.gaussian
        misfit = jnp.where(use_own | exhausted, misfit, jnp.maximum(misfit, error))
        promising = jnp.min(remaining) < jnp.min(ranks) + _WINDOW + structure.order + 2 * misfit
        more = promising | ((misfit > _POOR_APPROXIMATION) & settings.searching)
        return slot + 1, remaining, modes, misfit.astype(fixed.dtype), more & (slot + 1 < len(modes.values))

    first = jnp.int32(0), ranks, _no_modes(problem, fixed.dtype), jnp.zeros((), fixed.dtype), jnp.array(True)
    modes = lax.while_loop(lambda carry: carry[-1], polish_next, first)[2]
    ordinary = jnp.where(is_twin(structure, problem.method, modes.vectors) & d_is_free, jnp.inf, modes.values)
    highest = jnp.argmin(modes.values)
    return Solution(jnp.where(jnp.isfinite(jnp.min(ordinary)), jnp.argmin(ordinary), highest), highest, modes)


def mode_count(problem: Problem) -> int:
    """The most starts that are polished."""
    order = problem.structure.order
    return 1 if order == 0 or problem.search == "single" else min(2 + 2 * order, 12)


def _no_modes(problem: Problem, dtype: np.dtype) -> Modes:
    structure, count = problem.structure, mode_count(problem)
    width = problem.searched.stop - problem.searched.start
    blank = jnp.zeros((count, width), dtype), jnp.zeros((count, structure.size), dtype)
    return Modes(*blank, jnp.full(count, jnp.inf, dtype), jnp.zeros(count, bool), jnp.zeros(count, jnp.int32))


def _dynamics(problem: Problem) -> slice:
    """Where d and the ARMA part lie among the coordinates."""
    return slice(0, None) if problem.structure.gaussian else problem.structure.dynamics


def _plain_curvature(problem: Problem, sample: Sample, fixed: Array) -> Array:
    return jnp.diag(jnp.isnan(fixed[problem.searched]) / sample.nobs.astype(fixed.dtype))


def _inside(problem: Problem, sample: Sample, coordinates: Array) -> tuple[Array, Array]:
    return off_boundary(problem, coordinates, lax.rsqrt(sample.nobs.astype(coordinates.dtype)))


def _as_start(problem: Problem, sample: Sample, fixed: Array, candidate: Candidates) -> tuple[Array, Array]:
    """A candidate's point and curvature in the real objective's coordinates."""
    structure, start, curvature = problem.structure, candidate.coordinates, candidate.inverse_hessians
    if not structure.gaussian:
        typical = to_coordinates(problem, jnp.asarray(typical_vector(structure), fixed.dtype))
        start = (
            typical.at[structure.dynamics].set(start).at[structure.scale_index].add(jnp.log(candidate.sigma2))
        )
        curvature = (
            _plain_curvature(problem, sample, fixed).at[structure.dynamics, structure.dynamics].set(curvature)
        )
    start, signs = _inside(problem, sample, start)
    return start, curvature * jnp.outer(signs, signs)


def _own_start(problem: Problem, sample: Sample, settings: Settings) -> tuple[Array, Array]:
    default = typical_vector(problem.structure).astype(settings.start.dtype)
    coordinates = to_coordinates(problem, jnp.where(jnp.isnan(settings.start), default, settings.start))
    # Any nearer and the optimiser could not leave a boundary; any further and a nested fit would be lost.
    inside = off_boundary(problem, coordinates, jnp.asarray(2e-3, coordinates.dtype))[0]
    return inside, _plain_curvature(problem, sample, settings.fixed)


def _polish(problem: Problem, sample: Sample, fixed: Array, start: Array, curvature: Array) -> Minimum:
    tolerance = 1e-10 if start.dtype == jnp.float64 else 1e-5
    if problem.scheme == "alternating":
        return alternate(problem, sample, fixed, start, curvature)
    objective, blank = make_objective(problem, sample, fixed), blank_evaluation(problem, start.dtype)
    if problem.optimizer is not None:
        return minimize_with(
            problem.optimizer,
            objective,
            start,
            curvature,
            tolerance=100 * tolerance,
            max_evaluations=10_000,
            aux=blank,
        )
    return minimize(
        objective, start, curvature, tolerance=tolerance, max_evaluations=100 + 40 * len(start), aux=blank
    )
