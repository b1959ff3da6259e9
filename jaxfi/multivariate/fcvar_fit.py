"""Estimate a fractionally cointegrated VAR: search over d, b and mu, impose any restrictions, and take the Hessian."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.multivariate.fcvar_likelihood import ORDER_LIMITS, Layout, fcvar_loss
from jaxfi.multivariate.fcvar_restrictions import Restrictions
from jaxfi.multivariate.search import (
    Point,
    Surface,
    angles_of,
    covariance_of,
    distinct_modes,
    fit_of,
    is_maximum,
    symmetric,
)
from jaxfi.runtime.programs import padded_size

_STARTS = np.array([0.1, 0.3, 0.5, 0.7, 0.9, 1.1, 1.4, 1.8])
_MOST_ROUNDS = 4


class Design(NamedTuple):
    """The data and the options of a fit, but for its rank and its restrictions."""

    y: np.ndarray
    layout: Layout
    has_mu: bool
    hold_back: int
    held: np.ndarray
    """d and b, or NaN for one that is free."""
    is_tied: bool

    @property
    def nobs(self) -> int:
        return len(self.y) - self.hold_back

    @property
    def sizes(self) -> np.ndarray:
        """Of each series' changes; and of the restricted constant, which balances the series' levels."""
        spreads = np.diff(self.y, axis=0).std(axis=0)
        return np.r_[spreads, [1 / np.sqrt(np.mean((self.y / spreads) ** 2))][: self.layout.has_rho]]

    def surface(self, rank: int, concentrates: tuple[bool, bool]) -> Surface:
        times = np.arange(padded_size(len(self.y)))
        y = np.pad(self.y, [(0, len(times) - len(self.y)), (0, 0)], "edge")
        used, ranks = (times >= self.hold_back) & (times < len(self.y)), np.arange(self.layout.series) < rank
        return Surface(fcvar_loss, (self.layout,), self.layout.size, y, 1.0 * used, 1.0 * ranks, concentrates)

    def ties(self, rank: int) -> bool:
        """With no relation and no lag, b is not in the model."""
        return self.is_tied or (not (rank or self.layout.lags) and bool(np.isnan(self.held[1])))

    def directions(self, rank: int) -> tuple[np.ndarray, np.ndarray]:
        """Those of the free orders, and those of mu."""
        identity, is_free = np.eye(self.layout.size), np.isnan(self.held)
        orders = (identity[:1] + identity[1:2])[is_free[:1]] if self.ties(rank) else identity[:2][is_free]
        shocks = np.linalg.cholesky(np.cov(np.diff(self.y, axis=0).T)).T * np.sqrt(self.nobs)
        return orders, (shocks @ identity[self.layout.places["mu"]])[: len(shocks) * self.has_mu]

    def estimated(self, rank: int, restrictions: Restrictions | None = None) -> int:
        """The number of parameters, without the errors' covariances."""
        count = self.layout.series
        relations = (
            restrictions.dimension() if restrictions else rank * (2 * count + self.layout.has_rho - rank)
        )
        return sum(map(len, self.directions(rank))) + relations + self.layout.lags * count**2


def _starts(design: Design, rank: int) -> np.ndarray:
    pairs = np.column_stack([_STARTS, _STARTS])
    if not design.ties(rank):
        pairs = np.vstack([pairs, [(d, b) for d in _STARTS[::2] for b in _STARTS[1::2]]])
    pairs = np.where(np.isnan(design.held), pairs, design.held)
    pairs = np.unique(pairs[:, [0, 0]] if design.ties(rank) else pairs, axis=0)
    starts = np.zeros((len(pairs), design.layout.size))
    starts[:, :2] = angles_of(pairs, ORDER_LIMITS)
    # The mean estimates the level of a stationary series, and the first value that of any other.
    levels = np.where(pairs[:, :1] < 0.5, design.y.mean(axis=0), design.y[0])
    starts[:, design.layout.places["mu"]] = levels * design.has_mu
    return starts


def unrestricted_modes(design: Design, rank: int) -> list[Point]:
    directions, surface = np.vstack(design.directions(rank)), design.surface(rank, (True, True))
    found = surface.descended(_starts(design, rank), directions, np.eye(len(directions)) / design.nobs)
    return distinct_modes(found, slice(2))


def reported_mode(design: Design, modes: list[Point]) -> Point:
    """The highest; or with d = b the one of largest b, as R's FCVAR reports, unless that is significantly lower.

    With lags to spare, a model at b equals one at a fraction of b, which then fits noise with the spare lag.
    So the margin is the 5% point of a test of one lag.
    """
    from scipy.special import chdtri

    margin = chdtri(design.layout.series**2, 0.05) / 2 * (design.is_tied and design.layout.lags > 0)
    return max(
        (mode for mode in modes if mode.value <= modes[0].value + margin), key=lambda mode: mode.vector[1]
    )


def nested_modes(design: Design, ranks: Iterable[int]) -> list[Point]:
    """The reported mode of each of these rising ranks."""
    modes: list[Point] = []
    for rank in ranks:
        found = unrestricted_modes(design, rank)
        # A higher rank fits at least as well, so only such modes compare with the lower rank's.
        as_good = [mode for mode in found if not modes or mode.value < modes[-1].value + 1e-6]
        modes.append(reported_mode(design, as_good or found))
    return modes


def _relation_places(layout: Layout, rank: int) -> np.ndarray:
    return np.r_[layout.places["alpha"][:, :rank].ravel(), layout.places["beta"][:, :rank].ravel()]


