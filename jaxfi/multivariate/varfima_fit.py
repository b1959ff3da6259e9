"""Estimate a vector ARFIMA model: Whittle's likelihood finds the modes, and the exact one is maximised from them.

The coordinates are an angle for each d, the free matrices of the autoregression, and the Cholesky factor of the
innovations' covariance with logarithms on its diagonal, all for series that are scaled alike.
"""

from functools import partial
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.estimation.twin_modes import HIGH_ROOT, TWIN_MARGIN, TWINS_OF_STATIONARY_D
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.multivariate.covariances import VectorParams
from jaxfi.multivariate.filtering import blocks_of, vector_system
from jaxfi.multivariate.search import (
    Point,
    Surface,
    angles_of,
    covariance_of,
    distinct_modes,
    fit_of,
    in_range,
    is_maximum,
)
from jaxfi.multivariate.stationary import autoregression_of, yule_walker
from jaxfi.numerics.sweep import sweep
from jaxfi.runtime.programs import padded_size

D_LIMITS = -0.999, 0.4999
_ORDINARY_D, _LOW_D = 0.25, -0.6
"""The starts. From the second, a root near 1 takes the place of most of the memory."""
_MOST_POLISHED, _WORTH_POLISHING = 3, 6.0
"""So many of Whittle's modes are pursued, if their exact log-likelihoods are so near the best."""


def _unpacked(p: int, count: int, x: Array) -> tuple[Array, Array, Array]:
    angles, free, entries = jnp.split(x, [count, count + p * count**2])
    root = jnp.zeros((count, count)).at[np.tril_indices(count)].set(entries)
    root = jnp.tril(root, -1) + jnp.diag(jnp.exp(jnp.diag(root)))
    return in_range(angles, D_LIMITS), autoregression_of(free.reshape(p, count, count), root), root


def _whittle_loss(
    p: int, x: Array, transform: Array, freqs: Array, weights: Array, concentrates: Array
) -> tuple[Array, Array]:
    """It reports the coordinates. If it `concentrates`, all but the d's are replaced by their best values."""
    count, nobs = transform.shape[1], weights.sum()
    log_difference = jnp.log(2 * jnp.sin(freqs / 2)) + 0.5j * (np.pi - freqs)
    filtered = transform * jnp.exp(log_difference[:, None] * in_range(x[:count], D_LIMITS))
    lagged = jnp.exp(-1j * np.arange(p + 1)[:, None] * freqs)[..., None] * filtered
    products = jnp.einsum("j,hja,ljb->halb", weights / nobs, lagged, lagged.conj()).real
    free, root = yule_walker(lax.stop_gradient(products[0].swapaxes(0, 1)))
    entries = (jnp.tril(root, -1) + jnp.diag(jnp.log(jnp.diag(root))))[np.tril_indices(count)]
    x = jnp.where(concentrates, jnp.concatenate([x[:count], free.ravel(), entries]), x)
    _, ar, root = _unpacked(p, count, x)
    polynomial = jnp.concatenate([jnp.eye(count)[None], -ar])
    inverse, logdet = sweep(root @ root.T, count)
    errors = jnp.einsum("hia,halb,ljb->ij", polynomial, products, polynomial)
    return nobs * (logdet - jnp.sum(inverse * errors)) / 2, x


