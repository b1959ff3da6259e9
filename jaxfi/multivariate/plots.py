"""Pictures of a model of several series."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfi.model.forecast_result import bands_of
from jaxfi.multivariate.forecasts import JointForecast
from jaxfi.report import plots

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _grid(rows: int, columns: int, size: tuple[float, float], title: str) -> tuple[Figure, Any]:
    """`size` is that of one panel."""
    figure, axes = plots.subplots(rows, columns, size=(columns * size[0], 0.6 + rows * size[1]))
    figure.suptitle(title, parse_math=False)
    return figure, np.reshape(axes, (rows, columns))


def plot_forecast(
    y: pd.DataFrame, model: str, forecast: JointForecast, level: Any, history: int | None
) -> Figure:
    figure, axes = _grid(y.shape[1], 1, (8, 2.2), f"Forecasts, {model}")
    for ax, name in zip(axes[:, 0], y, strict=True):
        plots.plot_forecast(
            y[name], model, forecast[name].predicted_mean, bands_of(forecast[name], level), history, ax
        )
        plots.titled(ax, str(name))
        if ax is not axes[-1, 0]:
            ax.get_legend().remove()
    return figure


def plot_impulse_responses(table: pd.DataFrame, title: str, alpha: float) -> Figure:
    names = table.index.unique("series")
    figure, axes = _grid(len(names), len(names), (max(2.6, 6 / len(names)), 2.1), title)
    for (row, series), (column, shock) in (
        (one, other) for one in enumerate(names) for other in enumerate(names)
    ):
        pair = (table.index.get_level_values("shock") == shock) & (
            table.index.get_level_values("series") == series
        )
        plots.draw_responses(axes[row, column], table[pair].droplevel(["shock", "series"]), alpha)
        plots.titled(axes[row, column], f"{shock} on {series}")
    return figure


def plot_columns(table: pd.DataFrame, title: str, lags: int) -> Figure:
    """Each column over time, beside its autocorrelations."""
    figure, axes = _grid(table.shape[1], 2, (5, 2.1), title)
    for (over_time, correlations), (name, column) in zip(axes, table.items(), strict=True):
        over_time.plot(plots.axis_times(table.index, 0), column.to_numpy(), color="0.35", linewidth=0.7)
        plots.titled(over_time, str(name))
        plots.draw_autocorrelations(correlations, column, lags)
    return figure
