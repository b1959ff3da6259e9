"""A mixture of Student's t laws: draw from it, evaluate it, and fit it to weighted points."""

import math
from typing import NamedTuple

import numpy as np

_DEGREES = 6
_EM_STEPS = 5


class Mixture(NamedTuple):
    shares: np.ndarray
    """(components,)."""
    centres: np.ndarray
    scales: np.ndarray
    """(components, dimension, dimension), in the place of covariances."""

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        members = systematic(self.shares, count, rng)
        shocks = rng.standard_normal((count, self.centres.shape[1]))
        shocks *= np.sqrt(_DEGREES / rng.chisquare(_DEGREES, (count, 1)))
        return self.centres[members] + np.einsum(
            "nij,nj->ni", np.linalg.cholesky(self.scales)[members], shocks
        )

    def densities(self, terms: np.ndarray) -> np.ndarray:
        """(components, points): each one's share times its density, from the points' `quadratic_terms`."""
        size, precisions = self.centres.shape[1], np.linalg.inv(self.scales) / _DEGREES
        pulled = np.einsum("kij,kj->ki", precisions, self.centres)
        constant = 1 + np.vecdot(pulled, self.centres)
        spread = np.column_stack([constant, -2 * pulled, precisions.reshape(-1, size**2)]) @ terms
        power = (_DEGREES + size) / 2
        factor = math.lgamma(power) - math.lgamma(_DEGREES / 2) - size / 2 * math.log(_DEGREES * math.pi)
        heights = self.shares * np.exp(factor - np.linalg.slogdet(self.scales)[1] / 2)
        return heights[:, None] * np.exp(-power * np.log(np.maximum(spread, 1)))

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """With this share given to another mixture."""
        parts = self._replace(shares=self.shares * (1 - share)), other._replace(shares=other.shares * share)
        return Mixture(*map(np.concatenate, zip(*parts, strict=True)))


def quadratic_terms(points: np.ndarray) -> np.ndarray:
    """1, x and x x' down each column, so that every component's distance is one matrix product."""
    x = points.T
    return np.vstack([np.ones(len(points)), x, (x[:, None] * x).reshape(-1, len(points))])


def systematic(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices in increasing order, each as often as its weight asks, to within one."""
    totals = np.cumsum(weights)
    return np.searchsorted(totals, (rng.random() + np.arange(count)) / count * totals[-1]).clip(
        max=len(totals) - 1
    )


def fit_mixture(
    points: np.ndarray, weights: np.ndarray, components: int, rng: np.random.Generator
) -> Mixture:
    """A few steps of EM. `weights` sum to 1."""
    size, terms = points.shape[1], quadratic_terms(points)
    effective = 1 / (weights @ weights)
    centres = points[np.unique(systematic(weights, components, rng))]
    deviations = points - weights @ points
    overall = (weights * deviations.T) @ deviations + 1e-12 * np.eye(size)
    scales = np.broadcast_to(overall / len(centres) ** (2 / size), (len(centres), size, size))
    mixture = Mixture(np.full(len(centres), 1 / len(centres)), centres, scales)
    for _ in range(_EM_STEPS):
        densities = mixture.densities(terms)
        sums = (densities * (weights / (densities.sum(axis=0) + 1e-300))) @ terms.T
        shares = sums[:, 0] + 1e-300
        centres, squares = np.split(sums[:, 1:] / shares[:, None], [size], axis=1)
        found = squares.reshape(-1, size, size) - centres[:, None] * centres[..., None]
        # A component with few points keeps much of its last shape, and so cannot collapse.
        kept = (size / (size + effective * shares))[:, None, None]
        scales = kept * mixture.scales + (1 - kept) * found + 1e-12 * np.eye(size)
        mixture = Mixture(shares / shares.sum(), centres, scales)
    return mixture
