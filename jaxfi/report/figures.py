"""Numbers as the cells of a table."""

import math
from typing import Self

Rows = list[list[str]]

_MOST_DECIMALS, _LARGEST_PLAIN = 8, 1e10


class Figure(str):
    """A number's text, which keeps the number so that a whole column can be given one format."""

    value: float
    decimals: int

    def __new__(cls, text: str, value: float = math.nan, decimals: int = 4) -> Self:
        figure = super().__new__(cls, text)
        figure.value, figure.decimals = value, decimals
        return figure


def format_number(value: float, decimals: int = 4, parentheses: bool = False) -> str:
    text = f"{value:.{decimals}f}" if value == 0 or 1e-3 <= abs(value) < 1e7 else f"{value:.3e}"
    text = "-" if math.isnan(value) else text
    return Figure(f"({text})" if parentheses else text, value, decimals)


def in_one_format(rows: Rows) -> Rows:
    """Each column with enough decimals to show two digits of its smallest number, or else all with exponents."""
    return [list(cells) for cells in zip(*map(_column_in_one_format, zip(*rows, strict=True)), strict=True)]


def _column_in_one_format(cells: tuple[str, ...]) -> list[str]:
    figures = {
        at: cell for at, cell in enumerate(cells) if isinstance(cell, Figure) and math.isfinite(cell.value)
    }
    sizes = [abs(figure.value) for figure in figures.values() if figure.value] or [1.0]
    decimals = max(
        [1 - math.floor(math.log10(min(sizes))), *(figure.decimals for figure in figures.values())]
    )
    form = f".{decimals}f" if decimals <= _MOST_DECIMALS and max(sizes) < _LARGEST_PLAIN else ".3e"
    texts = list(cells)
    for at, figure in figures.items():
        texts[at] = f"({figure.value:{form}})" if figure[0] == "(" else f"{figure.value:{form}}"
    return texts
