"""The two compiled programs that solve a chunk of samples and take the curvature at each estimate."""

import dataclasses
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.curvature import Curvature, curvature_at
from jaxfi.estimation.inference import weigh_twin
from jaxfi.estimation.modes import Solution, solve
from jaxfi.estimation.problem import Problem, Settings
from jaxfi.estimation.sample import Sample
from jaxfi.runtime.lanes import fill_lanes, lockstep_width, over_series
from jaxfi.runtime.programs import Target, start_compiling


def _solve_chunk(
    problem: Problem, width: int, active: Array, samples: Sample, settings: Settings
) -> Solution:
    return over_series(partial(solve, problem), width, active, samples, settings)


def _curvature_chunk(problem: Problem, width: int, size: int, active: Array, *arguments: Any) -> Curvature:
    return over_series(partial(curvature_at, problem, size=size), width, active, *arguments)


def run_chunk(
    problem: Problem, samples: Sample, settings: Settings, size: int, lanes: int, target: Target
) -> tuple[Solution, Curvature]:
    """Solve up to `lanes` samples, in NumPy arrays with a first axis of series, in float64."""
    count = len(samples.nobs)
    active, (samples, settings) = fill_lanes((samples, settings), lanes)
    uniform = problem.structure.order == 0 and problem.structure.gaussian
    # A spectral evaluation is so cheap that starting its kernels costs more than waiting for the slowest.
    width = lanes if uniform and problem.method.spectral else lockstep_width(lanes, target, uniform)
    origin = np.zeros_like(settings.fixed[:, problem.searched])
    # Each program is shared by the problems that differ only in what the other one does.
    plain = dataclasses.replace(problem, search="full", scheme="joint", optimizer=None)
    solved = dataclasses.replace(problem, cov_type="hessian")
    with jax.enable_x64(True):
        solver = start_compiling(_solve_chunk, (solved, width), (active, samples, settings), target)
        arguments = active, samples, settings.fixed, origin
        differentiator = start_compiling(_curvature_chunk, (plain, width, size), arguments, target)
        solution = jax.tree.map(
            lambda leaf: np.asarray(leaf)[:count], solver.result()(active, samples, settings)
        )

        def curvature_of(rows: Any, coordinates: np.ndarray) -> Curvature:
            chosen = (samples, settings.fixed)
            if len(coordinates) < lanes:
                chosen = jax.tree.map(lambda leaf: leaf[rows], chosen)
            used, filled = fill_lanes((*chosen, coordinates), lanes)
            return jax.tree.map(lambda leaf: np.asarray(leaf)[used], differentiator.result()(used, *filled))

        curvature = curvature_of(slice(count), solution.coordinates)
        contested = np.flatnonzero(solution.chosen != solution.highest)
        if len(contested) == 0:
            return solution, curvature
        twins = curvature_of(contested, solution.modes.coordinates[contested, solution.highest[contested]])
    both = jax.tree.map(lambda leaf: np.stack([leaf, leaf]), curvature)
    for pair, twin in zip(jax.tree.leaves(both), jax.tree.leaves(twins), strict=True):
        pair[1, contested] = twin
    with np.errstate(all="ignore"):
        return weigh_twin(problem, solution, both, settings.fixed[:count])
