"""Cut a panel into chunks that share a compiled program."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfi.fitting.panels.differences_and_gaps import gap_slots
from jaxfi.fitting.panels.panel import Panel
from jaxfi.runtime.lanes import chunk_size
from jaxfi.runtime.programs import Target, padded_size, target_for
from jaxfi.runtime.progress import cores

_WORTH_A_CORE = 16


class Chunk(NamedTuple):
    """Rows of a panel, in order of length, and the shapes that they are padded to."""

    rows: np.ndarray
    size: int
    slots: int
    lanes: int
    target: Target

    def by_length(self, panel: Panel) -> list[np.ndarray]:
        return np.split(self.rows, np.flatnonzero(np.diff(panel.lengths[self.rows])) + 1)


def plan_chunks(panel: Panel, rows: np.ndarray, order: int, lanes: int | None = None) -> list[Chunk]:
    """The shapes depend on the whole panel and not on `rows`, so a later pass over a few compiles nothing."""
    rows = rows[np.argsort(panel.lengths[rows], kind="stable")]
    sizes, slots = _bucketed(panel.lengths[rows], padded_size), _bucketed(panel.missing[rows], gap_slots)
    chunks = []
    for size, slot_count in sorted(set(zip(sizes.tolist(), slots.tolist(), strict=True))):
        members, target = rows[(sizes == size) & (slots == slot_count)], target_for(size, len(panel))
        devices = len(target.devices)
        width = (
            chunk_size(size, len(panel), target, cost=max(order, 1) ** 2)
            if lanes is None
            else -(-lanes // devices) * devices
        )
        count = -(-len(members) // width)
        if devices == 1 and len(members) >= _WORTH_A_CORE * cores():  # Then no core is left idle at the end.
            count = min(-(-count // cores()) * cores(), len(members))
        chunks += [Chunk(part, size, slot_count, width, target) for part in np.array_split(members, count)]
    return chunks


def _bucketed(values: np.ndarray, bucket: Callable[[int], int]) -> np.ndarray:
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([bucket(int(value)) for value in distinct], int)[inverse]
