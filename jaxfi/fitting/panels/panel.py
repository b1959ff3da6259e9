"""Many series of any lengths, read a few at a time."""

import dataclasses
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

VALUES_AT_ONCE = 2**18
"""Larger blocks leave the processor's cache, and smaller ones spend their time in Python."""


@dataclasses.dataclass(frozen=True)
class MappedRows:
    source: Any
    function: Callable[[Any], np.ndarray]

    def __getitem__(self, row: int) -> np.ndarray:
        return self.function(self.source[row])


@dataclasses.dataclass(frozen=True)
class Panel:
    """Series i is values[i][first[i]:stop[i]], with regressors exog[i][:, first[i]:stop[i]].

    `values` may be a memory map or a broadcast view: it is never copied whole.
    """

    values: Any
    exog: Any
    first: np.ndarray
    stop: np.ndarray
    missing: np.ndarray
    """How many values are NaN between `first` and `stop`."""
    errors: Any = None
    """Known standard errors of measurement, indexed like `values`."""

    def __len__(self) -> int:
        return len(self.first)

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.stop - self.first

    def take(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Float64 copies (rows, n) and (rows, k, n) of series that have the same length."""
        return self.series(rows).copy(), self._cut(self.exog, rows).copy()

    def regressors(self, rows: np.ndarray) -> np.ndarray:
        """The regressors (rows, k, n) of `series`, or (1, k, n) if they are shared, to be worked on only once."""
        is_shared = isinstance(self.exog, np.ndarray) and self.exog.strides[0] == 0
        return self._cut(self.exog, rows[:1] if is_shared and not np.ptp(self.first[rows]) else rows)

    def error_variances(self, rows: np.ndarray) -> np.ndarray:
        """The squared `errors` (rows, n) of series that have the same length. They are NaN at the gaps."""
        return np.where(np.isnan(self.series(rows)), np.nan, self._cut(self.errors, rows) ** 2)

    def errors_of(self, rows: np.ndarray) -> list[np.ndarray] | None:
        """The `errors` of a panel of these rows."""
        return None if self.errors is None else [self.errors[row] for row in rows]

    def series(self, rows: np.ndarray) -> np.ndarray:
        """`take` without the regressors, and not to be written to: neighbouring rows of an array are not copied."""
        return self._cut(self.values, rows)

    def transformed(self, transform: Callable[[np.ndarray], np.ndarray] | None) -> "Panel":
        """Each series is transformed when it is read."""
        return (
            self
            if transform is None
            else dataclasses.replace(self, values=MappedRows(self.values, transform))
        )

    def emptied(self, rows: np.ndarray) -> "Panel":
        """The same panel, in which these series have no values."""
        stop, missing = self.stop.copy(), self.missing.copy()
        stop[rows], missing[rows] = self.first[rows], 0
        return dataclasses.replace(self, stop=stop, missing=missing)

    def repeated(self, row: int, count: int) -> "Panel":
        """One of the series, `count` times."""
        parts: tuple[Any, ...] = (
            self.values[row],
            self.exog[row],
            self.first[row],
            self.stop[row],
            self.missing[row],
        )
        parts += () if self.errors is None else (self.errors[row],)
        return Panel(*(np.broadcast_to(part, (count, *np.shape(part))) for part in parts))

    def _cut(self, source: Any, rows: np.ndarray) -> np.ndarray:
        first, stop = self.first[rows], self.stop[rows]
        if isinstance(source, np.ndarray) and (first == first[0]).all():
            index = slice(rows[0], rows[-1] + 1) if (np.diff(rows) == 1).all() else rows
            return np.ascontiguousarray(source[index, ..., first[0] : stop[0]], dtype=np.float64)
        return np.array(
            [source[row][..., a:b] for row, a, b in zip(rows, first, stop, strict=True)], np.float64
        )


def regressors_of(regressors: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Some rows of what `Panel.regressors` gave. Regressors that are shared stay so."""
    return regressors if len(regressors) == 1 else regressors[rows]


def blocks_of(lengths: np.ndarray, too_short: int = 0, kinds: np.ndarray | int = 0) -> Iterator[np.ndarray]:
    """The places of series that have one length and one kind, about `VALUES_AT_ONCE` values at a time."""
    keys = kinds * (lengths.max(initial=0) + 1) + lengths
    for same in (np.flatnonzero(keys == key) for key in np.unique(keys[lengths > too_short])):
        step = max(VALUES_AT_ONCE // lengths[same[0]], 1)
        yield from np.split(same, range(step, len(same), step))


def make_panel(values: np.ndarray | Sequence[np.ndarray], exog: Any = None) -> Panel:
    """NaN at either end of a series makes it shorter. `exog` is (k, n) for all, or one such for each."""
    if isinstance(values, np.ndarray):
        step = max(1, VALUES_AT_ONCE // max(values.shape[1], 1))
        blocks = [values[row : row + step] for row in range(0, len(values), step)]
        exog = np.empty((0, values.shape[1])) if exog is None else exog
    else:
        blocks = [series[None] for series in values]
        exog = [np.empty((0, len(series))) for series in values] if exog is None else exog
    if isinstance(exog, np.ndarray) and exog.ndim == 2:
        exog = np.broadcast_to(exog, (len(values), *exog.shape))
    return Panel(values, exog, *np.concatenate([extent_of(block) for block in blocks], axis=1))


def windows_of(y: np.ndarray, exog: np.ndarray, first: np.ndarray, stop: np.ndarray) -> Panel:
    """Stretches of one series, each less any NaN at its ends."""
    present = np.flatnonzero(~np.isnan(y))
    low, high = np.searchsorted(present, first), np.searchsorted(present, stop)
    first = np.where(high > low, present[np.minimum(low, len(present) - 1)], first)
    stop = np.where(high > low, present[high - 1] + 1, first)
    values, exog = (np.broadcast_to(part, (len(first), *part.shape)) for part in (y, exog))
    return Panel(values, exog, first, stop, stop - first - (high - low))


def extent_of(block: np.ndarray) -> np.ndarray:
    """The `first`, `stop` and `missing` of a `Panel`, for each row."""
    present = block == block
    if present.all():
        return np.tile([[0], [block.shape[1]], [0]], len(block))
    count = np.count_nonzero(present, axis=1)
    first = np.argmax(present, axis=1)
    stop = np.where(count > 0, block.shape[1] - np.argmax(present[:, ::-1], axis=1), 0)
    return np.array([first, stop, stop - first - count])


def copies_of(y: np.ndarray, exog: np.ndarray, count: int = 1) -> Panel:
    """A panel that holds one series `count` times."""
    return windows_of(y, exog, np.zeros(count, int), np.full(count, len(y)))
