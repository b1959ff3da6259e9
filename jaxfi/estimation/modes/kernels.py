"""The objectives of one sample, as the search for modes calls them, so that it runs in NumPy or under a trace."""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
from jax import Array

from jaxfi.estimation.modes.search import Candidates, Climb, climb, coarse_problem
from jaxfi.estimation.objectives import value_and_gradient
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample


@dataclasses.dataclass
class Kernels:
    """For one traced sample. `CompiledKernels` does the same for NumPy rows, skipping those not `wanted`."""

    problem: Problem
    sample: Sample
    fixed: Array
    calls_are_dear: bool = False
    """Whether a long climb had better be one compiled loop than a call for each step."""
    guided: bool = True
    """Whether Whittle's likelihood guides the polishing. That saves evaluations, but compiles the objective twice."""

    @property
    def coarse_fixed(self) -> Array:
        structure = self.problem.structure
        return self.fixed[..., structure.mean_size : structure.scale_index + 1]

    def climb(self, tasks: Climb, wanted: Array) -> Candidates:
        """Run BFGS on the coarse Whittle likelihood, for one task or several."""
        of_task = partial(climb, coarse_problem(self.problem), self.sample.coarse, self.coarse_fixed)
        return jax.vmap(of_task)(tasks) if wanted.ndim else of_task(tasks)

    def evaluate(self, coordinates: Array, wanted: Array) -> Any:
        """The method's objective, as ((value, evaluation), gradient), at one point or several."""
        at_point = partial(value_and_gradient, self.problem, self.sample, self.fixed)
        return jax.vmap(at_point)(coordinates) if wanted.ndim else at_point(coordinates)

    def run(self, function: Callable, wanted: Array, *arguments: Any) -> Any:
        """Any other `function(problem, sample, fixed, *arguments)`, for the rarer options."""
        return function(self.problem, self.sample, self.fixed, *arguments)
