"""What a model or an estimator left out, in words."""

import numpy as np
import pandas as pd

from jaxfi.calendar.cycles import usual_periods
from jaxfi.data.fit_record import FitRecord
from jaxfi.data.periodic import has_dummies, periods_among
from jaxfi.fitting.misfit.cycles import USUAL_PERIODS
from jaxfi.fitting.panels.findings import Misfit

_HARMONICS = 3
_BESIDE_A_SEASON, _EXACT = 0.07, 0.01
"""Distances from a harmonic, as shares of the season's frequency."""
AUTOCORRELATED = (
    "The residuals are plainly autocorrelated. What the model leaves out biases d and the other estimates, and spoils "
    "their standard errors and the forecasts. Raise p or q, or let jaxfi.select_order choose them."
)


def period_text(period: float) -> str:
    return f"{period:.5g}"


def cycle_sentence(period: float, remedy: str, where: str = "") -> str:
    return f"A cycle of {period_text(period)} steps{where} is not allowed for, and may bias d either way. {remedy}"


def changing_season(period: float, removed: list[float], index: pd.Index | None) -> float | None:
    """The period of a changing season that explains this cycle: a removed season, or a nearby calendar one."""
    usual = () if index is None or period % 1 == 0 or period in USUAL_PERIODS else usual_periods(index) or ()
    for season in (*removed, *usual):
        harmonic = round(season / period) if season in removed else 1
        distance = abs(season / period - harmonic)
        # Fourier terms leave out the higher harmonics, and more of them would take one that is exact.
        is_higher = harmonic > 1 and distance < _EXACT and not has_dummies(season)
        if harmonic and distance < _BESIDE_A_SEASON and not is_higher:
            return season
    return None


def changing_sentence(period: float, season: float, remedy: str, where: str = "") -> str:
    return (
        f"A peak at {period_text(period)} steps{where} is left beside the season of {season:g}, and may bias d. "
        f"So that season is not fixed: it changes over time, or some rows are absent. {remedy}"
    )


def cycle_of_fit(period: float, record: FitRecord) -> str:
    if (
        season := changing_season(period, periods_among(record.spec.mean.exog_names), record.y.index)
    ) is None:
        return cycle_sentence(period, regressors_for(period))
    return changing_sentence(period, season, seasonal_model(season))


def seasonal_model(season: float) -> str:
    """The remedy for a season that changes."""
    if not has_dummies(season):
        return f"Fit ARFIMA with memory=[jaxfi.Cycle({season:g})] too."
    return f"Fit ARFIMA with seasonal=(0, 1, 1, {season:g}) in place of a fixed season."


def regressors_for(period: float) -> str:
    """The remedy for a model."""
    terms = f"fourier_terms(y, {period_text(period)}, {min(_HARMONICS, int(period / 2))})"
    terms = f"seasonal_dummies(y, {period:g})" if has_dummies(period) else terms
    return f"If it is a fixed season, add exog=jaxfi.{terms}. If its phase wanders, add AR or seasonal terms."


def shift_sentence(where: str = "") -> str:
    return f"A shift in level{where} seems likely, and would pass for long memory. jaxfi.find_breaks weighs both."


def skew_sentence(constant: str) -> str:
    return (
        f"The residuals are skewed, but this dist is symmetric, so {constant} is nearer their mode than their mean. It "
        "is biased, and so are its p-value and the forecasts. Use dist='skewt' or dist='normal'."
    )


def typical_period(misfit: Misfit) -> float:
    """The middle one of the cycles that were found."""
    periods = np.sort(misfit.period[np.isfinite(misfit.period)])
    return float(periods[len(periods) // 2])


def panel_sentence(misfit: Misfit) -> str:
    """The warning about cycles in many series, which is empty if chance explains them."""
    if not (found := misfit.beyond_chance()["cycle"]).any():
        return ""
    period = typical_period(misfit)
    return " " + cycle_sentence(period, regressors_for(period), f" in {found.sum():,} of them")
