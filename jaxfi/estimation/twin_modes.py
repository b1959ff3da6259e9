"""Roots near 1, which can stand in for one unit of d and so give a mode a twin."""

from typing import Any

import numpy as np

from jaxfi.parts.structure import Structure

NEAR_ONE = 0.98
TWIN_MARGIN = 2.0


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


def is_twin(structure: Structure, vector: Any) -> Any:
    """Whether a root near 1 offsets an extreme fractional d, in imitation of a mode at d ± 1."""
    d = vector[..., structure.d_index]
    return ((d < -0.5) & has_root_above(structure, vector, "ar")) | (
        (d > 0.5) & has_root_above(structure, vector, "ma")
    )
