"""The scores of a backtest, and whether two models' differ by more than chance."""

from __future__ import annotations

import dataclasses
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_count
from jaxfi.errors import InputError, warn
from jaxfi.messages import for_console, listing
from jaxfi.postestimation.tails import Predictive, check_tail
from jaxfi.report.plots import titled
from jaxfi.studies.backtest_risk import BacktestRisk, are_scored

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LOSSES, TAIL_LOSSES = ("mse", "mae", "qlike"), ("fz", "quantile")
_FEWEST_COMPARED = 10


@dataclasses.dataclass(frozen=True)
class ForecastComparison:
    """What `BacktestResult.compare` returns.

    Attributes:
        statistic: Negative if the first model has the lower loss.
        pvalue: The chance of one as far from zero, if the expected losses are equal.
        difference: The first model's mean loss less the second's.
        count: The number of forecasts compared.
        method: The test and what it compared, in words.
    """

    statistic: float
    pvalue: float
    difference: float
    count: int
    method: str

    def __repr__(self) -> str:
        return f"{self.method}: t({self.count - 1}) = {self.statistic:.3f}, p = {self.pvalue:.4g}"


@dataclasses.dataclass(frozen=True, eq=False)
class BacktestResult(BacktestRisk):
    """What `backtest` returns.

    Attributes:
        table: For each model and horizon: `count`, `bias`, `mae`, `mse`, `rmse`, the intervals' `coverage`,
            `mase`, `qlike` (NaN unless all values and forecasts are positive) and `interval_score`. Only targets
            that every model forecast are counted.
        forecasts: Every forecast: `model`, `origin` (the last time seen), `horizon`, `time`, `actual`,
            `mean`, `mean_se`, `lower` and `upper`.
        stride: The distance between origins.
        level: The intervals' coverage in percent.
        by_series: For a panel, `table` for each model, series and horizon. `table` then pools the series, and
            `forecasts` has their ids.
    """

    table: pd.DataFrame
    forecasts: pd.DataFrame
    stride: int = 1
    level: float = 95
    by_series: pd.DataFrame | None = None
    _laws: dict[Hashable, Predictive] | None = None

    def compare(
        self,
        first: Hashable,
        second: Hashable,
        loss: str = "mse",
        *,
        horizon: int = 1,
        alternative: str = "two-sided",
        probability: float = 0.025,
        tail: str = "lower",
    ) -> ForecastComparison:
        """Diebold and Mariano's test, with the small-sample correction of Harvey, Leybourne and Newbold.

        It is not meant for two models of which one is a special case of the other. In a panel the losses are
        first averaged over the series at each origin, since the series may move together.

        Args:
            first: A model's name.
            second: Another's.
            loss: "mse", "mae" or "qlike"; or "fz" or "quantile", the losses of `risk_scores`.
            horizon: The steps ahead.
            alternative: "two-sided", "less" (the first has the lower loss) or "greater".
            probability: The chance of a breach, for "fz" and "quantile".
            tail: Its side, "lower" or "upper".
        """
        from scipy.special import stdtr

        check_choice("loss", loss, LOSSES + TAIL_LOSSES)
        check_choice("alternative", alternative, ("two-sided", "less", "greater"))
        if not (parts := self._parts(check_count("horizon", horizon, least=1))):
            raise InputError(f"There are no forecasts {horizon} steps ahead. Choose a nearer horizon.")
        if absent := [name for name in (first, second) if name not in parts]:
            raise InputError(f"There is no model {absent[0]!r}. The models are {listing(list(parts))}.")
        losses: dict[Hashable, Any] = {name: _losses(parts[name]) for name in (first, second)}
        if loss in TAIL_LOSSES:
            asked = check_tail(probability, tail)
            losses = self._tail_losses(asked, self._risk(asked))
            if horizon > 1:
                raise InputError(f"loss={loss!r} judges the risk one step ahead. Leave horizon out.")
            if absent := [name for name in (first, second) if name not in losses]:
                raise InputError(f"The model {absent[0]!r} has no intervals. Let it return a ForecastResult.")
        scored = are_scored(list(parts.values()))
        if loss in TAIL_LOSSES:  # A short window has no historical tail.
            scored &= ~np.isnan(losses[first]["quantile"] + losses[second]["quantile"])
        if np.isnan(gaps := np.asarray(losses[first][loss] - losses[second][loss])[scored]).any():
            raise InputError(
                "loss='qlike' needs positive values and forecasts. Use transform='log', or another loss."
                if loss == "qlike"
                else "loss='fz' needs shortfalls that are losses, as those of returns are. Use loss='quantile'."
            )
        if self.by_series is not None:
            gaps = pd.Series(gaps).groupby(parts[first]["origin"].to_numpy()[scored]).mean().to_numpy()
        statistic = _diebold_mariano(gaps, -(-horizon // self.stride))
        below, above = stdtr(len(gaps) - 1, [statistic, -statistic])
        pvalue = {"less": below, "greater": above, "two-sided": 2 * min(below, above)}[alternative]
        method = f"Diebold-Mariano, {first} less {second} in {loss} at horizon {horizon}"
        return ForecastComparison(statistic, float(pvalue), float(gaps.mean()), len(gaps), method)

    def plot(self, score: str = "rmse", *, ax: Axes | None = None) -> Figure:
        """Each model's `score`, which is a column of `table`, against the horizon."""
        check_choice("score", score, list(self.table.columns))
        figure, ax = titled(ax, f"{score} by horizon")
        models = dict(list(self.table[score].groupby("model", sort=False)))
        lines = [
            ax.plot(part.index.get_level_values("horizon"), part.to_numpy(), ".-")[0]
            for part in models.values()
        ]
        ax.set(xlabel="steps ahead", ylabel=score)
        ax.locator_params("x", integer=True, min_n_ticks=1)
        for text in ax.legend(lines, map(str, models)).get_texts():
            text.set_parse_math(False)
        return figure

    def __repr__(self) -> str:
        return for_console(f"Root mean squared error by horizon\n{self.table['rmse'].unstack('model')}")


def _diebold_mariano(gaps: np.ndarray, overlap: int) -> float:
    """For differences in loss of which those `overlap` or more apart are uncorrelated."""
    n, centred = len(gaps), gaps - gaps.mean() if len(gaps) else gaps
    if n < max(_FEWEST_COMPARED, 2 * overlap):
        raise InputError(f"{n} forecasts are too few for a test at this horizon. Choose an earlier initial=.")
    if not centred.any():
        raise InputError("The two losses never differ, or differ by a constant. Compare two other models.")
    covariances = np.array([centred[lag:] @ centred[: n - lag] for lag in range(overlap)]) / n
    variance = 2 * covariances.sum() - covariances[0]
    if variance <= 0:
        warn(
            "The usual estimate of the test's variance is negative, so its lags were given Bartlett's weights."
        )
        variance = 2 * covariances @ (1 - np.arange(overlap) / overlap) - covariances[0]
    correction = (n + 1 - 2 * overlap + overlap * (overlap - 1) / n) / n
    return float(gaps.mean() * np.sqrt(correction * n / variance))


def _losses(part: pd.DataFrame) -> pd.DataFrame:
    error = part["mean"] - part["actual"]
    ratio = (part["actual"] / part["mean"]).where((part["actual"] > 0) & (part["mean"] > 0))
    return pd.DataFrame(
        {"bias": error, "mae": error.abs(), "mse": error**2, "qlike": ratio - np.log(ratio) - 1}
    )


def score_table(parts: list[pd.DataFrame], scales: np.ndarray, alpha: float, *keys: Hashable) -> pd.DataFrame:
    """`parts` holds each model's forecasts, and `scales` what MASE divides each row by. `keys` split the table."""
    if not (scored := are_scored(parts)).any():
        raise InputError("No forecast has an observed value to be compared with. Choose an earlier initial=.")
    tables = {}
    for part in parts:
        actual, lower, upper = part["actual"], part["lower"], part["upper"]
        missed = np.maximum(lower - actual, 0) + np.maximum(actual - upper, 0)
        rows = _losses(part).assign(
            coverage=1 - np.sign(missed), interval_score=upper - lower + 2 / alpha * missed
        )
        groups = rows.assign(mase=rows["mae"] / np.where(scales > 0, scales, np.nan))[scored].groupby(
            [part[key] for key in (*keys, "horizon")]
        )
        # A score that is undefined anywhere is not averaged over the rest, but for MASE after a flat window.
        means = groups.mean().where(groups.count().eq(groups.size(), axis=0))
        tables[part["model"].iloc[0]] = means.assign(
            mase=groups["mase"].mean(), count=groups.size(), rmse=np.sqrt(means["mse"])
        )
    columns = ["count", "bias", "mae", "mse", "rmse", "coverage", "mase", "qlike", "interval_score"]
    return pd.concat(tables, names=["model"])[columns]
