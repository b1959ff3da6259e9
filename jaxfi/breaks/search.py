"""Likely sets of breaks, from which sampling starts."""

import numpy as np

from jaxfi.breaks.likelihood import SCALES, USUAL_SCALE, BreakLikelihood, Draws
from jaxfi.process.base import Process
from jaxfi.process.params import Params

_MEMORIES_OF_STARTS = (0.0, 0.4)
"""Breaks that are added one at a time to a fit stay in its mode of long memory. Least squares, which is d = 0, reaches
the other mode. The second value looks for sharp edges, and so finds the short regimes that least squares overlooks."""
_MOST_MOVES = 4
"""The most moves that the search makes for each break of a set."""


def starting_sets(likelihood: BreakLikelihood) -> list[np.ndarray]:
    """Some sets of each size from 1 up, the smallest first."""
    found = []
    for d in _MEMORIES_OF_STARTS:
        noise = Params(np.array([d]), np.empty((1, 0)), np.empty((1, 0)), np.ones(1))
        chosen = np.empty(0, int)
        for count in range(1, likelihood.slots + 1):
            chosen = climbed(likelihood, noise, np.r_[chosen, -1], np.full(count, SCALES[-2]))
            if chosen[0] < 0:  # The others leave it no room, so any allowed set must do.
                chosen = likelihood.places.shortest * np.arange(1, count + 1)
            found.append(chosen)
    return sorted(found, key=len)


def climbed(
    likelihood: BreakLikelihood,
    process: Process,
    start: np.ndarray,
    scales: np.ndarray,
    keeps_kinds: bool = False,
) -> np.ndarray:
    """Make the best move of one break, again and again. A break at -1 is placed first."""
    chosen, places, slots = start.copy(), likelihood.places, np.arange(len(start))
    for _ in range(_MOST_MOVES * len(chosen)):
        logliks = likelihood.scan(process, chosen[None], scales[None])[0]
        now = np.where(chosen < 0, -1e301, logliks[slots, chosen])
        clear = np.array([places.clear_of(chosen[(slots != slot) & (chosen >= 0)]) for slot in slots])
        if keeps_kinds:
            clear &= places.orders[:-1] == places.orders[chosen, None]
        gains = np.where(clear, logliks, -np.inf)
        slot = np.argmax(gains.max(axis=1) - now)
        if gains[slot].max() <= now[slot] + 1e-6:
            break
        chosen[slot] = gains[slot].argmax()
    return np.sort(chosen)


def with_one_more(likelihood: BreakLikelihood, draws: Draws, rng: np.random.Generator) -> Draws:
    """Add to each set a break that is drawn from its likelihood given the others. Sets with no room are dropped."""
    sets = np.pad(draws.sets, [(0, 0), (0, 1)], constant_values=-1)
    scales = np.pad(draws.scales, [(0, 0), (0, 1)], constant_values=USUAL_SCALE)
    logliks = likelihood.scan(likelihood.processes(draws.vectors), sets, scales)[:, -1]
    clear = np.array([likelihood.places.clear_of(others) for others in draws.sets])
    sets[:, -1] = np.argmax(np.where(clear, logliks + rng.gumbel(size=logliks.shape), -np.inf), axis=1)
    order = np.argsort(sets, axis=1)
    sets, scales = (np.take_along_axis(part, order, axis=1) for part in (sets, scales))
    return draws._replace(sets=sets, scales=scales).take(np.flatnonzero(clear.any(axis=1)))
