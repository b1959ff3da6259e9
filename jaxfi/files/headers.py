"""Find the names of the columns among the lines above the data."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from jaxfi.calendar.numbers import interpret_numbers, is_monotonic
from jaxfi.calendar.spellings import DOTTED_MONTH, are_dotted_months, looks_like_date
from jaxfi.files.cells.kinds import Kind, count_digits, is_value, kind_of
from jaxfi.files.cells.missing import is_missing
from jaxfi.files.column_names import role_of
from jaxfi.files.options import Options
from jaxfi.files.shape import Shape
from jaxfi.files.table import Cell, Row, Sheet

# 1981, or as databases and R name a column for it: 1981 [YR1981], Y1981, X1981. Or marked: 1981E, 1981*, 1981 1).
_YEAR = re.compile(r"(?:YR|[XYF])?([12]\d{3})(?: \[YR\d+\]| ?[AEFPefp*]| \d\))?")
_NUMERIC_DATE = re.compile(r"X?([12]\d{3}(?:\.\d{1,6}|\d\d|\d{4}))", re.ASCII)
_LEGEND = re.compile(r"\S+\s+[=:]\s+\S")
_SEARCHED = 200


def time_labels(names: Sequence[Cell], options: Options) -> dict[int, str]:
    """The names that are times, by position, if time runs across most of the columns."""
    texts = dict(enumerate(map(str, names)))
    years = {at: year[1] for at, text in texts.items() if (year := _YEAR.fullmatch(text))}
    dates = {at: text for at, text in texts.items() if looks_like_date(text, options.date_format)}
    numbers = {at: found[1] for at, text in texts.items() if (found := _NUMERIC_DATE.fullmatch(text))}
    values = np.array(list(numbers.values()), float)
    if len(values) > 2 and is_monotonic(values) and interpret_numbers(values, "", None, []).dtype.kind == "M":
        dates |= numbers
    dotted = {at: text for at, text in texts.items() if DOTTED_MONTH.fullmatch(text)}
    if len(dotted) > len(texts) / 2 and are_dotted_months(list(dotted.values())):
        dates |= {at: text.replace(".", "-") for at, text in dotted.items()}
    steps = np.diff([int(year) for year in years.values()])
    if not dates and not (len(steps) and np.mean(steps == steps[0]) >= 0.6 and 0 < abs(steps[0]) <= 10):
        return {}
    labels = dict(sorted((years | dates).items()))
    after_first = sum(text != "" for at, text in texts.items() if at >= min(labels))
    return labels if len(labels) >= 3 and 2 * len(labels) > after_first else {}


def header_of_times(rows: list[Row], options: Options) -> Row | None:
    """The first wide row, if it holds times with numbers beneath, which would else be taken for data."""
    for at, (row, below) in enumerate(pairwise(rows[:_SEARCHED])):
        if sum(is_value(cell, options) for cell in row.cells[:_SEARCHED]) >= 3:
            labels = time_labels(row.cells, options)
            others = [cell for at, cell in enumerate(row.cells) if at not in labels]
            has_data = any(is_value(cell, options) for cell in others) or time_labels(below.cells, options)
            names = {line.at(label) for line in rows[max(at - 1, 0) : at] for label in labels} - {""}
            return row if len(names) < len(labels) and not has_data else None
    return None


def is_numeric_header(rows: list[Row], shape: Shape) -> bool:
    """Columns that are named by numbers, as pandas writes them: `0,1,2` or `,2019,2020`."""
    names = [str(cell) for cell in rows[0].cells]
    if len(rows) < 2 or len(names) < 2 or shape.dated:
        return False
    if names[0] == "" and all(name.isdigit() for name in names[1:]):
        return all(row.at(0) != "" for row in rows[1:])
    counting = names == [str(position) for position in range(len(names))]
    return counting and not all(str(row.at(0)).isdigit() for row in rows)


def _best_header(candidates: Sequence[Row], shape: Shape) -> Row | None:
    """The row that names the time and every column; else that which names most, with the nearest that is no unit."""
    others = [at for at in range(shape.width) if at != shape.key] or [shape.key]

    def could_be(row: Row) -> bool:
        damaged_data = count_digits(row.at(shape.key)) and Kind.NUMBER in shape.number_kinds(row)
        names_any = any(not is_missing(row.at(at), shape.options) for at in others)
        return names_any and len(row.cells) > shape.key and not damaged_data

    def merit(row: Row) -> tuple[int, ...]:
        names = [str(row.at(at)) for at in others if not is_missing(row.at(at), shape.options)]
        is_whole = len(names) == len(others) and role_of(row.at(shape.key)) not in (None, "row")
        names_time = any(role_of(cell) for cell in row.cells)
        is_title = str(row.at(shape.key)).casefold().rstrip(":") == "title"
        is_name = not all(name[0] in "([" or kind_of(name, shape.options) is Kind.DATE for name in names)
        return (
            not _LEGEND.match(row.text),
            is_whole,
            len(set(names)),
            names_time,
            is_title,
            is_name,
            not count_digits(row.at(shape.key)),
            row.line,
        )

    return max(filter(could_be, candidates[-_SEARCHED:]), key=merit, default=None)


def header_above(grid: Sheet, above: Sequence[Row], first: Row, shape: Shape) -> Row | None:
    """A commented line just above the `first` row is the header, unless a plain line is as much like one."""
    commented = [
        Row(row.line, tuple(str(cell).removesuffix(",") for cell in row.cells))
        for row in grid.comments
        if first.line - 3 <= row.line < first.line and len(row.cells) == shape.width > 1
    ]
    plain, other = _best_header(above, shape), _best_header(commented, shape)
    if plain and other and other.line > plain.line:
        return other if _LEGEND.match(plain.text) or len(plain.cells) != shape.width else plain
    return plain or other


def stacked_names(header: Row, above: list[Row], shape: Shape) -> list[Cell]:
    """Names that repeat, or are blank, are told apart by the line over or under them."""
    counts = Counter(header.cells)
    unclear = [at for at in shape.numeric if at > 0 and (counts[header.at(at)] > 1 or header.at(at) == "")]
    # The first column under a merged cell has a name, but needs the other line too.
    unclear += [
        at - 1
        for at in unclear
        if header.at(at) == "" and at > 1 and at - 1 not in unclear and header.at(at - 1) != ""
    ]
    above = [
        row for row in above if Kind.NUMBER not in shape.number_kinds(row) or not count_digits(row.at(0))
    ]
    for other in (row for row in above if abs(row.line - header.line) == 1 and unclear):
        upper, lower = sorted((header, other))
        names, group = [header.at(at) for at in range(max(shape.width, len(header.cells)))], ""
        for at in range(1, shape.width):
            group = str(upper.at(at)) or group  # A merged cell has its text on the left.
            if at in unclear:
                names[at] = f"{group} {lower.at(at)}".strip()
        if len({names[at] for at in unclear}) == len(unclear) > 1:
            return names
    return list(header.cells)
