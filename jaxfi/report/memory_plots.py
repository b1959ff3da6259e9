"""The pictures of an estimate of d."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from jaxfi.checks import check_count
from jaxfi.data.complete_series import CompleteSeries
from jaxfi.errors import InputError, import_extra
from jaxfi.memory.bandwidth import FEWEST_ORDINATES, bandwidth, power_bandwidth
from jaxfi.memory.dfa import dfa, log_fluctuations, window_sizes
from jaxfi.memory.gph import CANDIDATE_EXPONENTS
from jaxfi.memory.local_whittle import log_squared
from jaxfi.memory.noisy_whittle import estimate_with_noise
from jaxfi.memory.periodogram import fourier_frequencies, log_difference_gain, log_ordinates, make_band
from jaxfi.memory.results import EstimateOfD
from jaxfi.memory.seasons import without_season
from jaxfi.report.plots import axis_times
from jaxfi.runtime.evaluate import evaluate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BANDWIDTHS_SHOWN = 80


class Source(NamedTuple):
    """What an estimate was made from."""

    data: CompleteSeries
    estimator: Callable[..., EstimateOfD]
    options: dict[str, Any]


class PlottedSeries(NamedTuple):
    source: Source
    values: np.ndarray
    d: float
    m: int
    title: str


def plot_periodogram(fit: PlottedSeries, ax: Axes | None) -> Axes:
    """Figures 1 to 3 of Geweke and Porter-Hudak (1983), with the unused ordinates in grey."""
    trim, diff = (fit.source.options.get(name, 0) for name in ("trim", "diff"))
    period = fit.source.options.get("period")
    x = without_season(np.diff(fit.values, diff), period)
    count = len(x) // 2
    regressor = log_difference_gain(fourier_frequencies(len(x), count))
    log_power = evaluate(log_ordinates, x, m=count, period=period) + np.log(x.var() / (2 * np.pi))
    j = np.arange(1, count + 1)
    used = (j > trim) & (j <= (fit.m or count)) & np.isfinite(log_power)
    ends = regressor[used][[0, -1]]
    line = log_power[used].mean() - (fit.d - diff) * (ends - regressor[used].mean())

    if fit.source.options.get("noise"):
        ends = regressor[used]
        line = evaluate(_curve_with_noise, log_power[: fit.m], n=len(x), trim=trim)[used[: fit.m]]

    ax = _axes(ax, fit.title)
    if not used.all():
        ax.plot(regressor[~used], log_power[~used], ".", color="0.75", markersize=3, label="not used")
    ax.plot(regressor[used], log_power[used], ".", color="C0", label=f"{used.sum()} ordinates")
    ax.plot(ends, line, color="C3", label=f"d = {fit.d:.3f}")
    ax.set(xlabel="log(4 sin²(λ/2))", ylabel="log-periodogram" + (" of the differences" if diff else ""))
    ax.legend(loc="lower left")
    return ax


def _curve_with_noise(log_power: jax.Array, n: int, trim: int) -> jax.Array:
    band = make_band(log_squared(fourier_frequencies(n, len(log_power))), log_power, trim)
    return (
        estimate_with_noise(log_power, band)[2] - np.euler_gamma
    )  # The mean of a log-periodogram is that much lower.


def fluctuations(fit: PlottedSeries) -> pd.Series:
    if fit.source.estimator is not dfa:
        raise InputError("Only dfa has a fluctuation function. Use plot_periodogram.")
    order = fit.source.options["order"]
    sizes = window_sizes(len(fit.values), order, fit.source.options["windows"])
    logs = evaluate(
        log_fluctuations, without_season(fit.values, fit.source.options["period"]), sizes=sizes, order=order
    )
    return pd.Series(np.exp(logs), pd.Index(sizes, name="window"), name="fluctuation")


def plot_fluctuations(fit: PlottedSeries, ax: Axes | None) -> Axes:
    found = fluctuations(fit)
    sizes, values = found.index.to_numpy(), found.to_numpy()
    line = np.polyfit(np.log(sizes), np.log(values), 1)
    label = f"slope {line[0]:.3f}" + f", corrected to {fit.d + 0.5:.3f}" * bool(
        fit.source.options["corrected"]
    )
    ax = _axes(ax, fit.title)
    ax.loglog(sizes, values, "o", color="C0")
    ax.loglog(sizes, np.exp(np.polyval(line, np.log(sizes))), color="C3", label=label)
    ax.set(xlabel="size of the window", ylabel="fluctuation F")
    ax.legend()
    return ax


def plot_bandwidth(
    fit: PlottedSeries, bandwidths: Sequence[int] | None, alpha: float, ax: Axes | None
) -> Axes:
    estimator, options = fit.source.estimator, fit.source.options
    if "upto" not in inspect.signature(estimator).parameters:
        raise InputError(
            "This estimator has no bandwidth. Use gph, shea, local_whittle or exact_local_whittle."
        )
    n = len(fit.values) - options.get("diff", 0) - (options.get("mean") == "first")
    grid = _bandwidth_grid(n, fit.m, options.get("trim", 0), bandwidths)
    fixed = {name: value for name, value in options.items() if name not in ("m", "exponent")}
    path = evaluate(_estimates_by_bandwidth, fit.values, estimator=estimator, grid=grid, **fixed)
    margin = NormalDist().inv_cdf(1 - alpha / 2) * path.se

    ax = _axes(ax, fit.title)
    ax.plot(grid, path.d, color="C0", label="estimate")
    band_label = f"{100 * (1 - alpha):g}% band"
    ax.fill_between(grid, path.d - margin, path.d + margin, color="C0", alpha=0.2, lw=0, label=band_label)
    ax.plot(fit.m, fit.d, "o", color="C3", label=f"d = {fit.d:.3f} at m = {fit.m}")
    ax.set(xlabel="bandwidth m", ylabel="d")
    ax.legend()
    return ax


def _bandwidth_grid(n: int, chosen: int, trim: int, bandwidths: Sequence[int] | None) -> list[int]:
    if bandwidths is not None:
        check_count("The number of bandwidths", np.size(bandwidths), least=2)
        return sorted({bandwidth(n, m, None, 0.5, trim) for m in bandwidths})
    low, high = (min(power_bandwidth(n, exponent), n // 2) for exponent in CANDIDATE_EXPONENTS)
    low = max(low, 2 * trim + FEWEST_ORDINATES)
    grid = np.geomspace(min(low, chosen), max(high, chosen), _BANDWIDTHS_SHOWN)
    return sorted({chosen, *(round(m) for m in grid)})


def _estimates_by_bandwidth(
    x: jax.Array, estimator: Callable[..., EstimateOfD], grid: tuple[int, ...], **options: Any
) -> EstimateOfD:
    return jax.lax.map(lambda upto: estimator(x, m=max(grid), upto=upto, **options), np.array(grid))


def plot_rolling(
    data: CompleteSeries, table: pd.DataFrame, method: str, alpha: float, ax: Axes | None
) -> Axes:
    ax = _axes(ax, f"{'' if data.name is None else f'{data.name}: '}{method}, windows of {data.window:,}")
    paths: dict[str, Any] = {f"estimate, with a {100 * (1 - alpha):g}% band": table}
    if table.index.names[0] == "series":
        paths = {str(name): table.xs(name, level=0) for name in table.index.unique(0)}
    lines = []
    for path in paths.values():
        times = axis_times(path.index, 0)
        lines += ax.plot(times, path["d"].to_numpy())
        ax.fill_between(
            times,
            path["lower"].to_numpy(),
            path["upper"].to_numpy(),
            color=lines[-1].get_color(),
            alpha=0.2,
            lw=0,
        )
    ax.set(xlabel="end of the window", ylabel="d")
    for text in ax.legend(lines, list(paths)).get_texts():
        text.set_parse_math(False)
    return ax


def _axes(ax: Axes | None, title: str) -> Axes:
    if ax is None:
        ax = import_extra("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    # The title holds the user's name for the series, where $ is only a dollar sign.
    ax.set_title(title, parse_math=False, usetex=False)
    return ax