def _exact_loss(
    p: int, x: Array, y: Array, scale: Array, diff: Array, has_constant: Array, length: Array
) -> tuple[Array, Array]:
    """It reports the constants, the total d's, the autoregression and the covariances; then the constants' covariance.

    The unknown level of a differenced series is integrated out, which gives the likelihood of its differences.
    """
    (size, count), seen = y.shape, ~jnp.isnan(y)
    d, ar, root = _unpacked(p, count, x)
    ar, cov = ar * scale[:, None] / scale, root @ root.T * scale[:, None] * scale
    system = vector_system(VectorParams(d, ar if p else jnp.zeros((1, count, count)), cov), size, diff)
    levels = jnp.tile(jnp.eye(count)[:, None], (1, size, 1))
    constants = levels * jnp.where(diff, jnp.arange(size)[:, None], 1) * has_constant
    columns = jnp.concatenate([levels * diff, constants, y[None]])
    gram, logdet = system.gram(blocks_of(system, columns, seen), length * count)
    is_unused = jnp.concatenate([~diff, jnp.full(count, ~has_constant), np.zeros(1, bool)])
    gram, of_levels = sweep(gram + jnp.diag(is_unused), count)
    gram = sweep(gram[count:, count:], count)[0]
    value = ((seen.sum() - diff.sum()) * np.log(2 * np.pi) + logdet + of_levels + gram[-1, -1]) / 2
    parts = gram[:-1, -1], d + diff, ar, cov[np.tril_indices(count)], -gram[:-1, :-1] * has_constant
    return value, jnp.concatenate([part.ravel() for part in parts])


