"""Take one start to its mode of the real objective, in few evaluations.

That objective is Whittle's, of size n, plus a smooth remainder, of size log n. So each step goes to the minimum of
Whittle's plus a quadratic model of the remainder, which costs next to nothing. Where that guides badly, BFGS goes on.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import shares
from jaxfi.estimation.modes.alternating import alternate
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.estimation.modes.search import Climb, Tilt
from jaxfi.estimation.objectives import blank_evaluation, make_objective
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.optimize.bfgs import BFGSState, initial_state, rounding_of
from jaxfi.optimize.minimize import Minimum, descend, minimize, minimize_with
from jaxfi.optimize.stepping import choose, while_running

_SAME_MODE, _SAME_HEIGHT = 0.01, 0.05
"""A climb that comes this near to a known mode, in the `shares` and in log-likelihood, would only repeat it."""
_TOLERANCE_OF_A_LOSER, _FAR_BEHIND = 1e-4, 5.0
"""A mode that trails by b is polished to 1e-4 b², which cannot change the ranking. b counts up to 5."""
_MOST_GUIDED_STEPS, _MOST_MISLEADINGS, _STEPS_ON_THE_MODEL = 16, 3, 6
"""When to give up the guidance for BFGS, which costs evaluations but not the answer; and the effort of each step."""


class Modes(NamedTuple):
    """The end of each polished start. Unused places have an infinite value."""

    coordinates: Array
    vectors: Array
    values: Array
    converged: Array
    evaluations: Array
    gradients: Array
    regressions: Array

    @classmethod
    def of(cls, found: Minimum) -> "Modes":
        vector, regression = found.aux
        return cls(
            found.x, vector, found.value, found.converged, found.evaluations, found.gradient, regression
        )


def polish(
    kernels: Kernels, start: Array, curvature: Array, wanted: Array, guided: Array, known: Modes, bar: Array
) -> Modes:
    """One more mode. It matters to the last digit only if it may get below the value `bar`.

    `guided` says that the start is a mode of Whittle's objective.
    """
    problem, xp = kernels.problem, start.__array_namespace__()
    unguided = kernels.calls_are_dear and not problem.structure.gaussian
    if unguided or problem.scheme == "alternating" or problem.optimizer is not None:
        return Modes.of(kernels.run(_polish_in_one_loop, wanted, start, curvature))
    places = shares(problem, known.coordinates)[0]

    def is_known(point: BFGSState | Minimum) -> Array:
        """Whether the point has nearly arrived at a mode that was found before."""
        above = point.value[..., None] - known.values
        level = known.converged & (above >= 0) & (above < _SAME_HEIGHT)
        if xp is np and not level.any():
            return level[:, 0]
        apart = xp.abs(shares(problem, point.x)[0][..., None, :] - places).max(axis=-1, initial=0)
        return xp.any(level & (apart < _SAME_MODE), axis=-1)

    def is_done(state: BFGSState) -> Array:
        behind = xp.minimum(xp.maximum(state.value - bar, 0), _FAR_BEHIND)
        return (state.decrement < _tolerance(start) + _TOLERANCE_OF_A_LOSER * behind**2) | is_known(state)

    blank, state = blank_evaluation(problem, start), initial_state(start, curvature)
    found = Minimum(
        start, state.value, curvature, xp.zeros_like(wanted), state.refusals, blank, state.gradient
    )
    # With d alone BFGS does as well.
    if problem.structure.gaussian and problem.structure.order and kernels.guided:
        found = _guided_by_whittle(kernels, found, wanted & guided, is_done)

    def descended(found: Minimum, curvature: Array) -> Minimum:
        unsettled = wanted & ~found.converged
        further = descend(kernels.evaluate, found.x, curvature, unsettled, is_done, _budget(start), blank)
        return choose(unsettled, further._replace(evaluations=found.evaluations + further.evaluations), found)

    found = descended(found, found.inverse_hessian)
    if (
        not problem.structure.is_smooth and xp is np
    ):  # A kink may have stopped the mean, and with it all the rest.
        is_smooth = np.arange(start.shape[-1]) >= problem.structure.scale_index
        found = descended(found, curvature * np.outer(is_smooth, is_smooth))
    return Modes.of(found._replace(converged=found.converged & ~is_known(found)))


class _Guided(NamedTuple):
    running: Array
    best: Minimum
    remainder: Tilt
    """Its model about the best point."""
    misled: Array


def _guided_by_whittle(kernels: Kernels, origin: Minimum, wanted: Array, is_done: Callable) -> Minimum:
    problem, xp = kernels.problem, wanted.__array_namespace__()

    def step(now: _Guided) -> _Guided:
        last, model, count = now.best, now.remainder, now.best.evaluations + 1
        # The first step only learns the remainder's slope at the start.
        budget, tolerance = xp.where(count == 1, count, _STEPS_ON_THE_MODEL), 1e-5 * _state(last).decrement
        trial = kernels.climb(Climb(last.x, last.inverse_hessian, tolerance, budget, model), now.running)
        (value, evaluation), gradient = kernels.evaluate(trial.coordinates, now.running)
        place, stretch = shares(problem, trial.coordinates)
        slope = gradient / stretch - trial.slopes
        better = (value <= last.value + rounding_of(value)) & xp.isfinite(value + slope.sum(axis=-1))
        there = Minimum(
            trial.coordinates, value, trial.inverse_hessians, last.converged, count, evaluation, gradient
        )
        best, centre, tangent = choose(better, (there, place, slope), (last, model.centre, model.slope))
        best = best._replace(converged=better & is_done(_state(best)), evaluations=count)
        misled = now.misled + ~better
        going = xp.isfinite(best.value) & (misled < _MOST_MISLEADINGS) & (count < _MOST_GUIDED_STEPS)
        model = Tilt(centre, tangent, _rank_one_update(model, place, slope, count > 1))
        return _Guided(going & ~best.converged, best, model, misled)

    level = Tilt(0 * origin.x, 0 * origin.x, 0 * origin.inverse_hessian)
    return while_running(step, _Guided(wanted, origin, level, origin.evaluations)).best


def _state(point: Minimum) -> BFGSState:
    unused = point.value
    return BFGSState(point.x, point.value, point.gradient, point.inverse_hessian, unused, unused)


def _rank_one_update(model: Tilt, place: Array, slope: Array, wanted: Array) -> Array:
    """The symmetric rank-one update, which suits a curvature of either sign (Nocedal and Wright, 2006, 6.2)."""
    xp, step = place.__array_namespace__(), place - model.centre
    error = slope - model.slope - xp.sum(model.curvature * step[..., None, :], axis=-1)
    along = xp.vecdot(error, step)
    safe = wanted & (along**2 > 1e-4 * xp.vecdot(error, error) * xp.vecdot(step, step))
    return choose(
        safe,
        model.curvature + error[..., None] * error[..., None, :] / along[..., None, None],
        model.curvature,
    )


def _budget(start: Array) -> int:
    return 100 + 40 * start.shape[-1]


def _tolerance(like: Array) -> float:
    return 1e-10 if like.dtype == np.float64 else 1e-5


def _polish_in_one_loop(
    problem: Problem, sample: Sample, fixed: Array, start: Array, curvature: Array
) -> Minimum:
    if problem.scheme == "alternating":
        return alternate(problem, sample, fixed, start, curvature)
    objective, blank = make_objective(problem, sample, fixed), blank_evaluation(problem, start)
    if problem.optimizer is None:
        return minimize(
            objective,
            start,
            curvature,
            tolerance=_tolerance(start),
            max_evaluations=_budget(start),
            aux=blank,
        )
    tolerance = 100 * _tolerance(start)
    return minimize_with(
        problem.optimizer, objective, start, curvature, tolerance=tolerance, max_evaluations=10_000, aux=blank
    )
