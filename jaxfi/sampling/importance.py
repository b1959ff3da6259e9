"""Adaptive importance sampling.

Each round draws from a mixture fitted to all the earlier points. Every point is weighted against all the
rounds' mixtures together, so none is wasted and one poor round cannot give a huge weight.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfi.sampling.mixture import Mixture, fit_mixture, systematic

Density = Callable[[np.ndarray], tuple[np.ndarray, Any]]
"""From points (count, dimension) to their log densities, up to a constant, and arrays with a row for each."""

_DEFENSIVE_SHARE = 0.04
_GOOD_EFFICIENCY = 0.4
_FEWEST_FITTED, _MOST_FITTED = 5, 400
"""Points for each dimension."""
_MOST_COMPONENTS = 100
_MOST_IN_A_ROUND = 2**14


class Weighted(NamedTuple):
    points: np.ndarray
    weights: np.ndarray
    """They sum to 1, unless the density was zero at every point."""
    extras: Any
    log_integral: float = np.nan
    """The logarithm of the integral of the density."""

    @property
    def ess(self) -> float:
        """Kish's effective sample size."""
        return effective_size(self.weights)


def effective_size(weights: np.ndarray) -> float:
    return float(weights.sum() ** 2 / (weights @ weights)) if weights.any() else 0.0


def normalised(log_weights: np.ndarray) -> np.ndarray:
    if not np.isfinite(highest := log_weights.max()):
        return np.zeros(len(log_weights))
    weights = np.exp(log_weights - highest)
    return weights / weights.sum()


def sample_adaptively(
    density: Density,
    first: Mixture,
    broad: Mixture,
    rng: np.random.Generator,
    wanted: float,
    most: int,
    step: int,
) -> Weighted:
    """Go on until the effective size is `wanted`, or `most` points are used.

    Rounds are multiples of `step`. `broad` covers all that the density may, and keeps a share of each.
    """
    proposal, rounds, extras, count = first, [], [], step
    points, log_densities, drawn_from = np.empty((0, first.centres.shape[1])), np.empty(0), np.empty(0)
    while True:
        guarded = proposal.blended(broad, _DEFENSIVE_SHARE)
        new = guarded.draw(rng, count)
        values, extra = density(new)
        rounds.append(guarded._replace(shares=guarded.shares * count))
        drawn_from = np.r_[drawn_from + _total(rounds[-1:], points), _total(rounds, new)]
        points, log_densities = np.vstack([points, new]), np.r_[log_densities, values]
        extras.append(extra)
        log_weights = log_densities - np.log(drawn_from)
        weights = normalised(log_weights)
        ess = effective_size(weights)
        if ess >= wanted or len(points) >= most:
            joined = jax.tree.map(lambda *parts: np.concatenate(parts), *extras)
            return Weighted(points, weights, joined, float(np.logaddexp.reduce(log_weights)))
        needed = len(points) * (wanted / max(ess, 1) - 1)
        # Fitting to the points that it will weight biases a mixture's weights a little, so a good one is kept.
        if can_be_fitted(points, weights) and ess < _GOOD_EFFICIENCY * len(points):
            proposal, needed = fitted_to(points, weights, rng), min(needed, len(points) / 2)
        count = step * int(np.ceil(min(needed, _MOST_IN_A_ROUND) / step))


def _total(mixtures: list[Mixture], points: np.ndarray) -> np.ndarray:
    together = Mixture(*map(np.concatenate, zip(*mixtures, strict=True)))
    return together.density(points)


def can_be_fitted(points: np.ndarray, weights: np.ndarray) -> bool:
    """A mixture fitted to a few points would collapse onto them."""
    return bool(np.count_nonzero(weights) >= _FEWEST_FITTED * points.shape[1])


def fitted_to(points: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """While a few points hold all the weight, the heaviest are clipped, so that there is a shape to fit."""
    size = points.shape[1]
    clipped = min(max(_FEWEST_FITTED * size, int(len(points) ** 0.5 / 2)), np.count_nonzero(weights))
    weights = np.minimum(weights / np.partition(weights, -clipped)[-clipped].clip(min=1e-300), 1)
    components = int(np.clip(effective_size(weights) / (4 * size), 2, min(2 * size**2, _MOST_COMPONENTS)))
    chosen, counts = np.unique(
        systematic(weights, _MOST_FITTED * size * max(1, size // 2), rng), return_counts=True
    )
    order = rng.permutation(len(chosen))
    return fit_mixture(points[chosen[order]], counts[order] / counts.sum(), components, rng)
