"""Pictures of a fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import jax
import numpy as np
import pandas as pd

from jaxfi.calendar.labels import times_of
from jaxfi.checks import check_count, check_share
from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import import_extra
from jaxfi.parts.distributions.normal import Normal
from jaxfi.postestimation.profile import critical_drop, profile_likelihood
from jaxfi.postestimation.rival_modes import mode_table
from jaxfi.postestimation.tails import Tail
from jaxfi.process.autocovariance import acf
from jaxfi.process.spectrum import spectral_density
from jaxfi.report.residual_tests import lags_to_see, sample_acf

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_DATA, _MODEL = "0.35", "C0"


def subplots(*shape: int, size: tuple[float, float]) -> tuple[Figure, Any]:
    return import_extra("matplotlib.pyplot", "plot").subplots(*shape, figsize=size, layout="constrained")


def _single(ax: Axes | None, record: FitRecord, subject: str) -> tuple[Any, Axes]:
    return titled(ax, title_of(record, subject))


def titled(ax: Axes | None, title: str) -> tuple[Any, Axes]:
    ax = subplots(size=(8, 4))[1] if ax is None else ax
    ax.set_title(title, parse_math=False)
    return ax.figure, ax


def title_of(record: FitRecord, subject: str, model: str = "") -> str:
    return _title(record.y.name, subject, model or record.spec.describe())


def _title(name: object, subject: str, model: str) -> str:
    return ("" if name is None else f"{name}: ") + f"{subject}, {model}"


def axis_times(index: pd.Index, first: int) -> Any:
    """Labels that matplotlib can place on an axis, or else positions from `first`."""
    index = times.values if (times := times_of(index)) else index
    if isinstance(index, pd.PeriodIndex) and 1 <= index.year.min() <= index.year.max() <= 9999:
        return index.to_timestamp()
    return index if index.dtype.kind in "Miuf" else np.arange(first, first + len(index))


def _lags(record: FitRecord, lags: int, usual: int) -> int:
    return max(usual, lags_to_see(record.spec)) if lags == usual else check_count("lags", lags, least=1)


def _stationary_text(record: FitRecord) -> str:
    factors = record.spec.short_memory
    taken = [["", "first", "second", "third"][record.series.whole], "seasonal" * bool(factors.seasonal_diff)]
    text = f"{' and '.join(filter(None, taken))} differences" if any(taken) else "series"
    return f"the {text}" + " less the regression" * bool(
        record.spec.mean.exog_names or record.spec.mean.trend == "ct"
    )


def plot_diagnostics(record: FitRecord, lags: int) -> Figure:
    law, dist = record.spec.law(record.fit.vector[0]), record.spec.distribution
    law_name = "standard normal" if dist is Normal else f"fitted {dist.name}"
    figure, ((series, histogram), (quantiles, correlations)) = subplots(2, 2, size=(10, 6.5))
    figure.suptitle(title_of(record, "standardised residuals"), parse_math=False)
    residuals = record.in_sample(record.series.one_step.standardized, "std_resid")
    values = np.sort(residuals.dropna().to_numpy())
    times = axis_times(residuals.index, record.series.one_step.start)
    series.plot(times, residuals.to_numpy(), color=_DATA, linewidth=0.6)
    series.set_title("Over time")

    grid = np.linspace(min(values[0], -3), max(values[-1], 3), 400)
    with jax.enable_x64(True):
        density = np.exp(law.log_densities(*jax.numpy.array([grid, 0 * grid + 1, 0 * grid + 1])))
    histogram.hist(values, bins=min(80, int(np.sqrt(len(values))) + 3), density=True, color="0.75")
    histogram.plot(grid, density, color=_MODEL, label=law_name)
    histogram.set_title("Distribution")
    histogram.legend()

    expected = law.quantile((np.arange(len(values)) + 0.5) / len(values))
    quantiles.plot(expected, values, ".", color=_DATA, markersize=3)
    quantiles.axline((0, 0), slope=1, color=_MODEL)
    quantiles.set(title=f"Quantiles against the {law_name}", xlabel="expected", ylabel="observed")

    draw_autocorrelations(correlations, residuals, _lags(record, lags, 30))
    return figure


def draw_autocorrelations(ax: Axes, residuals: pd.Series, lags: int) -> None:
    lags, band = min(lags, len(residuals) - 1), 1.96 / np.sqrt(residuals.count())
    ax.bar(np.arange(1, lags + 1), sample_acf(residuals.to_numpy(), lags)[1:], width=0.4, color=_DATA)
    ax.axhspan(-band, band, color=_MODEL, alpha=0.15, linewidth=0)
    ax.set(title="Autocorrelations, with a 95% band", xlabel="lag")


def _mean_shock_variance(record: FitRecord) -> float:
    series = record.series
    return (
        float(np.nanmean(series.one_step.errors**2))
        if record.spec.family.is_filter
        else series.error_variance
    )


def plot_fit(record: FitRecord, lags: int) -> Figure:
    figure, (correlations, spectrum) = subplots(1, 2, size=(10, 4))
    figure.suptitle(title_of(record, f"sample and model of {_stationary_text(record)}"), parse_math=False)
    x, process = record.series.stationary(), record.series.stationary_process
    lags = min(_lags(record, lags, 50), len(x) - 1)
    freqs = 2 * np.pi * np.arange(1, len(x) // 2 + 1) / len(x)
    periodogram = np.abs(np.fft.rfft(x)[1:]) ** 2 / (2 * np.pi * len(x))
    variance = process.sigma2 if not record.spec.has_volatility else _mean_shock_variance(record)
    stationary = process.with_sigma2(variance)
    with jax.enable_x64(True):
        implied, density = map(np.asarray, (acf(stationary, lags + 1), spectral_density(stationary, freqs)))

    correlations.bar(np.arange(1, lags + 1), sample_acf(x, lags)[1:], color="0.75", label="sample")
    correlations.plot(np.arange(1, lags + 1), implied[1:], color=_MODEL, label="model")
    correlations.set(title="Autocorrelations", xlabel="lag")
    correlations.legend()
    spectrum.loglog(freqs, periodogram, ".", color="0.6", markersize=3, label="periodogram")
    spectrum.loglog(freqs, density, color=_MODEL, label="model")
    if record.spec.poles:
        poles = record.spec.poles.frequencies(record.fit.vector[0, record.spec.slices["period"]])
        marks = {"color": "C3", "linestyle": ":", "linewidth": 0.8, "label": "poles"}
        spectrum.vlines(poles, 0, 1, transform=spectrum.get_xaxis_transform(), **marks)
        spectrum.set_xscale("linear")
        spectrum.set_ylim(top=30 * periodogram.max())
    spectrum.set(title="Spectrum", xlabel="frequency (radians)")
    spectrum.legend()
    return figure


def plot_forecast(
    y: pd.Series,
    model: str,
    mean: pd.Series,
    bands: dict[float, np.ndarray],
    history: int | None,
    ax: Axes | None,
) -> Figure:
    """`bands` holds the limits (steps, 2) for each coverage."""
    steps = len(mean)
    past = y.iloc[-(max(5 * steps, 100) if history is None else check_count("history", history, least=1)) :]
    figure, ax = titled(ax, _title(y.name, "forecasts", model))
    labels = (own.as_labels(own.values) if (own := times_of(y.index)) else y.index)[-len(past) :].append(
        mean.index
    )
    times = axis_times(labels, len(y) - len(past))
    ax.plot(times[: len(past)], past.to_numpy(), color=_DATA, linewidth=0.9, label="observed")
    future = times[len(past) :]
    ax.plot(future, mean.to_numpy(), color=_MODEL, marker="." if steps < 4 else None, label="forecast")
    for rank, coverage in enumerate(sorted(bands, reverse=True), start=1):
        lower, upper = bands[coverage].T
        shade = 1 - 0.45 * rank / len(bands) * np.array([0.88, 0.53, 0.29])
        ax.fill_between(future, lower, upper, color=tuple(shade), linewidth=1, label=f"{coverage:g}%")
    ax.legend(ncols=2 + len(bands), loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False)
    return figure


def plot_components(y: pd.Series, model: str, components: pd.DataFrame) -> Figure:
    """The series, and beneath it each component that is not zero throughout."""
    shown = {"observed": y} | {name: part for name, part in components.items() if part.fillna(0).any()}
    figure, axes = subplots(len(shown), 1, size=(8, 1 + 1.5 * len(shown)))
    axes, times = np.atleast_1d(axes), axis_times(y.index, 0)
    for ax, (name, part) in zip(axes, shown.items(), strict=True):
        ax.plot(times, part.to_numpy(), color=_DATA if part is y else _MODEL, linewidth=0.9)
        ax.set_ylabel(name)
        ax.sharex(axes[0])
        ax.label_outer()
    titled(axes[0], _title(y.name, "components", model))
    return figure


def plot_profile(record: FitRecord, alpha: float, ax: Axes | None) -> Figure:
    drop = critical_drop(record.series, check_share("alpha", alpha))
    (grid, logliks), modes = profile_likelihood(record.series), mode_table(record.spec, record.fit)
    llf, at = record.fit.loglik[0], record.spec.d_index
    profile = logliks - llf
    figure, ax = _single(ax, record, "profile likelihood")
    ax.plot(grid, profile, color=_MODEL)
    ax.plot(modes[:, 1 + at], modes[:, 0] - llf, "o", color=_DATA, fillstyle="none", label="modes")
    ax.plot(record.fit.vector[0, at], 0, "o", color="C3", label="reported")
    ax.axhline(-drop, color="0.6", linestyle="--", label=f"{100 * (1 - alpha):g}% cut-off")
    floor = max(np.nanmin(profile), -8 * drop)
    shown = np.flatnonzero(profile >= floor)
    ax.set_xlim(grid[max(shown[0] - 1, 0)], grid[min(shown[-1] + 1, len(profile) - 1)])
    ax.set_ylim(min(floor, -1.5 * drop), np.nanmax(profile) + 1)
    ax.set(xlabel="d", ylabel="log-likelihood less the reported")
    ax.legend()
    return figure


def plot_volatility(record: FitRecord, ax: Axes | None) -> Figure:
    figure, ax = _single(ax, record, "volatility")
    steps = record.series.one_step
    residuals, band = record.in_sample(steps.errors, "resid"), 2 * np.sqrt(steps.shock_variances)
    times = axis_times(residuals.index, record.series.one_step.start)
    ax.plot(times, residuals.to_numpy(), color="0.7", linewidth=0.5, label="residual")
    ax.plot(times, band, color=_MODEL, linewidth=0.7, label="± 2 conditional standard deviations")
    ax.plot(times, -band, color=_MODEL, linewidth=0.7)
    ax.legend()
    return figure


def plot_breaches(y: pd.Series, limits: dict[Any, np.ndarray], tail: Tail, ax: Axes | None) -> Figure:
    """Each model's breaches are ringed in its own colour, and the rings grow so that none hides another."""
    figure, ax = titled(ax, _title(y.name, f"{100 * tail.probability:g}% value at risk", "one step ahead"))
    times, values = axis_times(y.index, 0), y.to_numpy()
    lines, labels = ax.plot(times, values, color="0.7", linewidth=0.5), ["observed"]
    for rank, (name, limit) in enumerate(limits.items()):
        hits, expected = (
            tail.sign * values < tail.sign * limit,
            tail.probability * np.isfinite(values + limit).sum(),
        )
        lines += ax.plot(times, limit, color=f"C{rank}", linewidth=0.8)
        ax.scatter(
            times[hits], values[hits], (4 + 3 * rank) ** 2, facecolors="none", edgecolors=f"C{rank}", zorder=3
        )
        labels.append(f"{name}: {hits.sum()} breaches, {expected:.1f} expected")
    legend = ax.legend(lines, labels, ncols=2, loc="upper center", bbox_to_anchor=(0.5, -0.1), frameon=False)
    for text in legend.get_texts():
        text.set_parse_math(False)
    return figure


