"""Cut a panel into chunks that share a compiled program, and work through them on every core."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from jaxfi.estimation.batch import chunk_size, is_vectorized
from jaxfi.estimation.programs import Target, padded_size, target_for
from jaxfi.model.fitting.panel import Panel
from jaxfi.model.fitting.transforms import gap_slots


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
    panel: Panel, rows: np.ndarray, order: int, lanes: int | None = None, spectral: bool = False
) -> list[Chunk]:
    """The shapes depend on the whole panel and not on `rows`, so a later pass over a few compiles nothing."""
    rows = rows[np.argsort(panel.lengths[rows], kind="stable")]
    sizes, slots = _bucketed(panel.lengths[rows], padded_size), _bucketed(panel.missing[rows], gap_slots)
    chunks = []
    for size, slot_count in sorted(set(zip(sizes.tolist(), slots.tolist(), strict=True))):
        members, target = rows[(sizes == size) & (slots == slot_count)], target_for(size, len(panel))
        devices = len(target.devices)
        width = (
            chunk_size(size, len(panel), order, target, spectral)
            if lanes is None
            else -(-lanes // devices) * devices
        )
        chunks += [
            Chunk(members[i : i + width], size, slot_count, width, target)
            for i in range(0, len(members), width)
        ]
    return chunks


def _bucketed(values: np.ndarray, bucket: Callable[[int], int]) -> np.ndarray:
    distinct, inverse = np.unique(values, return_inverse=True)
    return np.array([bucket(int(value)) for value in distinct], int)[inverse]


def run_chunks(work: Callable[[Chunk], None], chunks: list[Chunk], bar: Any = None) -> None:
    """Compiled code releases the interpreter lock, so threads keep all the cores busy.

    Only a few chunks are pending at a time, which bounds memory and the wait after Ctrl-C.
    """

    def done(chunk: Chunk) -> None:
        if bar is not None:
            bar.update(len(chunk.rows))

    if len(chunks) <= 1:
        for chunk in chunks:
            work(chunk)
            done(chunk)
        return
    target = chunks[0].target
    # Devices that share a chunk are all busy already; a second thread prepares the next one.
    workers = 2 if is_vectorized(target) or len(target.devices) > 1 else _cores()
    pending: deque[tuple[Future, Chunk]] = deque()
    pool = ThreadPoolExecutor(workers, thread_name_prefix="jaxfi")
    try:
        for position, chunk in enumerate(chunks, start=1):
            pending.append((pool.submit(work, chunk), chunk))
            while len(pending) > (0 if position == len(chunks) else 4 * workers):
                future, finished = pending.popleft()
                future.result()
                done(finished)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def progress_bar(total: int, progress: bool | None) -> Iterator[Any]:
    """A bar on standard error: at once if `progress`, never if False, and by default for long runs."""
    if progress is False:
        yield None
        return
    from tqdm import tqdm

    # A few fits mostly wait for the compiler, of which a bar has nothing to say.
    delay = 0 if progress else 2 if total >= 200 else 20
    with tqdm(
        total=total,
        unit="fit",
        file=sys.stderr,
        delay=delay,
        leave=bool(progress),
    ) as bar:
        yield bar
