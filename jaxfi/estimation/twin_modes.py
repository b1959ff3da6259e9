"""Twins: modes in which an ARMA root near 1 stands in for one unit of d.

Estimating the mean raises a twin's likelihood more as the series grows, so its height says little. A twin is narrow,
though, so modes are compared by their mass.
"""

from typing import Any

import numpy as np
from jax import Array

from jaxfi.estimation.methods.base import Method
from jaxfi.numerics import linalg
from jaxfi.parts.structure import Structure

NEAR_ONE, HIGH_ROOT = 0.98, 0.9
"""Inverse roots whose effects halve in 34 and in 7 steps: all but a unit root, and one that can imitate part of d."""
TWIN_MARGIN = 2.0
"""The lead in log mass that a twin needs. It is about the 95% cut-off of a likelihood ratio with one restriction."""
TWINS_OF_STATIONARY_D = -0.45
"""The twin of a stationary d lies a little above d - 1, since its root is a little below 1."""


def has_root_above(
    structure: Structure, vector: Array | np.ndarray, name: str, threshold: float = NEAR_ONE
) -> Any:
    """Whether a factor has a real inverse root above `threshold`, for NumPy or JAX vectors (..., size)."""
    xp, coefficients = vector.__array_namespace__(), structure.polynomial(vector, name)
    order = coefficients.shape[-1]
    if order == 0:
        return xp.zeros(vector.shape[:-1], bool)
    # The factor is positive at 1 and changes sign at a root; the grid also catches two close roots.
    points = np.linspace(1 / threshold, 1, 1 if order < 2 else 16, endpoint=False)
    powers = (points[:, None] ** np.arange(1, order + 1)).astype(vector.dtype)
    return xp.any(xp.sum(coefficients[..., None, :] * powers, axis=-1) > 1, axis=-1)


def is_twin(structure: Structure, method: Method, vector: Array | np.ndarray) -> Any:
    """Whether a root near 1 offsets the fractional memory at zero, in imitation of a mode at d ± 1."""
    d, (low, high) = structure.memory_at_zero(vector), method.twin_limits
    below = ((d < low) & has_root_above(structure, vector, "ar")) | (
        (d < TWINS_OF_STATIONARY_D) & has_root_above(structure, vector, "ar", HIGH_ROOT)
    )
    return (below | ((d > high) & has_root_above(structure, vector, "ma"))) & structure.family.has_d


def may_have_twins(structure: Structure, method: Method) -> bool:
    factors = structure.short_memory
    return structure.family.has_d and bool(
        factors.ar or (factors.ma and method.twin_limits[1] < method.d_limits[1])
    )


def twin_is_heavier(values: Array | np.ndarray, covs: Array | np.ndarray) -> Any:
    """From minus the log-likelihoods (2, ...) and the covariances of an ordinary mode and of its twin.

    A mode's log mass is its height plus half of log det cov, over the parameters that are inside their range
    at both.
    """
    xp = covs.__array_namespace__()
    inside = xp.all(xp.linalg.diagonal(covs) != 0, axis=0)
    covs = xp.where(inside[..., None] & inside[..., None, :], covs, np.eye(covs.shape[-1], dtype=covs.dtype))
    masses = linalg.log_determinant(covs) / 2 - values
    # A point that is no maximum has no mass.
    return xp.isfinite(masses[1]) & ~(masses[1] - masses[0] <= TWIN_MARGIN)
