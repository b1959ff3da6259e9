"""A search for breaks as words, tables and a picture."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from jaxfi.breaks.posterior import BreakPosterior
from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.checks import check_share
from jaxfi.data.fit_record import FitRecord
from jaxfi.fitting.auto_diff import VISIBLE_TREND
from jaxfi.fitting.fitted_mean import mean_path
from jaxfi.fitting.misfit.fits import with_misfit
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.fitting.panels.outliers_and_trends import trend_shares
from jaxfi.limits import MOST_BREAKS
from jaxfi.report.doubts import outlier_sentence
from jaxfi.report.figures import format_number
from jaxfi.report.flags import find_flags
from jaxfi.report.misfit import cycle_of_fit
from jaxfi.report.plots import axis_times, subplots, title_of
from jaxfi.report.rendering import Summary
from jaxfi.report.summary import estimate_rows
from jaxfi.report.tables import coefficient_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KINDS = ("level", "slope")
_NOUNS = {1: ("shift", " in level"), 2: ("change", " of slope")}
_FEWEST_EFFECTIVE = 100
_UNSETTLED = 0.25
"""The evidence is unsettled above this probability of no break, where the odds for a break are only 3 to 1."""


def break_table(record: FitRecord, found: BreakPosterior, alpha: float) -> pd.DataFrame:
    tails = [check_share("alpha", alpha) / 2, 1 - alpha / 2]
    index = record.y.index[record.series.panel.first[0] :]
    first, last = np.quantile(found.time_draws, tails, axis=0, method="inverted_cdf")
    size, lower, upper = np.quantile(found.size_draws, [0.5, *tails], axis=0)
    rows = {
        "date": found.times,
        "date_lower": np.minimum(first, found.times),
        "date_upper": np.maximum(last, found.times),
    }
    dates = {name: index.to_flat_index()[own.astype(int)] for name, own in rows.items()}
    kinds = [KINDS[order - 1] for order in found.orders]
    return pd.DataFrame({"kind": kinds, **dates, "size": size, "size_lower": lower, "size_upper": upper})


def by_time(record: FitRecord, found: BreakPosterior) -> pd.Series:
    panel = record.series.panel
    return pd.Series(
        np.pad(found.by_time, (panel.first[0], len(record.y) - panel.stop[0])),
        record.y.index,
        name="probability",
    )


def break_doubts(record: FitRecord, found: BreakPosterior) -> list[str]:
    """What deserves a warning. What the model left out is judged given the reported breaks."""
    given, most, ess = found.given_breaks, len(found.probabilities) - 1, record.fit.ess[0]
    misfit = Misfit(*with_misfit(given.spec, given.panel, given.fit).misfit[0])
    flags, outlier = find_flags(record.spec, record.options, record.fit), int(given.fit.outlier[0])
    doubts = []
    if misfit.flags["cycle"]:
        doubts.append(cycle_of_fit(float(misfit.period), record))
    if misfit.flags["autocorrelated"]:
        doubts.append(
            "The residuals are plainly autocorrelated, and short memory that is left out passes for breaks or for d. "
            "Raise p or q."
        )
    if outlier >= 0:
        doubts.append(outlier_sentence(record.y, outlier + int(record.series.panel.first[0])))
    if 1 < len(found.times) == most < MOST_BREAKS:
        doubts.append(
            "The likeliest number of breaks is the most that was weighed, so there may be more, and d may be too high. "
            f"Try max_breaks={min(2 * most, MOST_BREAKS)}."
        )
    if len(found.times) > 1 and len(set(np.sign(np.median(found.size_draws, axis=0)))) == 1:
        doubts += _trend_notes(record)  # A staircase is how shifts imitate a line.
    if flags["nonstationary"][0]:
        doubts.append(
            "d presses on the most that this search can report, so its breaks may be false. Use kind='slope', or "
            "search the differences."
        )
    if flags["boundary"][0]:
        doubts.append("d presses on its lower limit, -1. Undo any differencing of the series.")
    if ess < min(_FEWEST_EFFECTIVE, record.options.draws / 5):
        doubts.append(
            f"The posterior's effective sample size is only {ess:.0f}, so its probabilities and intervals are rough. "
            f"Raise draws= from {record.options.draws}, or lower the orders."
        )
    return doubts


def break_notes(record: FitRecord, doubts: list[str]) -> list[str]:
    """The doubts, and what is only worth knowing."""
    return list(dict.fromkeys([*doubts, *_trend_notes(record), *calendar_notes(record.y.index)]))


def _trend_notes(record: FitRecord) -> list[str]:
    share = trend_shares(record.series.panel, np.zeros(1, int))[0]
    if record.spec.mean.trend == "ct" or record.fit.time_regressor[0] >= 0 or share < VISIBLE_TREND:
        return []
    return [
        f"A straight line explains {share:.0%} of the variance, and a steady trend passes for shifts or for memory. "
        "Compare trend='ct'."
    ]


def verdict(
    record: FitRecord, found: BreakPosterior, orders: tuple[int, ...], alpha: float, is_doubted: bool
) -> str:
    """The answer in a few sentences."""
    count, none = len(found.times), found.probabilities[0]
    noun, kind = _NOUNS[orders[0]] if len(orders) == 1 else ("break", "")
    text = f"No {noun}{kind} is found: the probability of none is {none:.2f}."
    if count:
        dates = ", ".join(map(time_text, break_table(record, found, alpha)["date"]))
        text = f"The probability of at least one {noun}{kind} is {1 - none:.2f}"
        text += ", which settles little" * bool(none > _UNSETTLED)
        text += f". If there are any, the likeliest number is {count}, at {dates}."
    if record.spec.estimates_d:
        d, lower, upper = coefficient_table(record, alpha)[["estimate", "lower", "upper"]].to_numpy()[
            record.spec.d_index
        ]
        text += (
            f" Allowing for breaks, d is {d:.2f}, with a {100 * (1 - alpha):g}% interval of {lower:.2f} to "
            f"{upper:.2f}; ignoring them it is {record.fit.vector[0, record.spec.d_index]:.2f}."
        )
        if not is_doubted:
            text += (
                " There is long memory beyond any breaks."
                if lower > 0
                else " That leaves no clear sign of long memory."
            )
    return text + " Do not rely on this before you have read the notes." * is_doubted


def summarize(
    record: FitRecord, found: BreakPosterior, orders: tuple[int, ...], notes: list[str], alpha: float
) -> Summary:
    y, limits = record.y, [f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    facts = [
        ("Model", record.spec.describe()),
        ("Observations", f"{record.fit.nobs[0]}" + f" ({y.isna().sum()} missing)" * bool(y.hasnans)),
        ("Breaks in", " and ".join(KINDS[order - 1] for order in orders)),
        ("Draws", f"{record.options.draws} (worth {record.fit.ess[0]:.0f})"),
    ]
    counts = [
        ["Number of breaks", "probability"],
        *([f"{count}", f"{share:.3f}"] for count, share in enumerate(found.probabilities)),
    ]
    dated = [["Break", "date", *limits, "size", *limits]] + [
        [row[0], *map(time_text, row[1:4]), *map(format_number, row[4:])]
        for row in break_table(record, found, alpha).itertuples(index=False)
    ]
    tables = [counts, *[dated] * (len(dated) > 1), estimate_rows(record, alpha)]
    title = "Breaks and memory" + ("" if y.name is None else f" of {y.name}")
    return Summary(title, facts, tables, notes)


def plot(record: FitRecord, found: BreakPosterior, alpha: float) -> Figure:
    figure, unused = subplots(size=(10, 7))
    unused.remove()
    axes = figure.subplot_mosaic([["series"] * 2, ["dates"] * 2, ["count", "d"]], height_ratios=[3, 1, 1.6])
    figure.suptitle(title_of(record, "breaks"), parse_math=False)
    given, first = found.given_breaks, int(record.series.panel.first[0])
    times, y = axis_times(record.y.index, 0)[first : first + len(found.by_time)], given.panel.values[0]
    axes["series"].plot(times, y, color="0.45", linewidth=0.7, label="observed")
    if not given.fit.failure[0]:
        mean = mean_path(given.spec, given.fit.vector, 0, given.panel.exog)[0]
        axes["series"].plot(
            times, mean + np.nanmean(y - mean), color="C3", label="mean with the likeliest breaks"
        )
    spans = (
        np.quantile(found.time_draws, [check_share("alpha", alpha) / 2, 1 - alpha / 2], axis=0)
        .round()
        .astype(int)
    )
    for number, (time, (start, end)) in enumerate(zip(found.times, spans.T, strict=True)):
        label = None if number else f"date, with its {100 * (1 - alpha):g}% interval"
        axes["series"].axvline(times[time], color="C0", linewidth=1, label=label)
        axes["series"].axvspan(times[start], times[end], color="C0", alpha=0.15, linewidth=0)
    axes["series"].legend()
    axes["dates"].sharex(axes["series"])
    axes["dates"].vlines(times, 0, found.by_time, color="C0")
    axes["dates"].set(ylabel="probability\nof a break", ylim=(0, max(1.1 * found.by_time.max(), 0.1)))
    axes["count"].bar(
        [str(count) for count in range(len(found.probabilities))], found.probabilities, color="C0"
    )
    axes["count"].set(xlabel="number of breaks", ylabel="probability")
    at = [
        *np.flatnonzero(record.spec.free[record.spec.dynamics]) + record.spec.mean_size,
        record.spec.scale_index,
    ][0]
    axes["d"].hist(
        record.fit.draws[0, :, at], bins=30, density=True, color="0.75", label="allowing for breaks"
    )
    axes["d"].axvline(record.fit.vector[0, at], color="C3", linestyle="--", label="ignoring them")
    axes["d"].set_xlabel(record.names[at], parse_math=False)
    axes["d"].legend()
    return figure
