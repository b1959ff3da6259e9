"""Roots near 1, which can stand in for one unit of d."""

from typing import Any

import numpy as np

from jaxfi.estimation.layout import Layout

NEAR_ONE = 0.98
TWIN_MARGIN = 2.0


def has_root_above(layout: Layout, vector: Any, name: str, threshold: float = NEAR_ONE) -> Any:
    """Whether a factor has a real inverse root above `threshold`, for NumPy or JAX vectors (..., size)."""
    xp, coefficients = vector.__array_namespace__(), layout.polynomial(vector, name)
    order = coefficients.shape[-1]
    if order == 0:
        return xp.zeros(vector.shape[:-1], bool)
    # The factor is positive at 1 and changes sign at a root; the grid also catches two close roots.
    points = np.linspace(1 / threshold, 1, 1 if order < 2 else 16, endpoint=False)
    powers = (points[:, None] ** np.arange(1, order + 1)).astype(vector.dtype)
    return xp.any(xp.sum(coefficients[..., None, :] * powers, axis=-1) > 1, axis=-1)


def persistence_handicap(layout: Layout, vector: Any) -> Any:
    """-log φ(1) / 4, kept between 0 and 1: how much of a mode's height to put down to imitating d."""
    xp = vector.__array_namespace__()
    at_one = 1 - xp.sum(layout.polynomial(vector, "ar"), axis=-1)
    return -xp.log(xp.clip(xp.nan_to_num(at_one), float(np.exp(-4)), 1)) / 4


def is_twin(layout: Layout, vector: Any) -> Any:
    """Whether a root near 1 offsets an extreme fractional d, in imitation of a mode at d ± 1."""
    d = vector[..., layout.d]
    return ((d < -0.5) & has_root_above(layout, vector, "ar")) | (
        (d > 0.5) & has_root_above(layout, vector, "ma")
    )
