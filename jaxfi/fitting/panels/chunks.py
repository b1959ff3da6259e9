"""Cut a panel into chunks that share a compiled program."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from jaxfi.estimation.methods.base import Method
from jaxfi.fitting.panels.differences_and_gaps import gap_slots
from jaxfi.fitting.panels.panel import Panel
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.block_solver import MOST_CHEAP_GAPS, prefers_blocks
from jaxfi.runtime.lanes import chunk_size, is_vectorized
from jaxfi.runtime.programs import Target, padded_size, target_for
from jaxfi.runtime.progress import cores

_WORTH_A_CORE = 16
_MOST_RUN_SINGLY = 24
"""A few rows are done sooner by the single row's program than by compiling another."""
_SHARE_LEFT_BY_TABLES = 1 / 16
"""A table seldom fails more of a panel's series."""
_LONGEST_IN_BATCHES = 1024
"""A longer series keeps the block filter busy by itself, so each is a chunk, for even loads and steady progress."""


class Chunk(NamedTuple):
    """Rows of a panel, in order of length, and the shapes that they are padded to."""

    rows: np.ndarray
    size: int
    slots: int
    lanes: int
    target: Target

    def by_length(self, panel: Panel) -> list[np.ndarray]:
        return np.split(self.rows, np.flatnonzero(np.diff(panel.lengths[self.rows])) + 1)


def plan_chunks(
    structure: Structure,
    method: Method,
    panel: Panel,
    rows: np.ndarray,
    order: int,
    lanes: int | None = None,
    growth: int = 1,
    has_tables: bool = False,
) -> list[Chunk]:
    """The shapes depend on the whole panel and not on `rows`, so a later pass over a few compiles nothing.

    With a cheaper likelihood a CPU's chunks may be up to `growth` times as large, if each core still gets two.
    If the panel `has_tables`, few of its complete series need the solver, and they get few of an accelerator's lanes.
    """
    rows = rows[np.argsort(panel.lengths[rows], kind="stable")]
    sizes, slots = _shapes(structure, method, panel, rows)
    chunks = []
    for size, slot_count in sorted(set(zip(sizes.tolist(), slots.tolist(), strict=True))):
        members, target = rows[(sizes == size) & (slots == slot_count)], target_for(size, len(panel))
        devices, peers = len(target.devices), len(panel)
        on_cores = devices == 1 and not is_vectorized(target)
        if is_vectorized(target):  # It computes every lane, so only the series of this shape count.
            all_sizes, all_slots = _shapes(structure, method, panel, np.arange(len(panel)))
            peers = int(np.sum((all_sizes == size) & (all_slots == slot_count)))
            if has_tables and not slot_count:
                peers = math.ceil(peers * _SHARE_LEFT_BY_TABLES)
        if lanes is not None:
            width = -(-lanes // devices) * devices
        elif on_cores and (len(panel) <= _MOST_RUN_SINGLY or slot_count == size > _LONGEST_IN_BATCHES):
            width = 1
        else:
            width = chunk_size(size, peers, target, _cost(structure, method, order, size, slot_count))
            if on_cores:
                width *= min(growth, 1 << max(len(panel) // (2 * cores() * width), 1).bit_length() - 1)
        count = -(-len(members) // width)
        if on_cores and len(members) >= _WORTH_A_CORE * cores():  # Then no core is left idle at the end.
            count = min(-(-count // cores()) * cores(), len(members))
        chunks += [Chunk(part, size, slot_count, width, target) for part in np.array_split(members, count)]
    return chunks


def _shapes(
    structure: Structure, method: Method, panel: Panel, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The padded length of each row, and its room for gaps."""
    sizes, slots = _bucketed(panel.lengths[rows], padded_size), _bucketed(panel.missing[rows], gap_slots)
    in_blocks = _are_in_blocks(structure, sizes, slots) & method.allows_gaps
    # The block filter's cost depends neither on the gaps nor on the padding, so its programs can be few.
    coarse = _bucketed(sizes, lambda size: max(1 << (size - 1).bit_length(), 2 * MOST_CHEAP_GAPS))
    return np.where(in_blocks, coarse, sizes), np.where(in_blocks, coarse, slots)


def _cost(structure: Structure, method: Method, order: int, size: int, slots: int) -> int:
    """The work for each value, relative to fractional noise. The divisors keep a call near a second on one core."""
    columns = structure.mean_size + structure.short_memory.reach("ar") + structure.short_memory.reach("ma")
    levinson = 0 if structure.family.is_plain or method.spectral else size // 128
    return max(order**2, columns // 4, min(slots, MOST_CHEAP_GAPS) // 2, levinson, 1)


def _are_in_blocks(structure: Structure, sizes: np.ndarray, slots: np.ndarray) -> np.ndarray:
    """Which series of these padded sizes, with room for so many gaps, go to the block filter."""
    family, factors = structure.family, structure.short_memory
    if structure.has_errors or family.recurrence_lags is None or not structure.gaussian:
        return np.full(len(sizes), structure.has_errors)
    return prefers_blocks(
        sizes, slots, family.recurrence_lags + 2 + factors.period * factors.seasonal_diff, not family.is_plain
    )


def _bucketed(values: np.ndarray, bucket: Callable[[int], int]) -> np.ndarray:
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([bucket(int(value)) for value in distinct], int)[inverse]
