"""Rearrange tables whose time does not simply run down the rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from jaxfi.calendar.spellings import DOTTED_MONTH, MONTHS, are_dotted_months, split_years
from jaxfi.files.cells.kinds import Kind, kind_of_column
from jaxfi.files.column_names import find_column, hinted_role, is_named, role_of
from jaxfi.files.headers import time_labels
from jaxfi.files.options import Options, Selector
from jaxfi.files.table import Column, Table, distinct_names
from jaxfi.messages import NONE, listing, option, quoted
from jaxfi.texts import matching


def with_time_down(
    table: Table,
    options: Options,
    wanted: Sequence[Selector],
    id_column: Selector | None,
    alone: bool,
    notes: list[str],
) -> tuple[Table, Selector | None]:
    """The table, and what now names its column of series names. `alone` says that one series is `wanted`."""
    if options.date_column == NONE:
        return table, id_column
    first = table.columns[0]
    if (
        not first.is_all_stored
        and DOTTED_MONTH.fullmatch(first[0])
        and are_dotted_months(first.text.to_pylist())
    ):
        table = replace(
            table, columns=[Column([pc.replace_substring(first.text, ".", "-")]), *table.columns[1:]]
        )
    labels = time_labels(table.names, options) if options.date_column is None else {}
    labels = {} if labels and _has_time_down(table, labels, options) else labels
    if not labels and options.date_column is None and (labels := _numbered_steps(table, wanted, options)):
        notes.append(
            "Each row was read as a series, since the columns are only numbered. "
            f"If the columns are the series, give {option('date_column', NONE)}."
        )
        table = replace(table, names=[*table.names[: min(labels)], *labels.values()])
    if labels:
        if any(name in labels.values() for name in map(str, wanted)):
            notes.append(
                "Time runs across the columns, so a column is no series. Choose a row by its name instead."
            )
            return table, id_column
        if id_column is not None:
            return _unfolded(table, {"date": labels}, [find_column(table, id_column, "id_column")]), 1
        if left_out := [
            name
            for at, name in enumerate(table.names)
            if at > min(labels) and at not in labels and at not in table.unnamed
        ]:
            notes.append(
                f"Time runs across the columns. Those that name no time were left out: {listing(left_out)}."
            )
        table = _transposed(table, labels)
    years = (at for at in range(len(table.names)) if _holds_years(table, at))
    year = min(years, key=lambda at: role_of(table.names[at]) != "year", default=None)
    parts = (
        {}
        if year is None or options.date_format
        else _parts_of_years(table, year, alone and not wanted, notes)
    )
    if year is None or not parts:
        return table, id_column
    (positions,) = parts.values()
    if chosen := [find_column(table, name, "column") for name in wanted if is_named(table, name)]:
        if len(chosen) == 1 and chosen[0] in positions:
            notes.append(
                f"Column {table.names[chosen[0]]!r} has one value a year. For the whole series, choose no column."
            )
        return table, id_column
    kept = [year] if id_column is None else [find_column(table, id_column, "id_column"), year]
    table = _unfolded(table, parts, kept)
    table.names[len(kept) - 1] = "year"
    return table, None if id_column is None else 1


def _has_time_down(table: Table, labels: dict[int, str], options: Options) -> bool:
    """Then the names are those of series, such as vintages, maturities or the years of a daily table."""
    leading = range(min(labels))
    kinds = [kind_of_column(table.columns[at], options) for at in leading]
    roles = [role_of(table.names[at]) or hinted_role(table.names[at]) for at in leading]
    if Kind.DATE in kinds or any(
        kind is Kind.NUMBER and role not in (None, "row") for kind, role in zip(kinds, roles, strict=True)
    ):
        return True
    # Rows without names, under years: pandas writes a frame of yearly series so.
    return (
        Kind.TEXT not in kinds
        and "row" not in roles
        and len(table.lines) > len(labels)
        and labels[min(labels)].isdigit()
    )


def _numbered_steps(table: Table, wanted: Sequence[Selector], options: Options) -> dict[int, str]:
    """Each value column's time step, if each row is a series with its values under V2, V3 and so on."""
    found = [re.fullmatch(r"(\D*)(\d{1,9})", name) for name in table.names]
    numbered = [(match[1], int(match[2]) - at) if match else None for at, match in enumerate(found)]
    first = max(numbered.index(numbered[-1]), 1)
    if numbered[-1] is None or len(numbered) - first < 6 or len(set(numbered[first:])) > 1:
        return {}
    names, kinds = (
        table.columns[0],
        [kind_of_column(column, options) for column in table.columns[: first + 1]],
    )
    is_by_row = (
        (numbered[0] == numbered[-1] or len(table.names) > len(table.lines))
        and all(role_of(name) in (None, "row") for name in table.names[:first])
        and (kinds[0] is Kind.TEXT or table.names[0].casefold() == "id")
        and Kind.DATE not in kinds
        and kinds[-1] is Kind.NUMBER
        and len(names.text.unique()) == len(table.lines)
        and names[0].casefold() not in MONTHS
        and not any(is_named(table, name) and str(name) not in names.text.to_pylist() for name in wanted)
    )
    return {at: str(at - first) for at in range(first, len(numbered))} if is_by_row else {}


