"""A line that says what is going on, for work that has no bar of its own and takes more than a moment."""

import itertools
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

PATIENCE = 3.0
"""Seconds before anything is shown."""
COMPILING = "compiling"
_TICK = 0.5

_display = threading.Lock()
_stages: dict[int, tuple[Callable[[], str], bool]] = {}
_numbers = itertools.count()


def is_watched() -> bool:
    """Whether standard error is a terminal or a notebook, and not a log."""
    stream = type(sys.stderr).__module__
    with suppress(AttributeError, ValueError):
        return stream.startswith(("ipykernel", "marimo")) or sys.stderr.isatty()
    return False


def current_stage() -> str:
    """That the compiler is at work; or else the outermost count, or the innermost activity."""
    stages = [(stage(), counting) for stage, counting in list(_stages.values())]
    if (COMPILING, False) in stages:
        return COMPILING
    return next((text for text, counting in stages if counting), stages[-1][0] if stages else "")


@contextmanager
def owning_display() -> Iterator[bool]:
    """Whether nothing else is showing progress, or forbidding it. Inside, something is."""
    owned = _display.acquire(blocking=False)
    try:
        yield owned
    finally:
        if owned:
            _display.release()


@contextmanager
def ticking(tick: Callable[[], None], delay: float) -> Iterator[None]:
    """Call `tick` from another thread, so that a clock runs while this one is in compiled code."""
    done = threading.Event()

    def run() -> None:
        pause = delay
        with suppress(OSError, ValueError):  # The stream may be closed under it.
            while not done.wait(pause):
                tick()
                pause = _TICK

    thread = threading.Thread(target=run, name="jaxfi progress", daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


@contextmanager
def activity(stage: str | Callable[[], str], counting: bool = False) -> Iterator[None]:
    """Name the work inside, or count it. The outermost activity draws the line, and wipes it at the end."""
    number = next(_numbers)
    _stages[number] = (stage if callable(stage) else lambda: stage), counting
    try:
        with owning_display() as owned:
            if owned and is_watched():
                with _status_line():
                    yield
            else:
                yield
    finally:
        del _stages[number]


@contextmanager
def _status_line() -> Iterator[None]:
    start = time.monotonic()
    lines: list[Any] = []

    def draw() -> None:
        from tqdm import tqdm

        text = f"jaxfi: {current_stage()} [{tqdm.format_interval(time.monotonic() - start)}]"
        if not lines:
            lines.append(tqdm(desc=text, bar_format="{desc}", file=sys.stderr, leave=False))
        lines[0].set_description_str(text)

    try:
        with ticking(draw, PATIENCE):
            yield
    finally:
        for line in lines:
            line.close()
