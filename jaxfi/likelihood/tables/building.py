"""Build the table for one length and one design, from a few solves at each node. NumPy, in float64."""

import math
from functools import partial
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.likelihood.tables.lookup import Products, Shared
from jaxfi.likelihood.tables.nodes import Nodes
from jaxfi.likelihood.tables.weights import LaggedWeights, Weights
from jaxfi.numerics.low_rank import LowRank, low_rank
from jaxfi.numerics.polynomials import pad_to
from jaxfi.process.covariances import cross_covariances
from jaxfi.runtime.lanes import map_chunk
from jaxfi.runtime.programs import Target

_PROBES = 4
"""Random vectors at each d, which together span the correction's space."""
_MOST_LOST = 1e-10
"""The share of a column of weights that may lie outside its basis. Interpolation loses more."""
_RANK_OF_CORRECTIONS, _RANK_OF_LAGGED = 6, 16
"""Ranks grow as log n. These multiples of it leave little more than rounding outside each basis."""


class Table(NamedTuple):
    nodes: Nodes
    weights: Weights
    shared: Shared


def build_table(nodes: Nodes, design: np.ndarray, most: int, target: Target) -> Table | None:
    """For the columns (k, n), of which the first `most` are powers of time. None if the weights have no low rank."""
    parts, pivots = [], np.zeros(len(design) + 1)
    for whole in range(most + 1):
        builder = _Builder(nodes, design, target._replace(devices=target.devices[:1]))
        parts.append(builder.weights_and_shared(np.diag(pivots)))
        if builder.lost > _MOST_LOST:
            return None
        if whole < most:
            pivots[whole], design = design[whole, 0] ** 2, np.diff(design)
            design[whole] = 0
    return Table(nodes, *jax.tree.map(lambda *leaves: np.stack(leaves), *parts))


