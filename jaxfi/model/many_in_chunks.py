"""Fit and forecast a Dask-backed grid chunk by chunk, wherever the chunks lie. Only the results travel."""

import dataclasses
from typing import Any

import numpy as np

from jaxfi.data.many_series import Collection
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.options import FitOptions
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.postestimation.posterior_forecasts import forecasts_with_limits
from jaxfi.runtime.progress import progress_bar


def fit_chunks(
    collection: Collection, spec: Specification, options: FitOptions, lanes: int | None
) -> tuple[Collection, PanelFit]:
    """Also the collection, now that it is known where each series begins and ends."""
    # A bad option is reported before any data are read.
    make_job(spec, options, make_panel(np.zeros((1, 1))))
    collection, fields = fit_over_chunks(
        collection, _fit, lambda _: (spec, options, lanes, len(collection.ids))
    )
    return collection, PanelFit(*fields)


def fit_over_chunks(collection: Collection, function: Any, own: Any) -> tuple[Collection, list[np.ndarray]]:
    """`over_chunks`, for a function whose first three fields are a panel's `first`, `stop` and `missing`."""
    first, stop, missing, *fields = over_chunks(collection, function, own)
    panel = dataclasses.replace(collection.panel, first=first, stop=stop, missing=missing)
    return dataclasses.replace(collection, panel=panel), fields


def forecast_chunks(
    collection: Collection,
    spec: Specification,
    options: FitOptions,
    fits: PanelFit,
    future_exog: np.ndarray,
    alphas: list[float],
) -> np.ndarray:
    """As `forecasts_with_limits`."""
    return np.array(
        over_chunks(
            collection, _forecast, lambda rows: (spec, options, fits.take(rows), future_exog[rows], alphas)
        )
    )


def over_chunks(collection: Collection, function: Any, own: Any) -> list[np.ndarray]:
    """The fields of `function(a chunk's series, their regressors, *own(its rows))`."""
    grid, exog = collection.grid, collection.panel.exog
    assert grid is not None
    if isinstance(exog, np.ndarray):
        return grid.map_blocks(function, [grid.array.data], lambda rows: (np.array(exog[0]), *own(rows)))
    return grid.map_blocks(function, [grid.array.data, exog.array], own)


def _fit(
    values: np.ndarray, exog: np.ndarray, spec: Specification, options: FitOptions, lanes: Any, count: int
) -> tuple:
    panel = make_panel(values, exog).transformed(spec.transform)
    with progress_bar(len(panel), progress=False):
        job = dataclasses.replace(make_job(spec, options, panel), held_together=count)
        return panel.first, panel.stop, panel.missing, *fit_panel(job, lanes=lanes, checks=True)


def _forecast(
    values: np.ndarray, exog: np.ndarray, spec: Specification, options: FitOptions, *others: Any
) -> Any:
    with progress_bar(len(values), progress=False):
        return forecasts_with_limits(
            spec, options, make_panel(values, exog).transformed(spec.transform), *others
        )
