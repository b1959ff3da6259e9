"""Known standard errors of measurement, checked against the values that they belong to."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.frequency import time_text
from jaxfi.data.foreign import as_pandas, with_time_index
from jaxfi.data.series import as_numbers, has_labels
from jaxfi.errors import InputError


def as_error_bars(errors: Any, y: pd.Series) -> pd.Series | None:
    """The option `errors` on the series' index, with NaN where the series is missing."""
    if errors is None:
        return None
    return pd.Series(checked_error_bars(errors, y.to_numpy(), y.index), y.index, name="errors")


def checked_error_bars(errors: Any, values: np.ndarray, index: pd.Index) -> np.ndarray:
    if isinstance(errors, bool | np.bool_ | str | Mapping):
        raise InputError(
            f"errors must hold a standard error for each value, or one number for all, not {errors!r:.60}."
        )
    errors = with_time_index(as_pandas(errors))
    if has_labels(errors) and not errors.index.equals(index):
        errors = _by_label(errors, index)
    bars = as_numbers(errors, "errors")
    if bars.shape not in ((), values.shape, (*values.shape, 1)):
        raise InputError(
            f"errors has shape {bars.shape}, but the series has {len(values)} rows. Give one for each, or one number."
        )
    bars = np.where(np.isnan(values), np.nan, bars.ravel())
    if len(wrong := np.flatnonzero(~np.isnan(values) & ~((bars >= 0) & np.isfinite(bars)))):
        bar = bars[wrong[0]]
        fault = "missing" if np.isnan(bar) else "infinite" if bar > 0 else f"negative ({bar:g})"
        raise InputError(
            f"The error bar at {time_text(index[wrong[0]])} is {fault}, but the series has a value there. Give it a "
            "standard error of zero or more, or set that value to NaN."
        )
    return bars


def _by_label(errors: Any, index: pd.Index) -> Any:
    """A series with no labels of its own is matched by position, unless the error bars have all its positions."""
    if index.equals(pd.RangeIndex(len(index))) and not index.isin(errors.index).all():
        return errors
    if not (errors.index.is_unique and index.isin(errors.index).any()):
        raise InputError(
            f"errors is not aligned with the series: its index begins at {time_text(errors.index[0])}, and the "
            f"series' at {time_text(index[0])}. Give it each of the series' labels once, or pass errors.to_numpy()."
        )
    return errors.reindex(index)


def refuse_error_bars(options: Mapping[str, Any], subject: str) -> None:
    """Refuse `errors` among the model options of a study that cannot use them."""
    if options.get("errors") is not None:
        raise InputError(
            f"{subject} cannot take error bars. Leave errors out, or fit each model with jaxfi.ARFIMA(y, errors=...)."
        )
