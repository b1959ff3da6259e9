"""A result as text and as HTML."""

import dataclasses
import html
import math
import textwrap

from jaxfi.data.fit_record import FitRecord
from jaxfi.postestimation.rival_modes import RIVAL_MARGIN, mode_table
from jaxfi.report.doubts import describe_doubts
from jaxfi.report.residual_tests import residual_tests
from jaxfi.report.tables import coefficient_table, criteria_table

Rows = list[list[str]]

_WIDTH = 78
_MOST_FILTER_WORK = 1e10


@dataclasses.dataclass(frozen=True)
class Summary:
    """Print it, or let a notebook show it."""

    title: str
    facts: list[tuple[str, str]]
    tables: list[Rows]
    """Each has a header row, and a label first in every row."""
    notes: list[str]

    def as_text(self) -> str:
        """For a terminal."""
        tables = [_aligned(rows) for rows in self.tables]
        width = max(len(line) for table in tables for line in table)
        half = -(-len(self.facts) // 2)
        sides = [
            [f"{label + ':':<14}{_printable(value)}" for label, value in part]
            for part in (self.facts[:half], self.facts[half:])
        ]
        indent = max(width // 2 + 4, *(len(line) + 3 for line in sides[0]))
        facts = [
            f"{left:<{indent}}{right}".rstrip()
            for left, right in zip(sides[0], [*sides[1], ""], strict=False)
        ]
        lines = [_printable(self.title), "=" * width, *facts]
        for table in tables:
            lines += ["-" * width, *table]
        lines.append("=" * width)
        return "\n".join(
            lines
            + [
                textwrap.fill(_printable(note), width, initial_indent="* ", subsequent_indent="  ")
                for note in self.notes
            ]
        )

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
        body = "".join(f"<table>{table}</table>" for table in (facts, *tables))
        return f"<div><p><b>{html.escape(self.title)}</b></p>{body}<ul>{notes}</ul></div>"

    __str__ = __repr__ = as_text
    _repr_html_ = as_html


def _printable(text: str) -> str:
    """A name must not be able to move a terminal's cursor."""
    return "".join(character if character.isprintable() else repr(character)[1:-1] for character in text)


def _aligned(rows: Rows) -> list[str]:
    rows = [[_printable(cell) for cell in cells] for cells in rows]
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    widths = [max(width + 2, 10) for width in others]
    first = max(first, _WIDTH - sum(widths))
    return [cells[0].ljust(first) + "".join(map(str.rjust, cells[1:], widths)) for cells in rows]


def _number(value: float, decimals: int = 4) -> str:
    if math.isnan(value):
        return "-"
    return f"{value:.{decimals}f}" if value == 0 or 1e-3 <= abs(value) < 1e7 else f"{value:.3e}"


def _probability(value: float) -> str:
    return "-" if math.isnan(value) else f"{value:.3f}"


def summarize(record: FitRecord, alpha: float) -> Summary:
    spec, options, y, fit = record.spec, record.options, record.y, record.fit
    title = spec.describe() + ("" if y.name is None else f" for {y.name}")
    method = options.method + f", taper {options.taper:g}" * bool(options.taper)
    method += f" ({options.d_estimator})" * options.estimator.estimates_d_first
    missing, criteria = int(y.isna().sum()), criteria_table(spec, fit)
    facts = [
        ("Method", method + ", alternating" * (options.scheme != "joint")),
        ("Observations", f"{fit.nobs[0]}" + f" ({missing} missing)" * bool(missing)),
        ("Differences", f"{fit.diff[0]}" + " (auto)" * spec.chooses_diff),
        ("Covariance", options.cov_type),
        ("Converged", "yes" if fit.converged[0] else "NO"),
        ("llf", f"{fit.loglik[0]:.3f}"),
        *((name, f"{criteria[name.lower()][0]:.3f}") for name in ("AIC", "AICc", "BIC", "HQIC")),
    ]
    notes = [f"llf is the {record.scoring.objective}."]
    if record.applied:
        notes.append("The parameters were estimated on other data.")
    tables = [_estimates(record, alpha)]
    if (modes := _rival_modes(record)) is not None:
        tables.append(modes)
    if int(fit.nobs[0]) * int(record.series.panel.missing[0]) ** 2 <= _MOST_FILTER_WORK:
        tables.append(_tests(record))
    else:
        notes.append(
            "With this many gaps the residuals take a while, so their tests are left to diagnostics()."
        )
    return Summary(title, facts, tables, notes + [sentence for sentence, _ in describe_doubts(record)])


def _estimates(record: FitRecord, alpha: float) -> Rows:
    table = coefficient_table(record, alpha)
    rows = [["", "coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]]
    for name, value, se, z, p, low, high in table.itertuples():
        error, score = (
            "fixed" if name in record.spec.fixed else _number(se),
            "-" if math.isnan(z) else f"{z:.2f}",
        )
        rows.append([name, _number(value), error, score, _probability(p), _number(low), _number(high)])
    return rows


def _rival_modes(record: FitRecord) -> Rows | None:
    modes, dynamics, llf = mode_table(record.spec, record.fit), record.spec.dynamics, record.fit.loglik[0]
    logliks, vectors = modes[:, 0], modes[:, 1:]
    close = logliks > llf - RIVAL_MARGIN
    if close.sum() < 2:
        return None
    rows = [["Close modes", "llf", *record.names[dynamics]]]
    for loglik, vector in zip(logliks[close], vectors[close], strict=True):
        label = "reported" if loglik == llf else "rival"
        rows.append([label, f"{loglik:.3f}", *(f"{value:.4f}" for value in vector[dynamics])])
    return rows


def _tests(record: FitRecord) -> Rows:
    nulls = {"Ljung-Box": "no autocorrelation", "Jarque-Bera": "normality", "ARCH LM": "constant variance"}
    rows = [["Residual tests", "statistic", "df", "p-value"]]
    for name, statistic, _, df, p in residual_tests(record.series).itertuples():
        rows.append([f"{name}: {nulls[name]}", _number(statistic, 2), str(df), _probability(p)])
    return rows
