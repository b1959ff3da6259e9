"""Split lines of text into cells: find the separator, and set comments aside."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from jaxfi import limits
from jaxfi.errors import InputError
from jaxfi.files.cells.kinds import Kind, count_digits, kind_of
from jaxfi.files.cells.numerals import looks_like_number
from jaxfi.files.options import Options
from jaxfi.files.table import Grid, Row, spread
from jaxfi.messages import NONE

_SEPARATORS = ("\t", ";", ",", "|", " ")  # in order of preference
_PADDING = " \t\n\0\xa0\u200b\u202f\u3000"
# A line that starts with #N/A, #DIV/0! or the like is data.
_COMMENT = re.compile(
    r"\s*(?:#(?!N/?A\b|NV\b|NAME\?|[A-Z/0]+!|#{3,}\s*(?:[,;\t]|$))|//|```\w*)", re.IGNORECASE
)
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
# Quoted text, a leading date such as 3 Jan 2020, or a run without spaces.
_WORD = re.compile(r'"([^"]*)"|(^ *(?:\d\d? )?[A-Za-z]{3,9} (?:\d\d?, )?[12]\d{3}(?= )|[^ \t]+)')
_PHRASE = re.compile(r"[^ ]+(?: [^ ]+)*")

_Line = tuple[int, str]


def split_lines(lines: list[str], options: Options) -> Grid:
    body: list[_Line] = []
    comments: list[_Line] = []
    for number, line in enumerate(lines, start=1):
        if marker := _COMMENT.match(line):
            # Blanked, not removed, so that names stay above their columns.
            comments.append((number, " " * marker.end() + line[marker.end() :]))
        elif line.strip(_PADDING):
            body.append((number, line))
    separator = options.separator
    if body and (declared := _DECLARED_SEPARATOR.fullmatch(body[0][1].rstrip(" "))):
        separator, body = separator or declared[1], body[1:]
    sample = [line for _, line in spread(body, 100) if re.search(r"\d", line)]
    separator = separator or _find_separator(sample, body, options)
    if separator != NONE:
        limits.check_shape(
            len(body), max((line.count(separator) for line in sample if separator != " "), default=0)
        )
    if separator == " ":
        return _split_at_spaces(body, comments, sample, options)
    rows = [row for row in _records(body, separator, options) if any(row.cells)]
    return Grid(rows, [Row(number, _split(line, separator)) for number, line in comments], separator)


def _split(line: str, separator: str) -> tuple[str, ...]:
    if separator == " ":
        words = _WORD.findall(line)
        limits.check_shape(1, len(words))
        return tuple(quoted.strip() or bare.strip() for quoted, bare in words)
    if separator == NONE:
        # Two quotes are how a lone empty cell is written, as against a blank line.
        return (line.strip(_PADDING).strip('"').strip(_PADDING) or "NA",)
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = [line]
    return tuple(cell.strip(_PADDING) for cell in cells)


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
            yield Row(body[start][0], tuple([cell.strip(_PADDING) for cell in cells]))
            start = reader.line_num
    except csv.Error as error:
        raise InputError(
            f"Line {body[start][0]} has a quotation mark that is not closed, or a cell of enormous length. "
            "Correct the line."
        ) from error


def _swallowed_rows(cells: list[str], separator: str, options: Options) -> bool:
    """Whether a cell that runs over several lines holds rows of data, and not just a long text."""
    lines = (line for cell in cells for line in cell.split("\n")[1:] if separator in line)
    return any(_is_value(part.strip(), options) for line in lines for part in line.split(separator))


def _is_value(cell: str, options: Options) -> bool:
    return kind_of(cell, options) in (Kind.NUMBER, Kind.DATE)


def _find_separator(sample: list[str], body: list[_Line], options: Options) -> str:
    """The separator that leaves the fewest digits outside of numbers and dates."""
    # A very wide table shows its separator as well in the start of each line.
    sample = [line[:500] for line in sample]

    def stray_digits(separator: str) -> int:
        cells = (cell for line in sample for cell in _split(line, separator))
        return sum(count_digits(cell) for cell in cells if kind_of(cell, options) is Kind.TEXT)

    def splits_most(separator: str) -> bool:
        return 2 * sum(len(_split(line, separator)) > 1 for line in sample) > len(sample)

    best = min([*filter(splits_most, _SEPARATORS), NONE], key=stray_digits)
    return NONE if best in (",", " ") and _is_one_column(body, best, options) else best


def _is_one_column(body: list[_Line], separator: str, options: Options) -> bool:
    """Whether lines such as 12,5 or 1 234 hold one number each, and not two."""
    lines = [line.strip(_PADDING) for _, line in body[:1000]]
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


def _split_at_spaces(
    body: list[_Line], comments: list[_Line], sample: Sequence[str], options: Options
) -> Grid:
    widths = Counter(len(_split(line, " ")) for line in sample)
    width = max(widths, key=widths.__getitem__, default=1)
    limits.check_shape(len(body), width)
    model = next((line for line in sample if len(_split(line, " ")) == width), "")

    def split(number: int, line: str) -> Row:
        cells = _split(line, " ")
        if len(cells) == width:
            return Row(number, cells)
        words = sum(kind_of(cell, options) is Kind.TEXT for cell in cells)
        # R quotes its names and leaves out the one above the row names.
        if words == len(cells) == width - 1 and line.startswith('"'):
            return Row(number, ("", *cells))
        return Row(number, _align(line, model) if 2 * words > len(cells) else cells)

    return Grid([split(*line) for line in body], [split(*line) for line in comments], " ")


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
