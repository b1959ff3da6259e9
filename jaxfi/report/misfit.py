"""What a model or an estimator left out, in words."""

import numpy as np

from jaxfi.data.periodic import MOST_DUMMIES
from jaxfi.fitting.panels.findings import Misfit

_HARMONICS = 3
AUTOCORRELATED = (
    "The residuals are plainly autocorrelated. What the model leaves out biases d and the other estimates, and spoils "
    "their standard errors and the forecasts. Raise p or q, or let jaxfi.select_order choose them."
)


def period_text(period: float) -> str:
    return f"{period:.5g}"


def cycle_sentence(period: float, remedy: str, where: str = "") -> str:
    return f"A cycle of {period_text(period)} steps{where} is not allowed for, and may bias d either way. {remedy}"


def regressors_for(period: float) -> str:
    """The remedy for a model."""
    terms = f"fourier_terms(y, {period_text(period)}, {min(_HARMONICS, int(period / 2))})"
    terms = f"seasonal_dummies(y, {period:g})" if period % 1 == 0 and period <= MOST_DUMMIES else terms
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
    """Of the cycles in many series; empty if chance explains them."""
    if not (found := misfit.beyond_chance()["cycle"]).any():
        return ""
    period = typical_period(misfit)
    return " " + cycle_sentence(period, regressors_for(period), f" in {found.sum():,} of them")