class _Builder:
    """Arrays have time first. With an ARMA part the design gains a first column, for the unseen y_0."""

    def __init__(self, nodes: Nodes, design: np.ndarray, target: Target) -> None:
        self.nodes, self.n, self.target, self.lost = nodes, design.shape[1], target, 0.0
        self.d, self.has_arma = nodes.d.nodes[0], bool(nodes.p or nodes.q)
        self.design = np.pad(design.T, [(0, 0), (int(self.has_arma), 0)])
        self.toeplitz, self.predictors = _reciprocal_acvf(self.d, self.n), _predictors(self.d, self.n)

    def weights_and_shared(self, pivots: np.ndarray) -> tuple[Weights, Shared]:
        probes = np.random.default_rng(0).standard_normal((self.n, _PROBES))
        space = self._low_rank(self._corrections(probes), _RANK_OF_CORRECTIONS)
        ends, sizes = space.basis[: self.n], np.linalg.norm(space.coefficients, axis=1)
        corrections = np.tensordot(ends.T, self._corrections(ends), 1).transpose(0, 2, 1)
        solved, logdets = self._solve(self.design), _log_variances(self.d, self.n)[:-1].sum(axis=0)
        plain = np.pad(np.tensordot(self.design.T, solved, 1), [(0, 0), (0, 1), (0, 0)])
        weights, design = self._lagged(ends, sizes / sizes.max(), solved) if self.has_arma else (None, None)
        presample = _presample_terms(self.nodes, self.n, self.target) if self.has_arma else None
        toeplitz = self._on_periodogram(self.toeplitz * np.minimum(np.arange(1, self.n + 1), 2)[:, None])
        return (
            Weights(
                np.int32(self.n), toeplitz, self._padded(ends), corrections, self._padded(solved), weights
            ),
            Shared(Products(plain, design), logdets + np.log(1 - 2 * self.d), pivots, presample),
        )

    def _lagged(
        self, ends: np.ndarray, importance: np.ndarray, solved: np.ndarray
    ) -> tuple[LaggedWeights, np.ndarray]:
        """The weights of a series' products with B y, and the design's own products.

        `importance` says how much of the correction lies along each of the `ends`.
        """
        n, roots, k = self.n, self.nodes.roots.ravel(), self.design.shape[1]
        backwards = partial(_filtered, roots, reverse=True)
        y = _filtered(roots, np.vstack([np.eye(1, k), self.design]))
        errors = np.stack([self.predictors, self.predictors[::-1]])
        solved_y = [self._solve(y[:-1, :, column]) for column in range(k)]

        def before(weights: np.ndarray) -> np.ndarray:
            """The weights on x that give these on B y."""
            return backwards(np.concatenate([weights[1:], 0 * weights[:1]]))

        # g(h) = Σ ρ^j t(h + j), for h from 2 - n to n.
        sums = before(np.concatenate([self.toeplitz[:0:-1], self.toeplitz]))
        folded = sums[n - 1 :].copy()
        folded[1:] += sums[n - 2 :: -1]
        toeplitz = self._low_rank(folded)
        linear = [self._low_rank(sums[: n - 1 - 2 * n : -1])]
        linear += [self._low_rank(backwards(error[1:])) for error in errors]
        linear += [self._low_rank(solved_y[column] + before(solved[:, column])) for column in range(k)]
        last = np.c_[np.r_[ends[1:], 0 * ends[:1]], np.arange(n) == n - 1]
        weights = LaggedWeights(
            toeplitz._replace(basis=self._on_periodogram(toeplitz.basis[:n])),
            self._low_rank(backwards(last), importance=np.tile(np.r_[importance, 1], len(roots))),
            LowRank(*map(np.stack, zip(*linear, strict=True))),
        )
        cross = np.einsum("tra,tbd->abrd", y[:-1], solved, optimize=True)
        lagged = np.stack(
            [(y[:-1].transpose(1, 2, 0) @ part.swapaxes(0, 1)).swapaxes(0, 1) for part in solved_y], 1
        )
        idle = np.zeros_like(cross[:, :1])
        own = np.einsum("tra,etd->aerd", y, errors, optimize=True)
        entries = np.concatenate([cross + cross.swapaxes(0, 1), idle, lagged, idle, own], axis=1)
        return weights, np.moveaxis(entries.reshape(k, -1, *self.nodes.roots.shape, len(self.d)), 2, 0)

    def _solve(self, columns: np.ndarray) -> np.ndarray:
        """The inverse covariance times each column, as (n, columns, d), by the formula of Gohberg and Semencul."""
        length, solved = 2 * self.nodes.size, np.empty((len(self.d), *columns.T.shape))
        transforms = np.fft.rfft(columns.T, length)
        for own, predictor in zip(solved, self.predictors.T, strict=True):
            gains = np.fft.rfft([predictor[:-1], predictor[:0:-1]], length)[:, None]
            halves = gains * np.fft.rfft(np.fft.irfft(gains.conj() * transforms)[..., : self.n], length)
            own[:] = np.fft.irfft(halves[0] - halves[1])[:, : self.n]
        return solved.T

    def _corrections(self, columns: np.ndarray) -> np.ndarray:
        """The Toeplitz matrix less the inverse covariance, times each column: (n, columns, d)."""
        transforms, found = np.fft.rfft(columns.T, 2 * self.nodes.size), self._solve(columns)
        gains = 2 * np.fft.rfft(self.toeplitz.T, 2 * self.nodes.size).real - self.toeplitz[:1].T
        for own, gain in zip(found.T, gains, strict=True):
            own[:] = np.fft.irfft(gain * transforms)[:, : self.n] - own
        return found

    def _low_rank(
        self, weights: np.ndarray, growth: float = _RANK_OF_LAGGED, importance: Any = 1.0
    ) -> LowRank:
        rank = math.ceil(growth * math.log(self.nodes.size))
        found = low_rank(weights.reshape(self.n, -1), rank, importance)
        self.lost = max(self.lost, found.error)
        return found._replace(basis=self._padded(found.basis))

    def _on_periodogram(self, weights: np.ndarray) -> np.ndarray:
        """The weights on a padded series' periodogram that equal these on its sums of lagged products."""
        size = self.nodes.size
        return (
            np.fft.rfft(weights, 2 * size, axis=0).real * np.r_[0.5, np.ones(size - 1), 0.5][:, None] / size
        )

    def _padded(self, weights: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(pad_to(weights.T, self.nodes.size).T)


def _reciprocal_acvf(d: np.ndarray, n: int) -> np.ndarray:
    """(n, d): the autocovariances of fractional noise at -d, by the formula that continues them past 1/2."""
    lags = np.arange(1, n)[:, None]
    variances = [math.gamma(1 + 2 * value) / math.gamma(1 + value) ** 2 for value in d]
    return np.cumprod(np.vstack([variances, (lags - 1 - d) / (lags + d)]), axis=0)


def _filtered(roots: np.ndarray, x: np.ndarray, reverse: bool = False) -> np.ndarray:
    """x (n, columns) over 1 - ρ B for each root, as (n, roots, columns). In `reverse` it is the transposed filter."""
    y = np.repeat(x[:, None], len(roots), axis=1)
    ordered = y[::-1] if reverse else y
    for now, last in zip(ordered[1:], ordered, strict=False):
        now += roots[:, None] * last
    return y


def _log_variances(d: np.ndarray, n: int) -> np.ndarray:
    """(n + 1, d): those of the errors of predicting fractional noise from 0 to n values."""
    first = [math.lgamma(1 - 2 * value) - 2 * math.lgamma(1 - value) for value in d]
    return np.cumsum(np.vstack([first, np.log1p(-((d / (np.arange(1, n + 1)[:, None] - d)) ** 2))]), axis=0)


def _predictors(d: np.ndarray, n: int) -> np.ndarray:
    """(n + 1, d): the weights of w_0..w_n in the error of predicting w_0 from the rest, over its standard deviation."""
    lags = np.arange(1, n + 1)[:, None]
    ratios = (lags - 1 - d) * (n + 1 - lags) / (lags * (n + 1 - lags - d))
    return np.cumprod(np.vstack([np.exp(-_log_variances(d, n)[-1] / 2), ratios]), axis=0)


def _presample_terms(nodes: Nodes, n: int, target: Target) -> np.ndarray:
    """How y_0 is predicted from w, at each d and AR coefficient. The layout is that of `Shared.presample`.

    Let b and f be its covariances with the standardised errors of w_0 and w_(n+1), given w. Its own error is b times
    the backward error of y less φ f times the forward one, with the variance (b² - φ² f²) / (1 - φ²). The terms are
    φ f / b, and the logs of b over the standard deviation and of the variance.
    """
    d, ar = nodes.d_beside_ar.nodes, np.tanh(nodes.ar.nodes)
    predictors = _predictors(d.ravel(), n).T
    weights = np.stack(
        [
            pad_to(predictors, nodes.size + 2),
            pad_to(np.c_[0 * d.ravel(), predictors[:, ::-1]], nodes.size + 2),
        ],
        1,
    )
    tasks = d.ravel(), np.broadcast_to(ar.ravel(), (d.size, ar.size)), weights
    backward, forward = np.moveaxis(map_chunk(_covariances_with_errors, (), tasks, d.size, target, 1), -1, 0)
    share = ar.ravel() * forward / backward
    log_variance = np.log(backward**2 * (1 - share) * (1 + share)) + 2 * np.log(
        np.cosh(nodes.ar.nodes.ravel())
    )
    terms = np.stack([share, np.log(backward) - log_variance / 2, log_variance])
    return terms.reshape(3, *d.shape, *ar.shape).transpose(1, 3, 0, 4, 2)


def _covariances_with_errors(d: Array, ar: Array, weights: Array) -> Array:
    return jax.vmap(lambda one: cross_covariances(d, one[None], weights.shape[-1]))(ar) @ weights.T
