"""In one dimension a grid does better than any random sample."""

import numpy as np

from jaxfi.sampling.importance import Density, Weighted, normalised

_NEGLIGIBLE = 13.0
"""A normal density falls by this much in log at five standard deviations."""
_MOST_ZOOMS = 8


def sample_on_grid(density: Density, cells: int, mode: float) -> tuple[Weighted, float]:
    """The middles of equal cells that cover the mass of a density on (-1, 1), and their width.

    `mode` is kept inside until the grid is fine enough to see a narrow peak there.
    """
    low, high, height = -1.0, 1.0, density(np.array([[mode]]))[0][0]
    for _ in range(_MOST_ZOOMS):
        width = (high - low) / cells
        points = low + width * (np.arange(cells) + 0.5)
        values, extras = density(points[:, None])
        heavy = np.r_[points, mode][np.r_[values, height] > max(values.max(), height) - _NEGLIGIBLE]
        if len(heavy) == 0 or np.ptp(heavy) > (high - low) / 2:
            break
        low, high = max(heavy.min() - width, -1), min(heavy.max() + width, 1)
    return Weighted(points[:, None], normalised(values), extras), width
