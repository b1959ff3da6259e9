"""Forecasts that rest on a drift which nobody asked for, and which the data do not support."""

import numpy as np

from jaxfi.errors import warn
from jaxfi.fitting.auto_diff import scores_of_added_drifts
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification

_SUPPORTED, _TOLERABLE_MOVE = 1.96, 0.5
"""A drift is faint if it is under 1.96 of its standard errors, yet moves the last forecast by over half of its own."""


def warn_of_faint_drifts(spec: Specification, fits: PanelFit, steps: int) -> None:
    """A drift's part of a forecast grows with the horizon h, and the forecast's error only as h^(d - 1/2)."""
    scores, d = scores_of_added_drifts(spec, fits), spec.memory_at_zero(fits.vector).clip(0.5, 1)
    moves = scores * (steps / np.maximum(fits.nobs, 1)) ** (1.5 - d)
    if count := np.sum((scores < _SUPPORTED) & (moves > _TOLERABLE_MOVE)):
        warn(
            f"{f'In {count:,} of the series, ' * (fits.count > 1)}diff='auto' added a drift that the data do not "
            f"support, and over {steps:,} steps it carries the forecasts and paths far from the series' level. Hold it "
            "with fixed={'drift': 0}, or choose a method with none, such as 'reml'."
        )
