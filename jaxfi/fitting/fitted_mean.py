"""What must be taken from a fitted series to leave a stationary process: its mean, and some differences."""

import numpy as np

from jaxfi.fitting.panels.differences_and_gaps import integrate
from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification


def stationary_diff(spec: Specification, fits: PanelFit) -> np.ndarray:
    """The whole differences that leave d below 1/2: more than were taken, if the method's range goes on."""
    fractional = fits.fractional_memory(spec)
    return fits.diff + (fractional >= 0.5) + (fractional >= 1.5)


def mean_path(
    spec: Specification,
    vectors: np.ndarray,
    diff: int,
    exog: np.ndarray,
    first_time: int = 1,
    first_rows: np.ndarray | int = 0,
) -> np.ndarray:
    """The undifferenced series' mean (rows, n), up to terms that differencing removes.

    `exog` is (rows, k, n) or (1, k, n). The first value is at the trend's `first_time`, and in row `first_rows` of
    each series' data.
    """
    terms, linear = spec.mean.trend_terms, spec.curve_places.start
    powers = terms - spec.slope_is_drift(diff)
    times = np.arange(exog.shape[-1] - spec.lost(diff), dtype=np.float64) + first_time
    # A matrix product would wake BLAS's threads, which then spin while the panel's own threads need the cores.
    trend = np.einsum("rk,kn->rn", vectors[:, :powers], times ** np.arange(powers)[:, None])
    mean = integrate(trend, spec.difference_lags(diff))
    if linear > terms:
        mean += np.einsum("rk,rkn->rn", vectors[:, terms:linear], exog[:, : linear - terms])
    if spec.mean.curve:
        starts = np.broadcast_to(first_rows + 1 + spec.mean.elapsed, len(vectors))
        mean += spec.mean.curve.tangents(vectors[:, spec.curve_places], starts, exog.shape[-1])[0]
    return mean


def with_mean_errors(spec: Specification, panel: Panel, rows: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """The vectors of these rows with the known errors' mean variance in place of their factor, as a spectrum needs."""
    if not spec.has_errors:
        return vectors
    means = np.array([np.nanmean(panel.error_variances(rows[[at]])) for at in range(len(rows))])
    return vectors * np.where(spec.mask("errors"), means[:, None], 1)
