"""Pictures of a fitted trend."""

from __future__ import annotations

from typing import TYPE_CHECKING

import jax
import numpy as np
import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.process.spectrum import spectral_density
from jaxfi.report.plots import axis_times, title_of, titled
from jaxfi.report.trend import noise_name, terms_of, trend_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_BANDS = 30


def _titled(ax: Axes | None, record: FitRecord, subject: str) -> tuple[Figure, Axes]:
    return titled(ax, title_of(record, subject, noise_name(record.spec)))


def plot_trend(record: FitRecord, band: pd.DataFrame, alpha: float, ax: Axes | None) -> Figure:
    figure, ax = _titled(ax, record, "trend")
    terms, times = terms_of(record), axis_times(record.y.index, 0)
    mean, _, lower, upper = band.to_numpy().T
    ax.plot(times, record.y.to_numpy(), ".", color="0.7", markersize=2, label="observed", zorder=1)
    if not np.allclose(whole := trend_band(record, whole=True)[0], mean, rtol=1e-13, atol=0):
        ax.plot(times, whole, color="C1", linewidth=0.7, label="whole mean")
    ax.plot(times, mean, color="C0", label="trend")
    ax.fill_between(times, lower, upper, alpha=0.3, linewidth=0, label=f"{100 * (1 - alpha):g}% band")
    if rows := [row for row in map(terms.row_of, terms.offsets) if 0 <= row < len(times)]:
        ax.vlines(
            times[rows],
            0,
            1,
            colors="C3",
            linestyles=":",
            label="offsets",
            transform=ax.get_xaxis_transform(),
        )
    ax.set_ylabel(terms.units, parse_math=False)
    ax.legend()
    return figure


def residual_spectrum(record: FitRecord) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Frequencies in cycles a unit of time, and the one-sided power of the residuals and of the model.

    Gaps would leak a red spectrum's power to every frequency, but leave a white one flat. So the periodogram is taken
    of the standardised one-step errors, and then given the model's colour again.
    """
    series, step = record.series, terms_of(record).clock.step
    shocks = series.one_step.standardized
    freqs = 2 * np.pi * np.fft.rfftfreq(len(shocks))[1:]
    with jax.enable_x64(True):
        density = np.asarray(spectral_density(series.stationary_process, freqs))
    power = 2 * np.pi * density / (2 * np.sin(freqs / 2)) ** (2 * series.whole)
    whitened = np.abs(np.fft.rfft(np.nan_to_num(shocks))[1:]) ** 2 / np.isfinite(shocks).sum()
    return freqs / (2 * np.pi * step), 2 * step * power * whitened, 2 * step * power


def plot_spectrum(record: FitRecord, ax: Axes | None) -> Figure:
    figure, ax = _titled(ax, record, "spectrum of the residuals")
    freqs, sample, model = residual_spectrum(record)
    starts = np.unique(np.geomspace(1, len(freqs), _BANDS, endpoint=False).astype(int)) - 1
    means = np.add.reduceat([freqs, sample], starts, axis=1) / np.diff(starts, append=len(freqs))
    ax.loglog(freqs, sample, ".", color="0.75", markersize=2, label="residuals")
    ax.loglog(*means, "o", color="0.25", markersize=4, label="means of bands")
    ax.loglog(freqs, model, color="C0", label="model")
    time = terms_of(record).clock.unit
    ax.set(xlabel=f"cycles a {time}", ylabel=f"variance per cycle a {time}", ylim=(model.min() / 100, None))
    ax.legend()
    return figure