def plot_signal(record: FitRecord, signal: pd.DataFrame, alpha: float, ax: Axes | None) -> Figure:
    figure, ax = _single(ax, record, "signal")
    first = int(record.series.panel.first[0])
    times = axis_times(signal.index, first)
    ax.plot(times, record.y.to_numpy()[first:][: len(signal)], color="0.8", linewidth=0.5, label="observed")
    band: dict[str, Any] = {
        "color": _MODEL,
        "alpha": 0.35,
        "linewidth": 0,
        "zorder": 2,
        "label": f"{100 * (1 - alpha):g}% band",
    }
    ax.fill_between(times, signal["lower"].to_numpy(), signal["upper"].to_numpy(), **band)
    ax.plot(times, signal["mean"].to_numpy(), color=_MODEL, linewidth=0.8, label="signal")
    ax.legend()
    return figure


def plot_impulse_responses(
    record: FitRecord, table: pd.DataFrame, cumulative: bool, alpha: float, ax: Axes | None
) -> Figure:
    figure, ax = _single(ax, record, f"{'cumulative ' * cumulative}response to a unit shock")
    draw_responses(ax, table, alpha)
    ax.legend()
    return figure


def draw_responses(ax: Axes, table: pd.DataFrame, alpha: float) -> None:
    lags, (response, lower, upper) = table.index.to_numpy(), table.to_numpy().T
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.plot(lags, response, color=_MODEL, marker="." if len(lags) < 50 else None, label="response")
    ax.fill_between(
        lags, lower, upper, color=_MODEL, alpha=0.2, linewidth=0, label=f"{100 * (1 - alpha):g}% band"
    )
    ax.locator_params(axis="x", integer=True)
    ax.set(xlabel="lag")


def plot_news_impact(record: FitRecord, impact: pd.Series, ax: Axes | None) -> Figure:
    figure, ax = titled(ax, ("" if record.y.name is None else f"{record.y.name}: ") + "news impact")
    ax.plot(impact.index.to_numpy(), impact.to_numpy(), label=record.spec.variance.describe())
    ax.set(xlabel="shock", ylabel="next variance")
    ax.legend()
    return figure
