"""What a joint model cannot express in one of its series: a dominant value, a season, a shift or a drift."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.fitting.misfit.checks import misfit_without_model
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.fitting.panels.outliers_and_trends import find_outliers
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.messages import listing
from jaxfi.report.misfit import period_text

Doubt = tuple[str, bool]
"""A doubt in words, and whether it deserves a warning."""

_STRETCHES, _PLAIN_DRIFT, _LIKELY_DRIFT = 8, 5.41, 2.36
"""A drift is tested on the means of 8 stretches, at the two-sided 0.1% and 5% points of Student's t(7)."""
_WITHOUT_GAPS = "This method takes no gaps. If many steps are skipped, fill them, or use jaxfi.VARFIMA."


def doubts_of_levels(frame: pd.DataFrame) -> list[Doubt]:
    """The doubts about series given to a method of cointegration, which allows neither gaps nor a drift."""
    skipped = [(note, True) for note in calendar_notes(frame.index, _WITHOUT_GAPS)]
    return [*_drift_doubts(frame), *series_doubts(frame), *skipped]


def _drift_doubts(frame: pd.DataFrame) -> Iterator[Doubt]:
    """The mean change is judged against those of a few stretches. A fitted d would not do, since a drift raises it."""
    stretches = np.array_split(np.diff(frame, axis=0), _STRETCHES)
    means = np.array([stretch.mean(axis=0) for stretch in stretches])
    sizes, errors = np.abs(means.mean(axis=0)), means.std(axis=0, ddof=1) / np.sqrt(_STRETCHES)
    is_plain = bool((sizes > _PLAIN_DRIFT * errors).any())
    if drifting := frame.columns[sizes > (_PLAIN_DRIFT if is_plain else _LIKELY_DRIFT) * errors].tolist():
        yield (
            f"There {'is' if is_plain else 'may be'} a drift in {listing(drifting)}, which the model lacks and may "
            "take for a shared trend. Subtract a straight line first, or use jaxfi.VARFIMA.",
            is_plain,
        )


def series_doubts(frame: pd.DataFrame) -> Iterator[Doubt]:
    values = frame.to_numpy().T
    outliers, misfit = find_outliers(make_panel(values), np.arange(len(values))), _misfit(values)
    for row, name in enumerate(frame):
        if (at := outliers[row]) >= 0:
            text = f"One value or jump in {name!r}, at {time_text(frame.index[at])}, outweighs all the others"
            yield (
                f"{text} and drives this fit. If it is an error or a single event, replace it or cut it off.",
                True,
            )
        elif misfit.flags["cycle"][row]:
            period = period_text(misfit.period[row])
            text = f"{name!r} has a cycle of {period} steps, which may bias d and any relation."
            yield f"{text} If it is a fixed season, subtract the mean of each place in it first.", True
        elif misfit.flags["level_shift"][row]:
            yield (
                f"The level of {name!r} may have shifted, which passes for memory. Check jaxfi.find_breaks.",
                False,
            )


def _misfit(values: np.ndarray) -> Misfit:
    """The checks need complete series, so straight lines bridge any gaps, and each series is checked over its span."""
    if not np.isnan(values).any():
        return Misfit(*misfit_without_model(values, None).T)
    filled = [pd.Series(row).interpolate(limit_area="inside").dropna().to_numpy() for row in values]
    return Misfit(*np.vstack([misfit_without_model(row[None], None) for row in filled]).T)
