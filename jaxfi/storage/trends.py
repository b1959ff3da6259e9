"""The terms of a `Trend` in a saved file."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.clock import Clock
from jaxfi.checks import check_count
from jaxfi.data.trend_terms import EVENT_KINDS, Event, TrendTerms

_OPTIONS = ("middle", "harmonics", "acceleration", "searches", "screens", "units")


def encode_trend(terms: TrendTerms) -> dict[str, Any]:
    lists = {"clock": terms.clock, "events": terms.events, "outliers": terms.outliers}
    return {name: getattr(terms, name) for name in _OPTIONS} | lists


def decode_trend(saved: dict[str, Any], y: pd.Series, exog: pd.DataFrame) -> TrendTerms:
    """The terms must give the saved regressors again, or forecasts would not go on from them."""
    terms = TrendTerms(
        Clock(*saved["clock"]),
        events=tuple(Event(*event) for event in saved["events"]),
        outliers=tuple((check_count("a row", row), float(value)) for row, value in saved["outliers"]),
        **{name: saved[name] for name in _OPTIONS},
    )
    if not (
        check_count("harmonics", terms.harmonics) < exog.shape[1]
        and all(event.kind in EVENT_KINDS for event in terms.events)
        and terms.names == list(exog)[: len(terms.names)]
        and np.allclose(terms.columns(0, len(y)).T, exog[terms.names])
        and y.iloc[[row for row, _ in terms.outliers]].isna().all()
    ):
        raise ValueError("the trend does not belong to these data")
    return terms
