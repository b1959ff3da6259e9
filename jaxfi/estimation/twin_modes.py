"""Roots near 1, which can stand in for one unit of d and so give a mode a twin.

Estimating the mean favours a twin more as the series grows, and so its height says little. But it is narrow.
"""

from typing import Any

import numpy as np

from jaxfi.estimation.methods.base import Method
from jaxfi.numerics import linalg
from jaxfi.parts.structure import Structure

NEAR_ONE = 0.98
HIGH_ROOT = 0.9
TWIN_MARGIN = 2.0
_TWINS_OF_STATIONARY_D = -0.45
"""Their roots are lower than 1, the more so in a short series, and their d is a little above d - 1."""


def has_root_above(structure: Structure, vector: Any, name: str, threshold: float = NEAR_ONE) -> Any:
    """Whether a factor has a real inverse root above `threshold`, for NumPy or JAX vectors (..., size)."""
    xp, coefficients = vector.__array_namespace__(), structure.polynomial(vector, name)
    order = coefficients.shape[-1]
    if order == 0:
        return xp.zeros(vector.shape[:-1], bool)
    # The factor is positive at 1 and changes sign at a root; the grid also catches two close roots.
    points = np.linspace(1 / threshold, 1, 1 if order < 2 else 16, endpoint=False)
    powers = (points[:, None] ** np.arange(1, order + 1)).astype(vector.dtype)
    return xp.any(xp.sum(coefficients[..., None, :] * powers, axis=-1) > 1, axis=-1)


def is_twin(structure: Structure, method: Method, vector: Any) -> Any:
    """Whether a root near 1 offsets the fractional memory at zero, in imitation of a mode at d ± 1."""
    d, (low, high) = structure.memory_at_zero(vector), method.twin_limits
    below = ((d < low) & has_root_above(structure, vector, "ar")) | (
        (d < _TWINS_OF_STATIONARY_D) & has_root_above(structure, vector, "ar", HIGH_ROOT)
    )
    return below | ((d > high) & has_root_above(structure, vector, "ma"))


def may_have_twins(structure: Structure, method: Method) -> bool:
    factors = structure.short_memory
    return bool(factors.ar or (factors.ma and method.twin_limits[1] < method.d_limits[1]))


def twin_is_heavier(values: Any, covs: Any) -> Any:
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
