"""Read one series, or many, from a file."""

import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from jaxfi.errors import InputError, JaxfiWarning
from jaxfi.files.arrange import Rows, Timing, arrange_long, arrange_wide
from jaxfi.files.column_names import find_column
from jaxfi.files.columns import Columns
from jaxfi.files.formats.decoding import as_utf8
from jaxfi.files.formats.delimited import split_text
from jaxfi.files.formats.frames import read_frame
from jaxfi.files.formats.packed import unpacked
from jaxfi.files.formats.source import Source, format_of, read_source, source_label
from jaxfi.files.formats.workbook import read_workbook
from jaxfi.files.layouts import with_time_down
from jaxfi.files.options import MissingCodes, Options, Selector
from jaxfi.files.stations.recognition import as_station
from jaxfi.files.table import Table
from jaxfi.files.table_finding import find_table
from jaxfi.messages import counted, listing, option


def read_series(
    source: Source,
    *,
    column: Selector | None = None,
    date_column: Selector | None = None,
    date_format: str | None = None,
    day_first: bool | None = None,
    freq: str | None = None,
    missing: MissingCodes = (),
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: Selector | None = None,
    timezone: str | None = None,
) -> pd.Series:
    """Read a series from delimited text, a workbook, Parquet, Stata or a station's file, packed or not.

    What is left as None is found from the file. Columns and sheets are chosen by name, in any
    letter case, or by a number that counts from 1.

    Args:
        source: A path, "-" for standard input, or an open file.
        column: The column of values, or the row where time runs across. Needed where there are several.
        date_column: The column of dates, years or steps; "none" takes the rows in the file's order.
        date_format: A `strptime` format, such as "%d.%m.%Y".
        day_first: Whether 01/02/2024 is the first of February.
        freq: A pandas frequency, such as "B"; "none" takes the sorted rows as consecutive.
        missing: One or more codes for a missing value, such as -99.99, besides the usual markers.
        decimal: The decimal mark, "." or ",". The other then separates thousands.
        separator: One character, "tab", "space", or "none" for a single column.
        encoding: The encoding of a text file.
        header: The line that holds the column names, counting from 1; 0 if there is none.
        sheet: The sheet of a workbook, or the file in a zip archive.
        timezone: The zone of local times, such as "Europe/Berlin". Data finer than daily then get an index in
            that zone, on which a change of the clocks is neither a gap nor a repeat.

    Returns:
        Floats, oldest first, from the first value to the last, with NaN for missing values and gaps.
        The index holds dates with any frequency set, or numbers where the file has no dates.
        From a station's `.mom`, `.tenv3` or `.rlrdata` file, `attrs` holds `offsets` and, if the file
        gives them, the `units` and the `logarithmic` and `exponential` relaxations.

    Raises:
        InputError: The file cannot be read, or can be read in two ways.

    Warns:
        JaxfiWarning: Rows were sorted, dropped or inserted, or something in the file is doubtful.
    """
    options = Options(
        date_column,
        date_format,
        day_first,
        freq,
        missing,
        decimal,
        separator,
        encoding,
        header,
        sheet,
        timezone,
    )
    with _reporting(source) as notes:
        found = _open(source, options, notes, [] if column is None else [column], panel=False, alone=True)
        chosen = found.only("column") if column is None else found.named(column, "column")
        return _wide(found, [chosen]).iloc[:, 0]


