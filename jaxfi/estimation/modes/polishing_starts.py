"""A point and a curvature from which to polish, in the real objective's coordinates."""

import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import off_boundary, to_coordinates
from jaxfi.estimation.modes.search import Candidates
from jaxfi.estimation.modes.starts import typical_vector
from jaxfi.estimation.problem import Problem, Settings


class Starter:
    """For one traced sample or a NumPy batch."""

    def __init__(self, problem: Problem, nobs: Array, settings: Settings) -> None:
        fixed = settings.fixed
        xp, structure = fixed.__array_namespace__(), problem.structure
        self._xp, self._problem, self._n = xp, problem, nobs.astype(fixed.dtype)[..., None]
        self.has_own = ~xp.all(xp.isnan(settings.start), axis=-1)
        identity = np.eye(structure.size, dtype=fixed.dtype)[:, problem.searched]
        self._placing, self._scale = identity[structure.dynamics], identity[structure.scale_index]
        self._is_dynamic = self._placing.any(axis=0)
        self._plain = (xp.isnan(fixed[..., problem.searched]) / self._n)[..., None] * identity[
            problem.searched
        ]

        typical = xp.zeros_like(fixed) + typical_vector(structure).astype(fixed.dtype)
        self._typical = None if structure.gaussian else to_coordinates(problem, typical)
        own = to_coordinates(problem, xp.where(xp.isnan(settings.start), typical, settings.start))
        # Any nearer and the optimiser could not leave a boundary; any further and a nested fit would be lost.
        self._own = off_boundary(problem, own, fixed.dtype.type(2e-3))[0]

    def own_start(self, origin: Array, instead: Array) -> tuple[Array, Array]:
        """The caller's start, or `instead` this origin of the search for its d and ARMA part."""
        return self._xp.where(
            instead[..., None] & self._is_dynamic, origin @ self._placing, self._own
        ), self._plain

    def from_candidate(self, candidate: Candidates) -> tuple[Array, Array]:
        xp, start, curvature = self._xp, candidate.coordinates, candidate.inverse_hessians
        if self._typical is not None:
            others = self._typical + xp.log(candidate.sigma2)[..., None] * self._scale
            start = xp.where(self._is_dynamic, start @ self._placing, others)
            curvature = self._placing.T @ curvature @ self._placing + self._plain * ~self._is_dynamic
        start, signs = off_boundary(self._problem, start, self._n**-0.5)
        return start, curvature * signs[..., None] * signs[..., None, :]
