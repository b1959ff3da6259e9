"""The places where breaks may be, their prior, and a proposal for sampling them.

A place is a kind of break at an observed time. A set of breaks is a row of places in rising order.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxfi.sampling.mixture import systematic

ODDS_AGAINST_A_BREAK = 3.0
"""The prior odds against each further break. They trade false breaks against missed ones: docs/accuracy.md has both."""
_FLATTENING, _ANYWHERE = 0.7, 0.03
"""A proposal errs on the wide side: by this power of each likelihood, and this share of draws that ignore it."""


class Places:
    """The candidate breaks, grouped by order. No regime has fewer than `shortest` observed values."""

    def __init__(self, observed: np.ndarray, orders: tuple[int, ...], shortest: int) -> None:
        self.sought, self.shortest, self.observed = orders, shortest, np.flatnonzero(observed)
        ranks = np.tile(np.arange(len(self.observed)), len(orders))
        self.allowed = (ranks >= shortest) & (ranks <= len(self.observed) - shortest)
        # The last entries are for -1, the empty slot.
        self.orders = np.r_[np.repeat(orders, len(self.observed)), 0]
        self.times = np.r_[self.observed[ranks], 0]

    def __len__(self) -> int:
        return len(self.allowed)

    def clear_of(self, others: np.ndarray) -> np.ndarray:
        """Where one more break may be."""
        clear = self.allowed.copy()
        for place in others:
            clear[max(place - self.shortest + 1, 0) : place + self.shortest] = False
        return clear

    def log_prior(self, sets: np.ndarray) -> np.ndarray:
        """Each set of breaks' log prior, up to a constant. Allowed sets of one size are equally likely."""
        count = sets.shape[1]
        splits = (
            [(count,)] if len(self.sought) == 1 else [(first, count - first) for first in range(count + 1)]
        )
        ways = sum(math.prod(map(self._ways, split)) for split in splits)
        is_allowed = self.allowed[sets].all(axis=1) & (np.diff(sets) >= self.shortest).all(axis=1)
        return np.where(is_allowed, -count * math.log(ODDS_AGAINST_A_BREAK) - math.log(ways), -np.inf)

    def _ways(self, count: int) -> int:
        """The number of allowed sets of so many breaks of one kind."""
        return math.comb(len(self.observed) - (count + 1) * self.shortest + count, count)


class PlaceProposal(NamedTuple):
    """A mixture. Each component draws every break from its likelihood when the others are at some likely set."""

    totals: np.ndarray
    """(components, breaks, places + 1): the distribution functions, from 0 to 1."""

    def joined(self, other: "PlaceProposal") -> "PlaceProposal":
        return PlaceProposal(np.concatenate([self.totals, other.totals]))

    def draw(self, rng: np.random.Generator, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Sets (count, breaks), some of which may be out of order, and the log of each one's probability."""
        components, breaks, size = self.totals.shape[0], self.totals.shape[1], self.totals.shape[2] - 1
        shares = np.r_[np.full(components, (1 - _ANYWHERE) / components), _ANYWHERE]
        members, uniforms = rng.permutation(systematic(shares, count, rng)), rng.random((count, breaks))
        sets = np.sort((uniforms * size).astype(int), axis=1)
        for component in range(components):
            rows = np.flatnonzero(members == component)
            for slot, totals in enumerate(self.totals[component]):
                sets[rows, slot] = np.searchsorted(totals, uniforms[rows, slot], side="right") - 1
        slots = np.arange(breaks)
        each = np.prod(self.totals[:, slots, sets + 1] - self.totals[:, slots, sets], axis=-1)
        return sets, np.log(shares[:-1] @ each + _ANYWHERE * np.prod((slots + 1) / size))


def proposal_near(places: Places, sets: np.ndarray, logliks: np.ndarray) -> PlaceProposal:
    """`logliks` (sets, breaks, places) are those of moving each break. It stays between its neighbours."""
    fenced = np.pad(sets, [(0, 0), (1, 1)], constant_values=(0, len(places)))[..., None]
    every = np.arange(len(places))
    between = (
        places.allowed
        & (every >= fenced[:, :-2] + places.shortest)
        & (every <= fenced[:, 2:] - places.shortest)
    )
    logliks = np.where(between, logliks, -np.inf)
    weights = np.exp(_FLATTENING * (logliks - logliks.max(axis=-1, keepdims=True)))
    totals = np.cumsum(weights, axis=-1)
    return PlaceProposal(np.pad(totals / totals[..., -1:], [(0, 0), (0, 0), (1, 0)]))
