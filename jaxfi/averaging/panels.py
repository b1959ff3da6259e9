"""Average over models for every series of a panel, on every core and device."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxfi.averaging.posterior import Posterior, blank_posterior
from jaxfi.averaging.series import AveragedSeries
from jaxfi.fitting.panels.panel import Panel
from jaxfi.fitting.samples.screening import screen_size, screen_values
from jaxfi.parts.transform import BoxCox
from jaxfi.runtime.distributed import gather_from_processes, share_of_process
from jaxfi.runtime.programs import Target, padded_size, target_for
from jaxfi.runtime.progress import ProgressBar, run_chunks

MOST_PERIODS = 3
LOOK_FOR_ONE = -1
"""In place of a period."""
_ROWS_IN_A_CHUNK = 4
# A posterior is a thousand likelihoods, so a few dozen series repay the full compilation.
_LIKELIHOODS = 16


class Averages(NamedTuple):
    """A row for each series."""

    status: np.ndarray
    usable: np.ndarray
    """Whether it has a forecast, if only a simple one."""
    periods: np.ndarray
    """(series, MOST_PERIODS): those tried, then zeros."""
    season_weights: np.ndarray
    posterior: Posterior

    def take(self, rows: Any) -> "Averages":
        return jax.tree.map(lambda field: field[rows], self)

    def put(self, rows: Any, other: "Averages") -> None:
        for field, values in zip(jax.tree.leaves(self), jax.tree.leaves(other), strict=True):
            field[rows] = values

    @staticmethod
    def of_fields(fields: Any) -> "Averages":
        return Averages(*fields[:4], Posterior(*fields[4:]))  # type: ignore[call-arg]


def blank_averages(count: int) -> Averages:
    posterior = Posterior(*(np.repeat(field[None], count, axis=0) for field in blank_posterior()))
    seasons = np.zeros((count, MOST_PERIODS), int), np.zeros((count, MOST_PERIODS))
    return Averages(np.full(count, "", object), np.zeros(count, bool), *seasons, posterior)


def as_row(periods: tuple[int, ...] | None) -> np.ndarray:
    return np.array([*((LOOK_FOR_ONE,) if periods is None else periods), *[0] * MOST_PERIODS][:MOST_PERIODS])


def series_at(
    panel: Panel,
    row: int,
    periods: np.ndarray,
    transform: BoxCox | None,
    given: Posterior | None = None,
    target: Target | None = None,
) -> AveragedSeries:
    """`panel` is in the user's units, and `periods` is a row as in `Averages`."""
    (y,), (exog,) = panel.transformed(transform).take(np.array([row]))
    listed = None if periods[0] == LOOK_FOR_ONE else tuple(periods[periods > 0].tolist())
    given = given if given is not None and np.isfinite(given.weights).all() else None
    # Logarithms have turned a season that multiplies into one that adds.
    may_multiply = transform is None or transform.exponent > 0
    return AveragedSeries(y, exog, listed, target or _target(len(y), 1, 0), may_multiply, given)


def refusal(panel: Panel, row: int, names: tuple[str, ...], transform: BoxCox | None) -> str:
    """Why this series can have no forecast at all; empty if it can."""
    if reason := screen_size(int(panel.lengths[row])):
        return reason
    y, exog = panel.transformed(transform).take(np.array([row]))
    if np.nanmax(np.abs(y), where=np.isfinite(y), initial=0) > 1e140 or 0 < np.nanmax(np.abs(y)) < 1e-140:
        return "The series is too large or too small for its variance to be computed. Rescale it."
    return screen_values(y, exog, panel.first[[row]], names, transform)[0]


def record_series(averages: Averages, row: int, series: AveragedSeries) -> None:
    weights = {season.period: season.probability for season in series.seasons}
    averages.status[row], averages.usable[row] = series.status, True
    averages.periods[row] = as_row(series.tried)
    averages.season_weights[row] = [weights.get(period, 0) for period in averages.periods[row]]
    for field, values in zip(averages.posterior, series.posterior, strict=True):
        field[row] = values


def average_panel(
    panel: Panel,
    periods: np.ndarray,
    names: tuple[str, ...],
    transform: BoxCox | None,
    bar: ProgressBar | None = None,
    distribute: bool = False,
) -> Averages:
    """With `distribute`, each process of `jax.distributed` takes its share and all get every result."""
    averages, every = blank_averages(len(panel)), np.arange(len(panel))
    rows = share_of_process(every) if distribute else every

    def work(row: int, target: Target) -> None:
        if reason := refusal(panel, row, names, transform):
            averages.status[row] = reason
        else:
            record_series(averages, row, series_at(panel, row, periods[row], transform, None, target))

    if bar is not None:
        bar.update(len(every) - len(rows))
    _for_each(work, panel, rows, bar)
    if distribute and jax.process_count() > 1:
        own = averages.take(rows)
        for process, fields in enumerate(
            gather_from_processes(jax.tree.leaves(own._replace(status=own.status.astype(str))))
        ):
            averages.put(share_of_process(every, process), Averages.of_fields(fields))
    return averages


def forecast_averages(
    panel: Panel,
    averages: Averages,
    transform: BoxCox | None,
    future_exog: np.ndarray,
    alphas: list[float],
    bar: ProgressBar | None = None,
) -> np.ndarray:
    """As `forecasts_with_limits`."""
    table = np.full((2 + 2 * len(alphas), len(panel), future_exog.shape[-1]), np.nan)

    def work(row: int, target: Target) -> None:
        own = averages.take(row)
        series = series_at(panel, row, own.periods, transform, own.posterior, target)
        table[:, row] = series.forecast(future_exog[row]).table(alphas, transform)

    _for_each(work, panel, np.flatnonzero(averages.usable), bar)
    return table


def _target(length: int, count: int, turn: int) -> Target:
    """A series' models are its batch, so the devices take turns at whole series."""
    size = padded_size(max(length, 1))
    devices = target_for(size, count).devices
    target = target_for(size, count * _LIKELIHOODS)
    return target._replace(devices=(devices[turn % len(devices)],), repeated=target.quick)


class _Chunk(NamedTuple):
    rows: np.ndarray
    turn: int
    target: Target


def _for_each(
    work: Callable[[int, Target], None], panel: Panel, rows: np.ndarray, bar: ProgressBar | None
) -> None:
    def of_chunk(chunk: _Chunk) -> None:
        for row in chunk.rows.tolist():
            work(row, _target(int(panel.lengths[row]), len(panel), chunk.turn))

    parts = np.array_split(rows, max(len(rows) // _ROWS_IN_A_CHUNK, min(len(rows), 2), 1))
    run_chunks(of_chunk, [_Chunk(part, turn, _target(1, 1, 0)) for turn, part in enumerate(parts)], bar)
