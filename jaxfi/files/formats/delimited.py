"""Split lines of text into cells: find the separator, and set comments aside."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import pyarrow as pa

from jaxfi import limits
from jaxfi.calendar.spellings import MONTHS
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, count_digits, is_value, kind_of
from jaxfi.files.cells.numerals import looks_like_number
from jaxfi.files.formats.blocks import PADDING, Form, split_runs
from jaxfi.files.options import Options
from jaxfi.files.table import DataRun, Row, Sheet, spread
from jaxfi.messages import NONE

_SEPARATORS = ("\t", ";", ",", "|", " ")  # in order of preference
_SHORT = 2**13  # bytes, up to which every line gets a close look
# A line that starts with #N/A, #DIV/0! or the like is data.
_COMMENT = re.compile(
    r"\s*(?:#(?!N/?A\b|NV\b|NAME\?|[A-Z/0]+!|#{3,}\s*(?:[,;\t]|$))|//|```\w*)", re.IGNORECASE
)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
# Quoted text, a leading date such as 3 Jan 2020, or a run without spaces.
_WORD = re.compile(rf'"([^"]*)"|(^ *(?:\d\d? )?(?i:{"|".join(MONTHS)}) (?:\d\d?, )?[12]\d{{3}}(?= )|[^ \t]+)')
_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")

_Line = tuple[int, str]


def split_text(text: bytes, options: Options) -> Sheet:
    top = text[: text.find(b"\n", _SHORT) + 1 or None].decode()
    # One line that starts with % is more likely a name, such as "% change".
    marker = (
        _COMMENT
        if len(re.findall(r"(?m)^%", top)) < 2
        else re.compile(_COMMENT.pattern + "|%+", re.IGNORECASE)
    )
    head, comments = _lines(1, top, marker)
    separator, skipped = options.separator, 0
    if head and (declared := _DECLARED_SEPARATOR.fullmatch(head[0][1].rstrip(" "))):
        separator, skipped, head = separator or declared[1], head[0][0], head[1:]
    is_short = len(text) <= _SHORT
    spread_lines = spread(head, 100) if is_short else _lines(1, _some_lines(text, 40), marker)[0]
    sample = [line for _, line in spread_lines if re.search(r"\d", line)]
    if len(sample) < 3 and not is_short:  # A spreadsheet may follow a short table with a million empty rows.
        sample = list(spread([line for _, line in head if re.search(r"\d", line)], 40))
    separator = separator or _find_separator(sample, head, options)
    form = _form_of(sample, separator, options)
    body, blocks, shown = head, [], []
    if not is_short:
        body, comments = [], []
        for first, run, block in split_runs(text, form):
            limits.check_shape(int(block.lines[-1]) if block else first + run.count(b"\n") - 1, form.width)
            if block:
                blocks.append(block)
                shown += _some_rows(block, 2 + 60 * len(run) // len(text))
            else:
                lines, remarks = _lines(first, run.decode(), marker)
                body += [line for line in lines if line[0] != skipped]
                comments += remarks
    limits.check_shape(len(body), form.width)
    if separator == " ":
        rows, remarked = (_split_at_spaces(lines, form.width, sample, options) for lines in (body, comments))
    else:
        rows = [row for row in _records(body, separator, options) if any(row.cells)]
        remarked = [Row(number, _split(line, separator)) for number, line in comments]
    return Sheet(sorted(rows + shown), remarked, separator, blocks)


def _lines(first: int, text: str, comment: re.Pattern[str]) -> tuple[list[_Line], list[_Line]]:
    """The numbered lines that are not blank: the body, and the comments."""
    body: list[_Line] = []
    comments: list[_Line] = []
    for number, line in enumerate(text.split("\n"), start=first):
        if line and (marker := comment.match(line)):
            # Blanked, not removed, so that names stay above their columns.
            comments.append((number, " " * marker.end() + line[marker.end() :]))
        elif line.strip(PADDING):
            body.append((number, line))
    return body, comments


def _some_lines(text: bytes, count: int) -> str:
    starts = {text.rfind(b"\n", 0, at) + 1: None for at in spread(range(len(text)), count)}
    return b"\n".join(text[start : text.find(b"\n", start)] for start in starts).decode()


def _some_rows(block: DataRun, count: int) -> list[Row]:
    chosen = sorted({*spread(range(len(block.lines)), count), len(block.lines) - 1})
    indices = pa.array(chosen)
    cells = zip(*(column.take(indices).to_pylist() for column in block.columns), strict=True)
    return [Row(int(block.lines[at]), row) for at, row in zip(chosen, cells, strict=True)]


def _form_of(sample: list[str], separator: str, options: Options) -> Form:
    rows = [_split(line, separator) for line in sample]
    widths = Counter(map(len, rows))
    width = max(widths, key=widths.__getitem__, default=1)
    limits.check_shape(1, width)
    rows = [cells for cells in rows if len(cells) == width]
    key = max(range(min(width, 10)), key=lambda at: sum(is_value(cells[at], options) for cells in rows))
    return Form(separator, width, key, lambda cell: kind_of(cell, options) is not Kind.TEXT)


def _split(line: str, separator: str) -> tuple[str, ...]:
    if separator == " ":
        words = _WORD.findall(line)
        limits.check_shape(1, len(words))
        return tuple(quoted.strip() or bare.strip() for quoted, bare in words)
    if separator == NONE:
        # Two quotes are how a lone empty cell is written, as against a blank line.
        return (line.strip(PADDING).strip('"').strip(PADDING) or "NA",)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return tuple(cell.strip(PADDING) for cell in cells)


def _records(body: list[_Line], separator: str, options: Options) -> Iterator[Row]:
    if separator == NONE:
        yield from (Row(number, _split(line, NONE)) for number, line in body)
        return
    reader = csv.reader((line + "\n" for _, line in body), delimiter=separator, skipinitialspace=True)
    start = 0
    try:
        for cells in reader:
            if reader.line_num > start + 1 and _swallowed_rows(cells, separator, options):
                raise csv.Error
            yield Row(body[start][0], tuple([cell.strip(PADDING) for cell in cells]))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {body[start][0]} has a quotation mark that is not closed, or a cell of enormous length. "
            "Correct the line."
        ) from error


def _swallowed_rows(cells: list[str], separator: str, options: Options) -> bool:
    """Whether a cell that runs over several lines holds rows of data, and not just a long text."""
    lines = (line for cell in cells for line in cell.split("\n")[1:] if separator in line)
    return any(is_value(part.strip(), options) for line in lines for part in line.split(separator))


def _find_separator(sample: list[str], body: list[_Line], options: Options) -> str:
    """The separator that leaves the fewest digits outside of numbers and dates."""
    # A very wide table shows its separator as well in the start of each line.
    sample = [line[:500] for line in sample]

    def stray_digits(separator: str) -> int:
        cells = (cell for line in sample for cell in _split(line, separator))
        return sum(count_digits(cell) for cell in cells if kind_of(cell, options) is Kind.TEXT)

    def splits_most(separator: str) -> bool:
        return 2 * sum(len(_split(line, separator)) > 1 for line in sample) > len(sample)

    candidates = [mark for mark in _SEPARATORS if any(mark in line for line in sample) and splits_most(mark)]
    best = min([*candidates, NONE], key=stray_digits) if candidates else NONE
    return NONE if best in (",", " ") and _is_one_column(body, best, options) else best


def _is_one_column(body: list[_Line], separator: str, options: Options) -> bool:
    """Whether lines such as 12,5 or 1 234 hold one number each, and not two."""
    lines = [line.strip(PADDING) for _, line in body]
    if sum(map(looks_like_number, lines[-20:])) < len(lines[-20:]) // 2 - 1 and len(lines) > 100:
        return False
    numbers = [line for line in lines if looks_like_number(line)]
    if len(numbers) < 0.9 * sum(map(bool, map(count_digits, lines))) - 1 or not numbers:
        return False
    parts = [line.split(separator) for line in numbers]
    above = lines[: lines.index(numbers[0])]
    if above and len(_split(above[-1], separator)) > 1:
        return False
    if separator == options.decimal or len({len(part) for part in parts}) > 1:
        return True
    leads = [int(part[0]) for part in parts if part[0].isdecimal()]
    counts_up = len(leads) > 2 and all(before < after for before, after in pairwise(leads))
    return bool(above) and not counts_up


def _split_at_spaces(lines: list[_Line], width: int, sample: Sequence[str], options: Options) -> list[Row]:
    model = next((line for line in sample if len(_split(line, " ")) == width), "")

    def split(number: int, line: str) -> Row:
        cells = _split(line, " ")
        if len(cells) == width:
            return Row(number, cells)
        words = sum(kind_of(cell, options) is Kind.TEXT for cell in cells)
        # R quotes its names and leaves out the one above the row names. Tables of months leave out "year".
        if words == len(cells) == width - 1 and (
            line.startswith('"') or (words == 12 and cells[0].casefold() in MONTHS)
        ):
            return Row(number, ("", *cells))
        return Row(number, _align(line, model) if 2 * words > len(cells) else cells)

    return [split(*line) for line in lines]


def _align(line: str, model: str) -> tuple[str, ...]:
    """Put each phrase of a heading above the nearest cell of a line of data. Prose stays one cell."""
    phrases = list(_PHRASE.finditer(line.expandtabs()))
    centres = [sum(word.span()) for word in _WORD.finditer(model.expandtabs())]
    if not 1 < len(phrases) <= len(centres) <= 1000:
        return (line.strip(),)
    cells = [""] * len(centres)
    for phrase in phrases:
        distances = [abs(centre - sum(phrase.span())) for centre in centres]
        cells[distances.index(min(distances))] += " " + phrase[0]
    return tuple(cell.strip() for cell in cells)
