"""Tell the tables of a file apart, where one stands below another."""

from jaxfi.files.cells.kinds import Kind, is_value, kind_of
from jaxfi.files.options import Options
from jaxfi.files.table import Row
from jaxfi.messages import option

_FEWEST_ROWS, _MOST_DETAILS = 3, 10


def one_table(rows: list[Row], options: Options, notes: list[str]) -> list[Row]:
    """The rows of the longest table, with its titles; or of the first, if the user has named its header."""
    starts, headers = [0], [0]
    data: list[Row] = []
    words: list[Row] = []
    seen: dict[tuple, None] = {}
    for at, row in enumerate(rows):
        if not any(is_value(cell, options) for cell in row.cells):
            words.append(row)
            continue
        # Details such as "Rows,4" above a header are no table.
        if len(data) < _FEWEST_ROWS or words:
            if not is_value(row.cells[0], options) and sum(is_value(cell, options) for cell in row.cells) < 2:
                continue
            heads = [line for line in words if _is_heading(line, row, options)]
            is_table = len(data) >= _FEWEST_ROWS and (
                len(data) > _MOST_DETAILS or is_value(data[0].cells[0], options)
            )
            if is_table and _is_new_table(data, words, heads, row, seen, options):
                starts.append(next(before for before in range(at, -1, -1) if rows[before] is words[0]))
                headers.append(heads[-1].line if heads else words[-1].line)
                data = []
            elif not data and len(starts) == 1:
                headers[0] = heads[-1].line if heads else 0
            seen |= dict.fromkeys(line.cells for line in words)
        data.append(row)
        words = []
    if len(starts) == 1:
        return rows
    tables = [rows[start:stop] for start, stop in zip(starts, [*starts[1:], len(rows)], strict=True)]
    sizes = [table[-1].line - header for table, header in zip(tables, headers, strict=True)]
    # Titles and notes count too, so a later table has to be clearly longer.
    chosen = 0 if options.header else next(at for at, size in enumerate(sizes) if 1.5 * size >= max(sizes))
    other = headers[chosen == 0] or (headers[1] if chosen != 1 else 0)
    notes.append(
        f"It holds {len(tables)} tables, and only that on lines {tables[chosen][0].line} to {tables[chosen][-1].line} "
        f"was read. To read another, name the line of its header, as in {option('header', other or 1)}."
    )
    return tables[chosen]


def _is_heading(line: Row, below: Row, options: Options) -> bool:
    named = [at for at, cell in enumerate(line.cells) if kind_of(cell, options) is Kind.TEXT]
    filled = len(below.cells) - below.cells.count("")
    return bool(named) and 2 * len(named) >= filled and (filled == 1 or named[-1] > 0)


def _is_new_table(
    data: list[Row], words: list[Row], heads: list[Row], row: Row, seen: dict[tuple, None], options: Options
) -> bool:
    if not any(kind_of(cell, options) is Kind.TEXT for line in words for cell in line.cells):
        return False
    if heads and heads[-1].cells not in seen:
        is_set_apart = heads[-1].line > data[-1].line + 1
        return is_set_apart or len(row.cells) != len(data[-1].cells)
    # After a note, or the header again, the table goes on unless its time starts again or is of another kind.
    key = next(at for at, cell in enumerate(row.cells) if is_value(cell, options))
    before, after = str(data[-1].at(key)), str(row.at(key))
    if len(row.cells) == 1 or not is_value(before, options):
        return False
    is_recoded = before.isdigit() and after.isdigit() and abs(len(before) - len(after)) > 1
    # The next series of a long table starts again too, but under another name.
    steady = [
        at for at in range(len(row.cells)) if at <= key or data[0].at(at) == data[1].at(at) == data[-1].at(at)
    ]
    starts_again = before != after and all(row.at(at) == data[0].at(at) for at in steady)
    return is_recoded or starts_again or kind_of(before, options) is not kind_of(after, options)
