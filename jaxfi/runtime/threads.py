"""Pools of threads whose work ends soon after Ctrl-C, which Python delivers only to the main thread."""

import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar

_closings: ContextVar[tuple[threading.Event, ...]] = ContextVar("closings", default=())
"""An event for each pool that this thread works for, directly or through another's thread."""


@contextmanager
def thread_pool(workers: int) -> Iterator[ThreadPoolExecutor]:
    """On leaving, waiting tasks are dropped, and running ones end at their next `stop_if_abandoned`."""
    closing = threading.Event()
    pool = ThreadPoolExecutor(workers, "jaxfi", _closings.set, ((*_closings.get(), closing),))
    try:
        yield pool
    finally:
        closing.set()
        pool.shutdown(wait=False, cancel_futures=True)


def stop_if_abandoned() -> None:
    """Raise in a thread whose result nobody waits for. Python cannot exit until that thread has ended."""
    if any(closing.is_set() for closing in _closings.get()):
        raise KeyboardInterrupt
