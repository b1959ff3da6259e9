"""Titled tables with notes, as text, HTML or LaTeX. What users named stays text in each."""

import dataclasses
import html
import itertools
import re
import textwrap

from jaxfi.messages import for_console
from jaxfi.report.figures import Rows, in_one_format

_WIDTH = 78
_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # After a row's end they would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\`{}",
}


@dataclasses.dataclass(frozen=True)
class Summary:
    """Print it, or let a notebook show it."""

    title: str
    facts: list[tuple[str, str]]
    tables: list[Rows]
    """Each has a header row, and a label first in every row."""
    notes: list[str]
    caption: tuple[str, ...] = ()
    """What a reader of the tables needs to be told. The `notes` also advise whoever fitted the model."""

    def as_text(self) -> str:
        """For a terminal."""
        tables = [_aligned(rows) for rows in self.tables]
        width = max(len(line) for table in tables for line in table)
        pairs = [
            [f"{label + ':':<14}{_printable(value)}" * bool(label) for label, value in pair]
            for pair in self._facts_in_pairs()
        ]
        indent = max([width // 2 + 4, *(len(left) + 3 for left, _ in pairs)])
        facts = [f"{left:<{indent}}{right}".rstrip() for left, right in pairs]
        lines = [_printable(self.title), "=" * width, *facts]
        for table in tables:
            lines += ["-" * width] * (len(lines) > 2) + table
        lines.append("=" * width)
        lines += [
            textwrap.fill(_printable(note), width, initial_indent="* ", subsequent_indent="  ")
            for note in self.notes
        ]
        return "\n".join(lines)

    def as_html(self) -> str:
        """For a web page or a notebook."""

        def row(cells: list[str], tag: str) -> str:
            rest = "".join(f"<{tag}>{html.escape(cell)}</{tag}>" for cell in cells[1:])
            return f'<tr><th style="text-align:left">{html.escape(cells[0])}</th>{rest}</tr>'

        facts = "".join(row(list(fact), "td") for fact in self.facts)
        tables = [
            row(rows[0], "th") + "".join(row(cells, "td") for cells in rows[1:]) for rows in self.tables
        ]
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        body = "".join(f"<table>{table}</table>" for table in (facts, *tables) if table)
        return f"<div><p><b>{html.escape(self.title)}</b></p>{body}<ul>{notes}</ul></div>"

    def as_latex(self) -> str:
        """Tables for a paper, which need no package. A column has one number format, and advice is left out."""

        def tabular(rows: Rows, header: bool) -> str:
            lines = [" & ".join(map(_latex, cells)) + r" \\" for cells in rows]
            lines[header:header] = [r"\hline"] * header
            columns = "l" + "r" * (len(rows[0]) - 1) if header else "llll"
            return "\n".join(
                [rf"\begin{{tabular}}{{{columns}}}", r"\hline", *lines, r"\hline", r"\end{tabular}"]
            )

        facts = [[*left, *right] for left, right in self._facts_in_pairs()]
        blocks = [rf"\textbf{{{_latex(self.title)}}}", *[tabular(facts, False)] * bool(facts)]
        body = "\n\n\\medskip\n".join(
            [*blocks, *(tabular(in_one_format(rows), True) for rows in self.tables)]
        )
        notes = "".join(f"\n{{\\footnotesize {_latex(note)}\\par}}" for note in self.caption)
        return f"\\begin{{center}}\n{body}\n\\end{{center}}{notes}\n"

    def _facts_in_pairs(self) -> list[tuple[tuple[str, str], tuple[str, str]]]:
        half = -(-len(self.facts) // 2)
        return list(itertools.zip_longest(self.facts[:half], self.facts[half:], fillvalue=("", "")))

    def __repr__(self) -> str:
        return for_console(self.as_text())

    _repr_html_ = as_html


def _printable(text: str) -> str:
    """A name must not be able to move a terminal's cursor."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def _latex(text: str) -> str:
    if found := re.fullmatch(r"(\(?)(-?\d\.\d+)e([-+]\d+)(\)?)", text):
        return rf"{found[1]}${found[2]}\times10^{{{int(found[3])}}}${found[4]}"
    if re.fullmatch(r"-[\d.]+", text):
        return "$-$" + text[1:]
    return "".join(_LATEX.get(character, character) for character in _printable(text))


def _aligned(rows: Rows) -> list[str]:
    rows = [[_printable(cell) for cell in cells] for cells in rows]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    widths = [max(width + 2, 10) for width in others]
    first = max(first, _WIDTH - sum(widths))
    return [cells[0].ljust(first) + "".join(map(str.rjust, cells[1:], widths)) for cells in rows]