def _normalized(design: Design, mode: Point, restrictions: Restrictions) -> np.ndarray:
    """The coordinates of an unrestricted mode, moved onto the restrictions."""
    x, at = (
        np.r_[mode.x[:2], mode.vector[2 : design.layout.size]],
        _relation_places(design.layout, restrictions.shape[1]),
    )
    x[at] = restrictions.rotated(*restrictions.split(x[at] / restrictions.units)) * restrictions.units
    return x


def _relation_directions(design: Design, x: np.ndarray, restrictions: Restrictions) -> np.ndarray:
    """Those of alpha and beta. A relation with large coefficients has small ones of adjustment."""
    from scipy.linalg import orth

    at = _relation_places(design.layout, restrictions.shape[1])
    alpha, beta = restrictions.split(x[at] / restrictions.units)
    lengths = np.abs(beta).max(axis=0)
    sizes = np.r_[(np.ones_like(alpha) / lengths).ravel(), (np.ones_like(beta) * lengths).ravel()]
    free = restrictions.free_directions()
    steps = orth((free / sizes).T).T if len(free) else free
    return np.where(free.any(axis=0), steps, 0) * sizes * restrictions.units @ np.eye(design.layout.size)[at]


def _restricted_modes(design: Design, modes: list[Point], restrictions: Restrictions) -> list[Point]:
    rank = restrictions.shape[1]
    surface, free = design.surface(rank, (False, True)), design.surface(rank, (True, True))
    found = []
    for mode in [*modes, *map(free.at, _starts(design, rank)[2::3])]:
        point = surface.at(_normalized(design, mode, restrictions)) if np.isfinite(mode.value) else mode
        # The Hessian changes much on the way, so BFGS is given a new one a few times.
        for _ in range(_MOST_ROUNDS * bool(np.isfinite(point.value))):
            directions = np.vstack(
                [*design.directions(rank), _relation_directions(design, point.x, restrictions)]
            )
            before, (point,) = (
                point,
                surface.descended(point.x[None], directions, surface.preconditioner(point, directions)),
            )
            if before.value - point.value < 1e-7:
                found.append(point)
                break
    return distinct_modes(found, slice(2))


def fit_fcvar(
    design: Design, restrictions: Restrictions | None, is_restricted: bool, kept: np.ndarray
) -> PanelFit:
    """`restrictions` hold the normalisation, and are None at rank zero. `kept` are the parameters to report."""
    layout, rank, count = design.layout, restrictions.shape[1] if restrictions else 0, design.layout.series
    modes, full = unrestricted_modes(design, rank), design.surface(rank, (False, False))
    if restrictions and is_restricted:
        modes = _restricted_modes(design, modes, restrictions)
    elif restrictions:
        modes = [full.at(_normalized(design, mode, restrictions)) for mode in modes]
    chosen = reported_mode(design, modes)
    point = full.at(np.r_[chosen.x[:2], chosen.vector[2 : layout.size]])

    orders, levels = design.directions(rank)
    ratios = np.tile((design.sizes[:count, None] / design.sizes[:count]).ravel(), layout.lags)
    lagged = np.eye(layout.size)[layout.places["gamma"].ravel()] * ratios[:, None]
    relations = _relation_directions(design, point.x, restrictions) if restrictions else lagged[:0]
    directions = np.vstack([orders, levels, relations, lagged])
    hessian, jacobian = full.slopes(point, directions)
    at_limit = np.pad(
        (np.abs(np.cos(point.x[:2])) < 1e-2) & np.isnan(design.held), (0, len(point.vector) - 2)
    )
    moving = np.count_nonzero(directions[:, at_limit[: layout.size]], axis=1) == 0
    cov = covariance_of(hessian, jacobian, moving)
    if rank and point.vector[1] > 0.5:
        cov = _with_beta_known(cov, np.r_[layout.places["beta"][:, :rank].ravel()])
    cov[layout.size :], cov[:, layout.size :] = 0, 0
    cov[layout.size :, layout.size :] = _wishart(point.vector[layout.size :], count) / design.nobs
    return fit_of(
        point,
        [point if mode is chosen else mode for mode in modes],
        kept,
        cov,
        boundary=at_limit[kept],
        converged=is_maximum(point, directions, hessian),
        nobs=design.nobs,
        estimated=design.estimated(rank, restrictions),
    )


def _with_beta_known(cov: np.ndarray, beta: np.ndarray) -> np.ndarray:
    """For b above 1/2 beta converges faster than the rest, so the two are asymptotically independent."""
    if np.isnan(cov).any():
        return cov
    units = np.sqrt(np.diag(cov)[beta]).clip(min=1e-300)
    own, cross = cov[np.ix_(beta, beta)], cov[:, beta] / units
    found = cov - cross @ np.linalg.pinv(own / units / units[:, None], 1e-12) @ cross.T
    found[beta], found[:, beta] = 0, 0
    found[np.ix_(beta, beta)] = own
    return found


def _wishart(entries: np.ndarray, count: int) -> np.ndarray:
    """The covariance of the distinct entries of e e', for normal errors with these covariances."""
    (rows, columns), cov = np.tril_indices(count), symmetric(entries, count)
    return (
        cov[np.ix_(rows, rows)] * cov[np.ix_(columns, columns)]
        + cov[np.ix_(rows, columns)] * cov[np.ix_(columns, rows)]
    )