def read_panel(
    source: Source,
    *,
    columns: Selector | Iterable[Selector] | None = None,
    id_column: Selector | None = None,
    date_column: Selector | None = None,
    date_format: str | None = None,
    day_first: bool | None = None,
    freq: str | None = None,
    missing: MissingCodes = (),
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    header: int | None = None,
    sheet: Selector | None = None,
    timezone: str | None = None,
) -> pd.DataFrame:
    """Read many series from a file. The other options, errors and warnings are those of `read_series`.

    Args:
        source: A path, "-" for standard input, or an open file.
        columns: The columns of values; by default all that hold numbers. A long table takes one.
        id_column: The column that names each row's series, which makes this a long table.
            A column named `unique_id` does so by itself.

    Returns:
        For a wide table, one column for each series on a shared index. For a long table, the
        columns `unique_id` (text), `ds` and `y`, with each series arranged as by `read_series`.
    """
    options = Options(
        date_column,
        date_format,
        day_first,
        freq,
        missing,
        decimal,
        separator,
        encoding,
        header,
        sheet,
        timezone,
    )
    with _reporting(source) as notes:
        is_several = isinstance(columns, Iterable) and not isinstance(columns, str)
        wanted: list[Any] = [] if columns is None else list(columns) if is_several else [columns]  # type: ignore[arg-type]
        found = _open(source, options, notes, wanted, id_column)
        table, id_at = found.table, found.id_column
        if columns is None:
            chosen = found.numeric() if id_at is None else [found.only("columns")]
        else:
            chosen = list(dict.fromkeys(found.named(name, "columns") for name in wanted))
        if not chosen or (id_at is not None and (len(chosen) > 1 or id_at in chosen)):
            raise InputError(
                "A long table takes one column of values and a wide table at least one, "
                f"as in {option('columns', table.names[-1:])}."
            )
        return _wide(found, chosen) if id_at is None else _stacked(_long(found, id_at, chosen))


class Group(NamedTuple):
    """Series and their regressors on one index: all of a wide table, or one name of a long one."""

    label: str | None
    values: pd.DataFrame
    regressors: pd.DataFrame
    errors: pd.DataFrame | None = None
    """The error bars, with a column for each series."""


def read_groups(
    source: Source,
    options: Options,
    *,
    columns: Sequence[Selector] | None,
    regressors: Sequence[Selector],
    id_column: Selector | None,
    every_column: bool = False,
    errors: Sequence[Selector] = (),
    whole_station: bool = False,
) -> list[Group]:
    """Read series together with their regressors, in one pass, as standard input requires.

    Without `columns` the values are the one numeric column that is no regressor, or with
    `every_column` all of those. `errors` names a column of error bars for each series. `whole_station`
    asks for every component of a station's file, and for the error bars that it has.
    """
    with _reporting(source) as notes:
        named = [*(columns or ()), *regressors, *errors]
        found = _open(source, options, notes, named, id_column, alone=not every_column)
        table, id_at = found.table, found.id_column
        given = list(dict.fromkeys(found.named(name, "exog") for name in regressors))
        bars = [found.named(name, "errors") for name in errors]
        is_station = whole_station and table.station is not None
        if columns is not None:
            chosen = list(dict.fromkeys(found.named(name, "column") for name in columns))
        elif every_column or is_station:
            chosen = found.numeric(given + bars)
        else:
            chosen = [found.only("column", given + bars)]
        own_bars = [f"{table.names[at]}_error" for at in chosen]
        if is_station and not bars and set(own_bars) <= set(table.names):
            bars = list(map(table.names.index, own_bars))
        if bars and (len(bars) != len(chosen) or set(bars) & set(chosen)):
            series = listing([table.names[at] for at in chosen])
            raise InputError(f"--errors needs one other column for each series, in this order: {series}.")
        if twice := [at for at in chosen + given if [id_at, *chosen, *given].count(at) > 1]:
            raise InputError(
                f"Column {table.names[twice[0]]!r} can be only one of the series, a regressor and the "
                "names of the series. Choose another for one of them."
            )
        if id_at is not None and len(chosen) > 1:
            example = option("column", table.names[chosen[0]])
            raise InputError(f"A long table takes one column of values. Choose one, as in {example}.")
        wanted, cut, end = chosen + given + bars, len(chosen), len(chosen + given)
        frames: dict[str | None, pd.DataFrame] = {}
        if id_at is None:
            frames[None] = _wide(found, wanted)
        else:
            names = pd.Index([table.names[column] for column in wanted])
            for label, (index, values) in _long(found, id_at, wanted).items():
                frames[label] = pd.DataFrame(values, index, names)
        return [
            Group(label, frame.iloc[:, :cut], frame.iloc[:, cut:end], frame.iloc[:, end:] if bars else None)
            for label, frame in frames.items()
        ]


