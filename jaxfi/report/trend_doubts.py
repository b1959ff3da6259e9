"""The notes of a fitted trend, whose remedies are options of `Trend`."""

from collections.abc import Callable, Iterator

import numpy as np

from jaxfi.calendar.cycles import YEAR
from jaxfi.calendar.frequency import time_text
from jaxfi.data.fit_record import FitRecord
from jaxfi.data.trend_terms import TrendTerms
from jaxfi.limits import MOST_BREAKS
from jaxfi.messages import counted
from jaxfi.report.misfit import cycle_sentence, period_text

_MOST_NAMED = 5
_BESIDE_A_HARMONIC = 0.03
"""In cycles a year. The orbits of GPS satellites repeat 1.04 times a year, which is no harmonic."""
_OTHER_NOISE = "compare_noise() shows which other noise fits."


def trend_sentences(record: FitRecord, terms: TrendTerms, period: float) -> dict[str, Callable[[], str]]:
    """In place of the sentences for the same flags that advise orders, differences or other functions."""
    names, at = np.array(record.names), record.fit.outlier[0]
    search = "" if terms.searches else ", or add 'auto' to breaks"
    too_red = (
        "The noise is near the reddest that this fit can report, so the rate's interval may be too narrow. Give the "
        f"date of any offset that is left out{search}, or try acceleration=True."
    )
    return {
        "cycle": lambda: _cycle_sentence(terms, period),
        "autocorrelated": lambda: (
            "The residuals are plainly autocorrelated, so the noise model leaves something out and the rate's interval "
            "may be wrong. Try noise=jaxfi.Fractional(p=1) + jaxfi.WhiteNoise(), or compare_noise()."
        ),
        "level_shift": lambda: (
            f"An offset seems to be left out. It would bias the rate and pass for red noise. Give its date{search}."
        ),
        "nonstationary": lambda: too_red,
        "nearly_nonstationary": lambda: (
            "d is within two standard errors of where this likelihood ends. method='reml' and 'bayes' go past that."
        ),
        "root_near_one": lambda: (
            f"An AR root is near 1, where it is hard to tell from a larger d. {_OTHER_NOISE}"
        ),
        "boundary": lambda: (
            f"On the boundary of the valid region: {', '.join(names[record.fit.boundary[0]]) or 'd'}. The noise has "
            f"a term that the data do not need, or lacks one. {_OTHER_NOISE}"
        ),
        "outlier": lambda: (
            f"One value or jump, {record.y.iloc[at]:g} at {time_text(record.y.index[at])}, outweighs all the others. "
            "If it is an error use outliers=True, and if the level stays there give that date in breaks."
        ),
    }


def _cycle_sentence(terms: TrendTerms, period: float) -> str:
    years, remedy = period * terms.clock.step, f"add exog=jaxfi.fourier_terms(y, {period_text(period)})"
    length = f" ({years * YEAR:.4g} days)" * terms.clock.dated
    if terms.clock.dated and (order := round(1 / years)) and abs(1 / years - order) < _BESIDE_A_HARMONIC:
        if order <= terms.harmonics:
            return (
                f"A peak at {period_text(period)} steps{length} is left beside the harmonics, so the yearly cycle "
                "changes over time. That may bias d: compare the rate with that of the yearly means."
            )
        remedy = f"give harmonics={order}" if period > 2 * (1 + _BESIDE_A_HARMONIC) else remedy
    return cycle_sentence(period, f"If it keeps its phase, {remedy}.", length)


def trend_notes(record: FitRecord, terms: TrendTerms) -> Iterator[str]:
    """What was done to the data without being spelled out in the call."""

    def listed(labels: list[str]) -> str:
        return ", ".join(labels[:_MOST_NAMED]) + f" and {len(labels) - _MOST_NAMED:,} more" * (
            len(labels) > _MOST_NAMED
        )

    if read := [event.name for event in terms.events if event.source == "file"]:
        yield f"Taken from the series' file: {listed(read)}."
    if terms.searches:
        found = [event.label for event in terms.offsets if event.source == "found"]
        yield (
            f"The search found {counted(len(found), 'offset')}"
            + f": {listed(found)}. The intervals take those dates as known" * bool(found)
            + ". It can find no more, so give the dates that you know" * (len(found) == MOST_BREAKS)
            + "."
        )
    if terms.screens:
        dates = [time_text(record.y.index[row]) for row, _ in terms.outliers]
        yield f"Screening set {counted(len(dates), 'outlier')} missing{': ' * bool(dates)}{listed(dates)}."
