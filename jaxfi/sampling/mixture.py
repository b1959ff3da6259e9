"""A mixture of Student's t laws: draw from it, evaluate it, and fit it to weighted points."""

import math
from typing import NamedTuple

import numpy as np

_VALUES_AT_ONCE = 2**15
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
        degrees = _degrees(self.centres.shape[1])
        shocks *= np.sqrt(degrees / rng.chisquare(degrees, (count, 1)))
        return self.centres[members] + np.einsum(
            "nij,nj->ni", np.linalg.cholesky(self.scales)[members], shocks
        )

    def density(self, points: np.ndarray) -> np.ndarray:
        """At points (count, dimension), taken in blocks that stay in the processor's cache."""
        forms, heights = self.forms_and_heights()
        step = max(_VALUES_AT_ONCE // len(heights), 64)
        blocks = np.split(points, range(step, len(points), step))
        return np.concatenate(
            [heights @ _kernels(forms, quadratic_terms(block), points.shape[1]) for block in blocks]
        )

    def forms_and_heights(self) -> tuple[np.ndarray, np.ndarray]:
        """Each component's 1 + distance² / degrees as weights on `quadratic_terms`, and its share of the peak."""
        size = self.centres.shape[1]
        degrees = _degrees(size)
        precisions = np.linalg.inv(self.scales) / degrees
        pulled = np.einsum("kij,kj->ki", precisions, self.centres)
        forms = np.column_stack(
            [1 + np.vecdot(pulled, self.centres), -2 * pulled, precisions.reshape(-1, size**2)]
        )
        factor = (
            math.lgamma((degrees + size) / 2)
            - math.lgamma(degrees / 2)
            - size / 2 * math.log(degrees * math.pi)
        )
        return forms, self.shares * np.exp(factor - np.linalg.slogdet(self.scales)[1] / 2)

    def blended(self, other: "Mixture", share: float) -> "Mixture":
        """With this share given to another mixture."""
        parts = self._replace(shares=self.shares * (1 - share)), other._replace(shares=other.shares * share)
        return Mixture(*map(np.concatenate, zip(*parts, strict=True)))


def _degrees(size: int) -> int:
    """Few, for heavy tails, and such that the density is a whole power, which is quick."""
    return 6 - size % 2


def _kernels(forms: np.ndarray, terms: np.ndarray, size: int) -> np.ndarray:
    inverse = 1 / np.maximum(forms @ terms, 1)
    kernels = inverse * inverse
    for _ in range((_degrees(size) + size) // 2 - 2):
        kernels *= inverse
    return kernels


def quadratic_terms(points: np.ndarray) -> np.ndarray:
    """1, x and x x' down each column, so that every component's distance is one matrix product."""
    x = points.T
    return np.vstack([np.ones(len(points)), x, (x[:, None] * x).reshape(len(x) ** 2, len(points))])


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
        forms, heights = mixture.forms_and_heights()
        densities = heights[:, None] * _kernels(forms, terms, size)
        sums = (densities * (weights / (densities.sum(axis=0) + 1e-300))) @ terms.T
        shares = sums[:, 0] + 1e-300
        centres, squares = np.split(sums[:, 1:] / shares[:, None], [size], axis=1)
        found = squares.reshape(-1, size, size) - centres[:, None] * centres[..., None]
        # A component with few points keeps much of its last shape, and so cannot collapse.
        kept = (size / (size + effective * shares))[:, None, None]
        scales = kept * mixture.scales + (1 - kept) * found + 1e-12 * np.eye(size)
        mixture = Mixture(shares / shares.sum(), centres, scales)
    return mixture
