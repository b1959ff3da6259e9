"""Adaptive importance sampling.

Each round draws from a mixture fitted to all the earlier points. Every point is weighted against all the
rounds' mixtures together, so none is wasted and one poor round cannot give a huge weight.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfi.sampling.mixture import Mixture, fit_mixture, quadratic_terms, systematic

Density = Callable[[np.ndarray], tuple[np.ndarray, Any]]
"""From points (count, dimension) to their log densities, up to a constant, and arrays with a row for each."""

_DEFENSIVE_SHARE = 0.04
_MOST_FITTED = 300
_MOST_IN_A_ROUND = 2**14


class Weighted(NamedTuple):
    points: np.ndarray
    weights: np.ndarray
    """They sum to 1, unless the density was zero at every point."""
    extras: Any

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
) -> tuple[Weighted, Mixture]:
    """Go on until the effective size is `wanted`, or `most` points are used. Also gives the last mixture fitted.

    Rounds are multiples of `step`. `broad` covers all that the density may, and keeps a share of each.
    """
    size, rounds, proposal = first.centres.shape[1], [], first
    points, log_densities, drawn_from, extras, count = np.empty((0, size)), np.empty(0), np.empty(0), [], step
    terms = quadratic_terms(np.zeros((1, size)))[:, :0]
    while True:
        proposal = proposal.blended(broad, _DEFENSIVE_SHARE)
        new = proposal.draw(rng, count)
        values, extra = density(new)
        rounds.append(proposal._replace(shares=proposal.shares * count))
        new_terms = quadratic_terms(new)
        drawn_from = np.r_[
            drawn_from + _total(rounds[-1], terms), sum(_total(one, new_terms) for one in rounds)
        ]
        points, terms, log_densities = (
            np.vstack([points, new]),
            np.hstack([terms, new_terms]),
            np.r_[log_densities, values],
        )
        extras.append(extra)
        log_weights = log_densities - np.log(drawn_from)
        weights = normalised(log_weights)
        ess = effective_size(weights)
        proposal = _refitted(points, log_weights, rng) if ess else first
        if ess >= wanted or len(points) >= most:
            return Weighted(
                points, weights, jax.tree.map(lambda *parts: np.concatenate(parts), *extras)
            ), proposal
        needed = len(points) * min(wanted / max(ess, 1) - 1, 0.5)
        count = step * int(np.ceil(min(needed, _MOST_IN_A_ROUND) / step))


def _total(mixture: Mixture, terms: np.ndarray) -> np.ndarray:
    blocks = np.split(terms, range(2048, terms.shape[1], 2048), axis=1)
    return np.concatenate([mixture.densities(block).sum(axis=0) for block in blocks])


def _refitted(points: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator) -> Mixture:
    """While a few points hold all the weight, the heaviest are clipped, so that there is a shape to fit."""
    size = points.shape[1]
    finite = log_weights[np.isfinite(log_weights)]
    clipped = min(max(5 * size, int(len(points) ** 0.5 / 2)), len(finite))
    weights = normalised(np.minimum(log_weights, np.partition(finite, -clipped)[-clipped]))
    components = int(np.clip(effective_size(weights) / (4 * size), 2, 2 * size**2))
    chosen, counts = np.unique(
        systematic(weights, _MOST_FITTED * size * max(1, size // 2), rng), return_counts=True
    )
    order = rng.permutation(len(chosen))
    return fit_mixture(points[chosen[order]], counts[order] / counts.sum(), components, rng)