def _transposed(table: Table, labels: dict[int, str]) -> Table:
    count, times = len(table.lines), list(labels)
    # Words name a series better than an id or a latitude does.
    texts = [table.columns[at].text for at in range(min(labels))]
    texts = [text for text in texts if not matching(text, r"[-\d.]*").all()] or texts
    unique = [text.to_pylist() for text in texts if len(text.unique()) == count]
    varying = [text.to_pylist() for text in texts if len(pc.unique(text)) > 1]
    names = (
        unique[0]
        if unique
        else [" ".join(words).strip() for words in zip(*varying, strict=True)] or [""] * count
    )
    cells = Column.joined([table.columns[at] for at in times]).take(
        np.arange(count * len(times)).reshape(-1, count).T.ravel()
    )
    size = len(times)
    series = [
        Column(
            [cells.text.slice(start, size)],
            None if cells.stored is None else cells.stored[start : start + size],
        )
        for start in range(0, count * size, size)
    ]
    return replace(
        table,
        names=distinct_names(
            [
                "t" if labels[times[0]] == "0" else "date",
                *(name or f"row_{row + 1}" for row, name in enumerate(names)),
            ]
        ),
        aliases=["date", *unique[1]] if len(unique) > 1 else (),
        columns=[Column.of(list(labels.values())), *series],
        lines=np.full(size, max(table.lines[0] - 1, 1)),
        unnamed=set(),
        origin=lambda row, column: (
            table.place(column - 1, times[row]) if column else f"Column {quoted(table.names[times[row]])}"
        ),
    )


def _holds_years(table: Table, column: int) -> bool:
    is_named_so = role_of(table.names[column]) == "year"
    if not (
        is_named_so or hinted_role(table.names[column]) == "year" or (column == 0 and len(table.names) > 4)
    ):
        return False
    year = r"\d{3,4}(\*|\.0+)?" if is_named_so else r"[12]\d{3}"
    sample = table.columns[column].sample(20)
    return all(re.fullmatch(year, cell) for cell in sample) or split_years(np.array(sample)) is not None


def _parts_of_years(table: Table, year: int, may_guess: bool, notes: list[str]) -> dict[str, dict[int, str]]:
    """The columns of the twelve months or the four quarters, each with its number."""
    words = {at: name.casefold().rstrip(".") for at, name in enumerate(table.names) if at != year}
    months = {at: MONTHS[word] for at, word in words.items() if word in MONTHS}
    numbered = {at: int(word.lstrip("m")) for at, word in words.items() if re.fullmatch(r"m?\d{1,4}", word)}
    quarters = {at: int(word[-1]) for at, word in words.items() if re.fullmatch(r"q(tr|uarter)? ?\d", word)}
    if may_guess and year == 0 and len(words) in (12, 13) and set(words) <= table.unnamed:
        months = {year + month: month for month in range(1, 13)}
        notes.append(
            "The twelve columns after the years were read as months. If they are not, choose a column."
        )
    if any(re.fullmatch(r"(jan|q1)\w*[_.]\d+", word) for word in words.values()):  # There is a second set.
        return {}
    for part, found, count in (("month", months, 12), ("month", numbered, 12), ("quarter", quarters, 4)):
        if list(range(1, count + 1)) in (list(found.values()), list(found.values())[::-1]):
            return {part: {at: str(found[at]) for at in sorted(found, key=found.__getitem__)}}
    if len(months) == 12 and (np.diff(list(months.values())) % 12 == 1).all():  # Water years and the like.
        return {"month": {at: str(month) for at, month in months.items()}}
    return {}


def _unfolded(table: Table, parts: dict[str, dict[int, str]], kept: list[int]) -> Table:
    """One row for each cell of the columns in `parts`: the `kept` columns, the cell's label, and the cell."""
    ((name, labels),) = parts.items()
    positions, count = list(labels), len(table.lines)
    rows, steps = np.divmod(np.arange(count * len(labels)), len(labels))
    cells = Column.joined([table.columns[at] for at in positions]).take(steps * count + rows)
    return replace(
        table,
        names=distinct_names([*(table.names[at] for at in kept), name, "value"]),
        aliases=(),
        columns=[
            *(table.columns[at].take(rows) for at in kept),
            Column.of(list(labels.values())).take(steps),
            cells,
        ],
        lines=table.lines[rows],
        unnamed=set(),
        origin=lambda row, column: table.place(
            rows[row], kept[column] if column < len(kept) else positions[steps[row]]
        ),
    )
