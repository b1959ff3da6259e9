"""Work through chunks on every core, and show how far that has come."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

from jaxfi.runtime.lanes import is_vectorized


def run_chunks(work: Callable[[Any], None], chunks: list, bar: Any = None) -> None:
    """Each chunk has `rows` and a `target`. Threads serve, since compiled code releases the interpreter lock.

    Only a few chunks are pending at a time, which bounds memory and the wait after Ctrl-C.
    """

    def done(chunk: Any) -> None:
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
    pending: deque[tuple[Future, Any]] = deque()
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
def progress_bar(total: int, progress: bool | None, costly: bool = False) -> Iterator[Any]:
    """A bar on standard error: at once if `progress`, never if False, and by default for long runs.

    `costly` says that each item takes as long as many plain fits.
    """
    if progress is False:
        yield None
        return
    from tqdm import tqdm

    # A few fits mostly wait for the compiler, of which a bar has nothing to say.
    delay = 0 if progress else 2 if total >= (10 if costly else 200) else 20
    with tqdm(total=total, unit="fit", file=sys.stderr, delay=delay, leave=bool(progress)) as bar:
        yield bar
