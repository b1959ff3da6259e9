"""Integrate over several unit cubes at once, by halving the cells that hold the mass.

A grid is too dear once a density is narrow. So each round keeps a few cells, and cuts each into 2^dimension.
A light cell is kept only now and then, and weighs more when it is, which leaves every sum unbiased.
"""

import itertools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

_OWN_CELLS = 4


class Cells(NamedTuple):
    cube: np.ndarray
    centres: np.ndarray
    """(cells, dimensions). A cube with fewer has 1/2 and no width in the others."""
    widths: np.ndarray
    log_volumes: np.ndarray
    """Each cell's own and that of those it stands for."""

    def take(self, rows: np.ndarray) -> "Cells":
        return Cells(*(field[rows] for field in self))


def grid_of(divisions: Sequence[Sequence[int]]) -> Cells:
    """For each cube, the number of cells along each dimension; 0 along one that it lacks."""
    parts = []
    for cube, counts in enumerate(map(np.array, divisions)):
        places = np.array(list(np.ndindex(*np.maximum(counts, 1))))
        widths = np.broadcast_to((counts > 0) / np.maximum(counts, 1), places.shape)
        volumes = np.full(len(places), -np.log(len(places)))
        parts.append((np.full(len(places), cube), (places + 0.5) / np.maximum(counts, 1), widths, volumes))
    return Cells(*map(np.concatenate, zip(*parts, strict=True)))


def refine(cells: Cells, log_density: Callable[[Cells], np.ndarray], kept: Sequence[int]) -> Cells:
    """A round for each count in `kept`. Every cube keeps some cells besides, since its peak may be yet unseen."""
    for count in kept:
        log_masses = cells.log_volumes + log_density(cells)
        chances = inclusion_chances(log_masses, count)
        for cube in np.unique(cells.cube):
            own = cells.cube == cube
            dimensions = int(np.count_nonzero(cells.widths[own][0]))
            chances[own] = np.maximum(
                chances[own], inclusion_chances(log_masses[own], _OWN_CELLS * dimensions)
            )
        rows = evenly_chosen(chances)
        cells = cells.take(rows)
        cells = _halved(cells._replace(log_volumes=cells.log_volumes - np.log(chances[rows])))
    return cells


def inclusion_chances(log_weights: np.ndarray, count: int) -> np.ndarray:
    """Chances that sum to `count`: 1 for the heaviest, and in proportion to their weights for the others."""
    if np.count_nonzero(possible := log_weights > -np.inf) <= count:
        return possible * 1.0
    ranked = np.sort(log_weights[possible])[::-1]
    thresholds = np.logaddexp.accumulate(ranked[::-1])[::-1][:count] - np.log(count - np.arange(count))
    return np.exp(np.minimum(log_weights - thresholds[np.argmax(ranked[:count] <= thresholds)], 0))


def evenly_chosen(chances: np.ndarray) -> np.ndarray:
    """A systematic sample with these chances. Neighbours are alike, so it is stratified."""
    passed = np.floor(np.cumsum(np.where(chances < 1, chances, 0)) + 0.5)
    return np.flatnonzero((chances >= 1) | (np.diff(passed, prepend=0) > 0))


def _halved(cells: Cells) -> Cells:
    sides = np.array(list(itertools.product((-1, 1), repeat=cells.centres.shape[1])))
    parents, corners = np.nonzero(((sides < 0) | (cells.widths[:, None] > 0)).all(axis=-1))
    cube, centres, widths, log_volumes = cells.take(parents)
    shrinkage = np.log(2) * np.count_nonzero(widths, axis=1)
    return Cells(cube, centres + sides[corners] * widths / 4, widths / 2, log_volumes - shrinkage)
