"""What the steps of the reader hand to each other."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pyarrow as pa

from jaxfi.calendar.numbers import SPREADSHEET_EPOCH
from jaxfi.texts import Texts

# Text is stripped. Only workbooks and data frames hold numbers, which no decimal mark may reinterpret.
Cell = str | float

T = TypeVar("T")
_TELLING_COLUMNS = 20  # Enough to tell one format from another.


class Row(NamedTuple):
    line: int
    cells: tuple[Cell, ...]

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(str(cell) for cell in self.cells if cell != "")


class DataRun(NamedTuple):
    """A run of lines that are plainly data, split by Arrow."""

    lines: np.ndarray
    """Their numbers, which skip blank lines."""
    columns: list[Texts]


class Sheet(NamedTuple):
    """The rows of a file that are not blank, titles and notes included. Of a block, `rows` has only a few."""

    rows: list[Row]
    comments: Sequence[Row] = ()
    separator: str | None = None
    blocks: Sequence[DataRun] = ()


class Column:
    """Cells as text. Those that the file stores as numbers are in `stored` too, which is NaN elsewhere."""

    def __init__(self, pieces: Sequence[Texts] | None, stored: np.ndarray | None = None) -> None:
        self._pieces, self.stored, self.is_all_stored = pieces, stored, pieces is None

    @classmethod
    def of(cls, cells: Sequence[Cell]) -> "Column":
        stored = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], float)
        return cls([pa.array(list(map(str, cells)), pa.string())], None if np.isnan(stored).all() else stored)

    @classmethod
    def joined(cls, columns: Sequence["Column"]) -> "Column":
        texts = [column.text for column in columns]
        if all(column.stored is None for column in columns):
            return cls(texts)
        stored = [np.full(len(one.text), np.nan) if one.stored is None else one.stored for one in columns]
        return cls(texts, np.concatenate(stored))

    @cached_property
    def text(self) -> pa.ChunkedArray:
        pieces = self._pieces or [pa.array(self.stored, from_pandas=True).cast(pa.string()).fill_null("")]
        chunks = [chunk for piece in pieces for chunk in getattr(piece, "chunks", [piece])]
        return pa.chunked_array(chunks, pa.string())

    def __getitem__(self, row: int) -> str:
        return self.text[row].as_py()

    def sample(self, count: int) -> list[str]:
        return [self[row] for row in spread(range(len(self.text)), count)]

    def take(self, rows: np.ndarray) -> "Column":
        return Column([self.text.take(rows)], None if self.stored is None else self.stored[rows])


class Station(NamedTuple):
    """What the format of a station's file settles, so that none of it has to be guessed."""

    times: np.ndarray
    freq: str
    series: list[str]
    """The columns that are read unless others are named."""
    attrs: dict[Any, Any]
    doubts: dict[str, str]
    """By column, a note for whoever reads it."""


@dataclass
class Table:
    """The data alone: one column for each name, and the line that each row came from."""

    names: list[str]
    columns: list[Column]
    lines: np.ndarray
    unnamed: set[int] = field(default_factory=set)
    # Other names that choose the same columns.
    aliases: Sequence[str] = ()
    separator: str | None = None
    # The text around the data, which may declare a missing-value code.
    remarks: list[str] = field(default_factory=list)
    blank_lines: int = 0
    day_zero: np.datetime64 = SPREADSHEET_EPOCH
    # Where a cell of a rearranged table stands in the file.
    origin: Callable[[int, int], str] | None = None
    station: Station | None = None

    @property
    def first_row(self) -> str:
        return " ".join(column[0] for column in self.columns[:_TELLING_COLUMNS]).rstrip()

    def place(self, row: int, column: int) -> str:
        return (
            self.origin(row, column)
            if self.origin
            else f"Line {self.lines[row]}, column {self.names[column]!r}"
        )

    def take(self, rows: np.ndarray) -> "Table":
        return replace(
            self,
            columns=[column.take(rows) for column in self.columns],
            lines=self.lines[rows],
            origin=lambda row, column: self.place(rows[row], column),
        )

    def renamed(self, names: Sequence[str]) -> "Table":
        """With new names for its first columns. The old ones still choose columns."""
        names = [*names, *self.names[len(names) :]][: len(self.names)]
        return replace(self, names=distinct_names(names), aliases=self.names)

    def of_station(self, station: Station, added: dict[str, np.ndarray]) -> "Table":
        """With the station, and `added` as further columns."""
        columns = [*self.columns, *(Column(None, values) for values in added.values())]
        return replace(self, names=distinct_names([*self.names, *added]), columns=columns, station=station)


def named_table(header: Sequence[Cell], columns: list[Column], lines: np.ndarray) -> Table:
    names = [" ".join(str(cell).split()) for cell in header] + [""] * (len(columns) - len(header))
    unnamed = {position for position, name in enumerate(names) if not name or name.startswith("Unnamed: ")}
    for position in unnamed:
        names[position] = "value" if len(columns) == 1 else f"column_{position + 1}"
    return Table(distinct_names(names), columns, lines, unnamed)


def distinct_names(names: Sequence[str]) -> list[str]:
    distinct: dict[str, None] = {}
    for number, name in enumerate(names, start=1):
        while name in distinct:
            name += f"_{number}"
        distinct[name] = None
    return list(distinct)


def spread(items: Sequence[T], count: int) -> Sequence[T]:
    """About `count` items from all over a sequence: enough to judge it by, whatever its length."""
    # An odd stride does not fall into step with a file whose rows alternate.
    return items[:: len(items) // count | 1]
