"""Fitted series as the prediction layer wants them: less their mean, and with a stationary d."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfi.estimation.compiled.envelope import SHORTEST, rounded_up, shared_reach
from jaxfi.fitting.fitted_mean import mean_path
from jaxfi.fitting.panels.chunks import Chunk
from jaxfi.fitting.panels.differences_and_gaps import (
    difference_acvf,
    difference_coefficients,
    gap_positions,
    interpolate,
)
from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.numerics.polynomials import pad_to
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.prediction.conditioning import History
from jaxfi.process.base import Process
from jaxfi.process.params import Params
from jaxfi.runtime.lanes import is_shared

_DIFFERENCES = (2, 16)


class Demeaned(NamedTuple):
    """A row for each series."""

    params: Process
    """With the fractional d that goes with the history's differences."""
    volatility: Volatility
    history: History
    mean: np.ndarray
    """What was subtracted, padded like the history."""
    future_mean: np.ndarray
    """What the trend and the regressors add to the forecasts."""


def padded_steps(steps: int, fewest: int = 64) -> int:
    """One of a few horizons, so that similar ones share a program."""
    return max(fewest, 1 << (steps - 1).bit_length())


def demean(
    spec: Specification,
    panel: Panel,
    fits: PanelFit,
    chunk: Chunk,
    whole: int,
    future_exog: np.ndarray,
    first_time: int = 1,
) -> Demeaned:
    """For a chunk of rows with one `diff`, to be differenced `whole` times. `future_exog` is (panel, k, steps)."""
    differences, size = difference_coefficients(spec.difference_lags(whole)), chunk.size
    lost, reach = len(differences), shared_reach(spec) if is_shared(chunk.lanes, chunk.target) else None
    if reach:
        differences, size = pad_to(differences, rounded_up(lost, _DIFFERENCES)), max(size, SHORTEST)

    def of_one_length(rows: np.ndarray) -> Demeaned:
        y, exog = panel.take(rows)
        n, missing, vectors = y.shape[1], np.isnan(y), fits.vector[rows]
        exog = np.concatenate([np.where(np.isfinite(exog), exog, 0), future_exog[rows]], axis=-1)
        mean = mean_path(spec, vectors, int(fits.diff[rows[0]]), exog, first_time, panel.first[rows])
        x = y - mean[:, :n]
        interpolate(x, missing)
        vectors[:, spec.slices["d"]] -= whole
        fields: tuple[Any, ...] = (
            pad_to(x, size),
            np.full(len(rows), n, np.int32),
            np.tile(differences, (len(rows), 1)),
            gap_positions(missing, chunk.slots) if chunk.slots else None,
            np.full(len(rows), lost, np.int32),
        )
        if (offset := spec.variance_offset(vectors, exog[:, len(spec.mean.exog_names) :])) is not None:
            fields += (
                pad_to(offset[:, lost:n], size),
                pad_to(offset[:, n:], padded_steps(future_exog.shape[-1])),
            )
        params = spec.params(vectors, np.tile(difference_acvf(differences), (len(rows), 1)))
        if reach and isinstance(params, Params):
            params = dataclasses.replace(params, ar=pad_to(params.ar, reach), ma=pad_to(params.ma, reach))
        errors: Any = pad_to(np.nan_to_num(panel.error_variances(rows)), size) if spec.has_errors else None
        return Demeaned(
            params,
            spec.volatility(vectors),
            History(*fields)._replace(errors=errors),
            pad_to(mean[:, :n], size),
            mean[:, n:],
        )

    return jax.tree.map(lambda *leaves: np.concatenate(leaves), *map(of_one_length, chunk.by_length(panel)))
