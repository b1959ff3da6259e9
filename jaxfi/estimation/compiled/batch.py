"""Solve a chunk of samples, and take the curvature at each estimate."""

import dataclasses
from typing import Any

import jax
import numpy as np

from jaxfi.estimation.compiled.differences import curvature_by_differences
from jaxfi.estimation.compiled.kernels import CompiledKernels
from jaxfi.estimation.compiled.kinks import across_kinks
from jaxfi.estimation.curvature import (
    Curvature,
    curvature_at,
    score_products,
    with_d_freed,
)
from jaxfi.estimation.inference import weigh_twin
from jaxfi.estimation.modes.choice import Solution, solve
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.estimation.modes.polishing import Modes
from jaxfi.estimation.objectives import mean_square_error
from jaxfi.estimation.problem import Problem, Settings
from jaxfi.estimation.sample import Sample
from jaxfi.optimize.stepping import choose, pick
from jaxfi.runtime.activity import activity
from jaxfi.runtime.lanes import map_chunk
from jaxfi.runtime.programs import Target


def run_chunk(
    problem: Problem, samples: Sample, settings: Settings, size: int, lanes: int, target: Target
) -> tuple[Solution, Curvature]:
    """For up to `lanes` samples, in NumPy arrays with a first axis of series. `size` is their padded length."""
    if (
        problem.method.spectral
        and problem.structure.family.is_plain
        and problem.structure.order == 0
        and lanes > 1
    ):
        # These evaluations are over sooner than a call has begun, so the loops are compiled too.
        return map_chunk(_under_a_trace, (problem, size), (samples, settings), lanes, target, width=lanes)
    structure = problem.structure
    if structure.family.is_plain and not (
        structure.gaussian or np.asarray(settings.fixed)[:, structure.dynamics].any()
    ):
        problem = dataclasses.replace(problem, is_white=True)
    kernels = CompiledKernels(problem, samples, settings.fixed, lanes, size, target._replace(repeated=True))
    with np.errstate(all="ignore"):
        with activity(lambda: f"climbing the likelihood, evaluation {kernels.evaluations}"):
            solution = solve(kernels, settings)
        with activity(lambda: f"standard errors, evaluation {kernels.evaluations}"):
            everyone = np.ones(len(samples.nobs), bool)
            curvature = _curvature(kernels, settings, pick(solution.modes, solution.chosen), everyone)
            if not (contested := np.asarray(solution.chosen != solution.highest)).any():
                return solution, curvature
            twins = _curvature(kernels, settings, pick(solution.modes, solution.highest), contested)
        both = jax.tree.map(lambda *pair: np.stack(pair), curvature, choose(contested, twins, curvature))
        return weigh_twin(problem, solution, both, settings.fixed)


def _under_a_trace(
    problem: Problem, size: int, sample: Sample, settings: Settings
) -> tuple[Solution, Curvature]:
    solution = solve(Kernels(problem, sample, settings.fixed), settings)
    return solution, curvature_at(problem, sample, settings.fixed, solution.coordinates, size)


def _curvature(kernels: CompiledKernels, settings: Settings, mode: Modes, wanted: Any) -> Curvature:
    problem = kernels.problem
    if problem.method.estimates_d_first:  # Its gradient was taken with d held.
        kernels.fixed, coordinates = with_d_freed(problem, settings.fixed, mode.coordinates)
        mode = mode._replace(coordinates=coordinates, gradients=np.nan * coordinates)
    curvature = curvature_by_differences(kernels, mode, wanted)
    if not problem.structure.is_smooth:
        curvature = across_kinks(kernels, mode, wanted, curvature)
    if problem.sample_mean:
        variance = kernels.variance_of_mean(mode.vectors, wanted)
        if problem.structure.has_volatility:
            variance = variance * kernels.run(mean_square_error, wanted, mode.vectors)
        curvature = curvature._replace(mean_variance=variance)
    if problem.cov_type == "robust":
        curvature = curvature._replace(score_products=kernels.run(score_products, wanted, mode.vectors))
    return curvature