def fit_varfima(y: np.ndarray, p: int, diff: np.ndarray, has_constant: bool, held_d: np.ndarray) -> PanelFit:
    """`y` is (n, K), `diff` says which series are differenced, and `held_d` is NaN where the total d is free."""
    (n, count), seen = y.shape, ~np.isnan(y)
    size, total = padded_size(n), count + p * count**2 + count * (count + 1) // 2
    stationary = _stationary_part(y, diff)
    scale, first = stationary.std(axis=0), y[seen.argmax(axis=0), np.arange(count)]
    # A Gram matrix squares the condition number, so the levels are taken out first.
    level = np.where(diff, first, np.nanmean(y, axis=0) * has_constant)
    padded = np.pad(y - level, [(0, size - n), (0, 0)], constant_values=np.nan)
    exact = Surface(_exact_loss, (p,), total, padded, scale, diff, has_constant, n)
    ordinates = _ordinates(stationary / scale, size // 2)
    profile, whittle = (Surface(_whittle_loss, (p,), total, *ordinates, flag) for flag in (True, False))

    is_free = np.r_[np.isnan(held_d), np.ones(total - count, bool)]
    directions, orders = np.eye(total)[is_free], slice(count, 2 * count)
    guesses = [exact.at(mode.vector) for mode in _whittle_modes(profile, held_d - diff, p, total, n)]
    guesses = distinct_modes([guess for guess in guesses if np.isfinite(guess.value)], orders)
    twins = partial(_twins, p, diff)
    pursued = [
        guess for guess in guesses[:_MOST_POLISHED] if guess.value < guesses[0].value + _WORTH_POLISHING
    ]
    if min(map(twins, pursued)) > twins(plainest := min(guesses, key=twins)):
        pursued.append(plainest)
    modes = []
    for guess in pursued:
        inverse = whittle.preconditioner(whittle.at(guess.x), directions)
        modes += exact.descended(guess.x[None], directions, inverse)
    modes = distinct_modes(modes, orders)

    # A twin is high but narrow, so as in ARFIMA it must win by its mass against each mode with fewer twins.
    rivals = [
        mode for at, mode in enumerate(modes) if all(twins(mode) < twins(other) for other in modes[:at])
    ]
    best, hessian, cov, at_limit = max(
        (_measured(exact, mode, is_free, count) for mode in rivals),
        key=lambda one: one.log_mass(n) - TWIN_MARGIN * twins(one.mode),
    )
    shift = np.pad(level * ~diff, (0, len(best.vector) - count))
    return fit_of(
        best._replace(vector=best.vector + shift),
        [mode._replace(vector=mode.vector + shift) for mode in modes],
        np.arange(count * (not has_constant), count + total),
        cov,
        boundary=np.pad(at_limit, (count * has_constant, 0)),
        converged=is_maximum(best, directions, hessian),
        nobs=seen.any(axis=1).sum() - diff.all(),
        estimated=is_free.sum() + count * has_constant,
    )


class _Measured(NamedTuple):
    """A mode, its Hessian, the covariance of its parameters, and which coordinates are on a limit."""

    mode: Point
    hessian: np.ndarray
    cov: np.ndarray
    at_limit: np.ndarray

    def log_mass(self, n: int) -> float:
        """By Laplace's method. A d on its limit counts with a variance of 1 / n."""
        if np.isnan(self.cov).any():
            return -np.inf
        varies = np.flatnonzero(np.diag(self.cov) > 0)
        volume = np.linalg.slogdet(self.cov[np.ix_(varies, varies)])[1] - self.at_limit.sum() * np.log(n)
        return volume / 2 - self.mode.value


def _measured(exact: Surface, mode: Point, is_free: np.ndarray, count: int) -> _Measured:
    hessian, jacobian = exact.slopes(mode, np.eye(len(is_free))[is_free], is_central=False)
    at_limit = np.pad(np.abs(np.cos(mode.x[:count])) < 1e-2, (0, len(is_free) - count)) & is_free
    cov = covariance_of(hessian, jacobian[:, : -(count**2)], ~at_limit[is_free])
    cov[:count, :count] += mode.vector[-(count**2) :].reshape(count, count)
    return _Measured(mode, hessian, cov, at_limit)


def _twins(p: int, diff: np.ndarray, mode: Point) -> int:
    """The number of series in which a root near 1 stands in for a unit of d."""
    count = len(diff)
    _, d, ar, _ = np.split(mode.vector, np.cumsum([count, count, p * count**2]))
    high_roots = np.sum(inverse_roots(ar.reshape(p, count, count)).real > HIGH_ROOT)
    return int(min(np.sum(d - diff < TWINS_OF_STATIONARY_D), high_roots))


def inverse_roots(ar: np.ndarray) -> np.ndarray:
    """The eigenvalues of the autoregression's companion matrix; one zero if there are no lags."""
    if not len(ar):
        return np.zeros(1)
    return np.linalg.eigvals(np.vstack([np.hstack(list(ar)), np.eye(ar.size // ar.shape[1])[: -ar.shape[1]]]))


def _stationary_part(y: np.ndarray, diff: np.ndarray) -> np.ndarray:
    """Only a guide, so gaps are bridged by straight lines, and a series is at its mean beyond its ends."""
    times, columns = np.arange(len(y)), []
    for column, is_differenced in zip(y.T, diff, strict=True):
        seen = ~np.isnan(column)
        filled = np.interp(times, times[seen], column[seen], left=np.nan, right=np.nan)
        filled = np.diff(filled, prepend=np.nan) if is_differenced else filled
        columns.append(np.nan_to_num(filled - np.nanmean(filled)))
    return np.transpose(columns)


def _ordinates(x: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The Fourier transform at the positive frequencies, those frequencies, and how often each counts; padded."""
    n, spare = len(x), size - len(x) // 2
    places = np.arange(1, n // 2 + 1)
    transform = np.pad(np.fft.rfft(x, axis=0)[1:] / np.sqrt(n), [(0, spare), (0, 0)])
    return (
        transform,
        np.pad(2 * np.pi * places / n, (0, spare), "edge"),
        np.pad(2.0 - (2 * places == n), (0, spare)),
    )


def _whittle_modes(profile: Surface, held: np.ndarray, p: int, total: int, n: int) -> list[Point]:
    """Each series may have a mode of high d and one of low d, so from the best so far each in turn tries its other."""
    count, is_free = len(held), np.isnan(held)
    directions = np.eye(count, total)[is_free]

    def from_each(starts: np.ndarray) -> list[Point]:
        angles = np.pad(angles_of(np.where(is_free, starts, held), D_LIMITS), [(0, 0), (0, total - count)])
        return profile.descended(angles, directions, np.eye(len(directions)) / n)

    found = from_each(np.outer([_ORDINARY_D, _LOW_D][: 1 + bool(p)], np.ones(count)))
    if p and found and is_free.any():
        angles = min(found, key=lambda point: point.value).x[:count]
        d = np.interp(np.sin(angles), (-1, 1), D_LIMITS)
        other = np.where(d > (_ORDINARY_D + _LOW_D) / 2, _LOW_D, _ORDINARY_D)
        found += from_each(np.where(np.eye(count, dtype=bool), other, d)[is_free])
    return found
