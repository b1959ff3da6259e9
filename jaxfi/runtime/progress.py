"""Work through chunks on every core, and show how far that has come."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, nullcontext
from functools import partial
from typing import Any, Protocol

from jaxfi.runtime.activity import (
    COMPILING,
    PATIENCE,
    activity,
    current_stage,
    is_watched,
    owning_display,
    ticking,
)
from jaxfi.runtime.lanes import is_vectorized
from jaxfi.runtime.threads import thread_pool

_MOST_CORES_FOR_ONE_SERIES = 4


class ProgressBar(Protocol):
    """What is used of tqdm's, which is imported only when a bar may be shown."""

    total: int

    def update(self, n: int = 1) -> object: ...
    def set_postfix_str(self, s: str, refresh: bool) -> None: ...


def run_chunks(work: Callable[[Any], None], chunks: list, bar: ProgressBar | None = None) -> None:
    """Each chunk has `rows` and a `target`. Threads serve, since compiled code releases the interpreter lock.

    Only a few chunks are pending at a time, which bounds memory.
    """

    total, finished = sum(len(chunk.rows) for chunk in chunks), 0

    def done(chunk: Any) -> None:
        nonlocal finished
        finished += len(chunk.rows)
        if bar is not None:
            bar.update(len(chunk.rows))

    with activity(lambda: f"{finished:,} of {total:,} series" if total > 1 else "computing", total > 1):
        _run_in_threads(work, chunks, done)


def _run_in_threads(work: Callable[[Any], None], chunks: list, done: Callable[[Any], None]) -> None:
    if len(chunks) <= 1:
        for chunk in chunks:
            work(chunk)
            done(chunk)
        return
    target = chunks[0].target
    # Devices that share a chunk are all busy already; a second thread prepares the next one.
    workers = 2 if is_vectorized(target) or len(target.devices) > 1 else cores()
    pending: deque[tuple[Future, Any]] = deque()
    with thread_pool(workers) as pool:
        for position, chunk in enumerate(chunks, start=1):
            pending.append((pool.submit(work, chunk), chunk))
            while len(pending) > (0 if position == len(chunks) else 4 * workers):
                future, finished = pending.popleft()
                future.result()
                done(finished)


def map_on_cores(function: Callable[[Any], Any], items: Any) -> list:
    with thread_pool(min(cores(), _MOST_CORES_FOR_ONE_SERIES)) as pool:
        return list(pool.map(function, items))


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def progress_bar(total: int, progress: bool | None, costly: bool = False) -> Iterator[ProgressBar | None]:
    """A bar on standard error: at once if `progress`, never if False, and by default for long runs.

    `costly` says that each item takes as long as many plain fits.
    """
    with owning_display() as owned:
        if progress is False:
            yield None
            return
        from tqdm import tqdm

        # In a log, a few fits that wait for the compiler deserve no bar.
        many, watched = total >= (10 if costly else 200), owned and is_watched()
        delay = 0 if progress else 2 if many else PATIENCE if watched else 20
        with (
            tqdm(
                total=total, unit="fit", file=sys.stderr, delay=delay, leave=bool(progress), miniters=0
            ) as bar,
            ticking(partial(_tick, bar), delay) if watched else nullcontext(),
        ):
            yield bar


def _tick(bar: ProgressBar) -> None:
    bar.set_postfix_str(current_stage() if current_stage() == COMPILING else "", refresh=False)
    bar.update(0)