def _open(
    source: Source,
    options: Options,
    notes: list[str],
    wanted: Sequence[Selector],
    id_column: Selector | None = None,
    *,
    panel: bool = True,
    alone: bool = False,
) -> Columns:
    """`wanted` are the columns that the user has named. With none named, `alone` asks for a single series."""
    table = as_station(_load(source, options, notes), source_label(source), options, notes)
    if panel and id_column is None:
        id_column = next((name for name in table.names if name.casefold() == "unique_id"), None)
    if table.station:
        options = replace(options, freq=options.freq or table.station.freq)
    else:
        table, id_column = with_time_down(table, options, wanted, id_column, alone, notes)
    return Columns(
        table, options, notes, None if id_column is None else find_column(table, id_column, "id_column")
    )


@contextmanager
def _reporting(source: Source) -> Iterator[list[str]]:
    """Name the source in errors, and issue the notes as warnings once reading has succeeded."""
    notes: list[str] = []
    try:
        yield notes
    except InputError as error:
        # What is missed may lie in the part that was left out.
        left_out = [note for note in notes if note.startswith(("It holds", "It mixes"))]
        raise InputError(" ".join([f"{source_label(source)}: {error}", *left_out])) from error.__cause__
    for note in dict.fromkeys(notes):
        warnings.warn(f"{source_label(source)}: {note}", JaxfiWarning, stacklevel=4)


def _load(source: Source, options: Options, notes: list[str]) -> Table:
    content, kind = read_source(source), "text"
    if isinstance(content, bytes):
        content, options = unpacked(content, options)
        if (kind := format_of(content)) == "workbook":
            grid, day_zero = read_workbook(content, options)
            return replace(find_table(grid, options, notes), day_zero=day_zero)
        if kind != "text":
            return read_frame(content, kind)
    content = as_utf8(content, options.encoding, notes)
    grid = split_text(content, options)
    del content
    return find_table(grid, options, notes)


def _wide(found: Columns, chosen: list[int]) -> pd.DataFrame:
    rows = _rows(found, chosen, lambda: np.arange(len(found.table.lines), dtype=np.int32))
    station = found.table.station
    # Gaps are normal at a station, so they get no warning.
    index, values = arrange_wide(rows, _timing(found), [] if station else found.notes)
    index = index.rename(found.axis.name if found.axis else None)
    frame = pd.DataFrame(values, index, [found.table.names[column] for column in chosen], copy=False)
    frame.attrs = {"offsets": [], **station.attrs} if station else {}
    return frame


def _long(found: Columns, id_at: int, chosen: list[int]) -> dict[str, tuple[pd.Index, np.ndarray]]:
    encoded = found.table.columns[id_at].text.combine_chunks().dictionary_encode()
    ids, names = encoded.indices.to_numpy(), encoded.dictionary.to_pylist()
    if "" in names:
        place = found.table.place(int((ids == names.index("")).argmax()), id_at)
        raise InputError(f"{place}: the series has no name. Fill it in on every row.")
    rows = _rows(found, chosen, lambda: pd.Series(ids).groupby(ids).cumcount().to_numpy())
    return arrange_long(ids, names, rows, _timing(found), found.notes)


def _stacked(series: dict[str, tuple[pd.Index, np.ndarray]]) -> pd.DataFrame:
    indexes, values = zip(*series.values(), strict=True)
    names = np.repeat(np.array(list(series), object), [len(index) for index in indexes])
    times = indexes[0].append(list(indexes[1:]))
    return pd.DataFrame({"unique_id": names, "ds": times, "y": np.concatenate(values)[:, 0]})


def _timing(found: Columns) -> Timing:
    return Timing(found.options.freq, found.options.timezone, bool(found.axis and found.axis.is_utc))


def _rows(found: Columns, chosen: list[int], row_numbers: Callable[[], np.ndarray]) -> Rows:
    columns = [found.values(column) for column in chosen]
    values = np.array(columns).T if len(columns) > 1 else columns[0][:, None]
    if found.axis is None and found.table.blank_lines:
        found.notes.append(
            f"Skipped {counted(found.table.blank_lines, 'blank line')} among the values. "
            "If a blank line stands for a missing value, write NA on it."
        )
    return Rows(found.axis.times if found.axis else row_numbers(), values, found.table.lines)
