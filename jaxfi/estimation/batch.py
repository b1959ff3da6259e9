"""The two compiled programs that solve a chunk of samples and take the curvature at each estimate."""

import dataclasses
from functools import partial
from typing import Any

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.curvature import Curvature, curvature_at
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
    problem = dataclasses.replace(problem, cov_type="hessian")
    with jax.enable_x64(True):
        solver = start_compiling(_solve_chunk, (problem, width), (active, samples, settings), target)
        arguments = active, samples, settings.fixed
        differentiator = start_compiling(_curvature_chunk, (plain, width, size), (*arguments, origin), target)
        solution = jax.tree.map(np.asarray, solver.result()(active, samples, settings))
        curvature = differentiator.result()(*arguments, solution.coordinates)
        return jax.tree.map(lambda leaf: np.asarray(leaf)[:count], (solution, curvature))
