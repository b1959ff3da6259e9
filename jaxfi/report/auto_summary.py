"""What an average over models supports, in plain words."""

import numpy as np
import pandas as pd

from jaxfi.averaging.seasons import Season
from jaxfi.averaging.series import OK
from jaxfi.calendar.cycles import holiday_notes
from jaxfi.calendar.skipped import calendar_notes
from jaxfi.checks import check_share
from jaxfi.data.auto_record import AutoRecord
from jaxfi.fitting.panels.outliers_and_trends import find_outliers
from jaxfi.fitting.panels.panel_fit import PROBABILITIES
from jaxfi.report.doubts import outlier_sentence
from jaxfi.report.rendering import Summary
from jaxfi.report.summary import format_number

_SHORT_MEMORY = ("none", "AR(1)", "MA(1)", "ARMA(1,1)", "AR(2)")  # In the order of `ORDERS`.
# The upper end of each range of d, and what a d in it means.
_MEMORY = (
    (0.0, "shocks tend to be reversed"),
    (0.5, "shocks fade slowly, and the series returns to its mean or trend"),
    (1.0, "shocks fade so slowly that the series has no fixed mean"),
    (1.5, "shocks last, and build up"),
)


def d_quantiles(quantiles: np.ndarray, probabilities: list[float]) -> np.ndarray:
    """From those at `PROBABILITIES`, which lie along the last axis."""
    weights = [np.interp(probabilities, PROBABILITIES, unit) for unit in np.eye(len(PROBABILITIES))]
    return quantiles @ np.array(weights)


def auto_estimates(record: AutoRecord) -> pd.DataFrame:
    """The posterior's `mean` and `sd` of the slope and of each regressor."""
    series, names = record.series, ["trend", *record.exog.columns]
    found = series.coefficients() if series.status == OK else np.full((2, len(names)), np.nan)
    return pd.DataFrame(dict(zip(("mean", "sd"), found, strict=True)), names)


def auto_doubts(record: AutoRecord) -> list[str]:
    """What the user should be warned of."""
    series, doubts = record.series, list(calendar_notes(record.y.index))
    doubts = [note + " Until then the season is out of step." * bool(series.tried) for note in doubts]
    if series.status != OK:
        return [series.status, *doubts]
    for period in sorted(set(record.period or ()) - {season.period for season in series.seasons}):
        doubts.append(f"A season of {period} needs two whole cycles, so it was left out. Use more data.")
    for season in (season for season in series.seasons if season.probability > 0.5):
        doubts += holiday_notes(record.y.index, season.period)
    if idle := np.delete(record.exog.columns, series.design.used).tolist():
        doubts.append(f"The regressor {idle[0]!r} is constant or repeats others, so it was left out.")
    if (at := find_outliers(record.panel.transformed(record.transform), np.zeros(1, int))[0]) >= 0:
        doubts.append(outlier_sentence(record.y, at))
    if d_quantiles(series.posterior.d_quantiles, [0.05])[0] > 1.4:
        doubts.append(
            "d presses on its limit of 1.5, so the intervals may be too narrow. "
            "If growth compounds, try transform='log'."
        )
    return doubts


def summarize_auto(record: AutoRecord, alpha: float) -> Summary:
    series, y, alpha = record.series, record.y, check_share("alpha", alpha)
    title, missing = record.describe() + ("" if y.name is None else f" for {y.name}"), int(y.isna().sum())
    facts = [("Observations", f"{len(y) - missing}" + f" ({missing} missing)" * bool(missing))]
    doubts = auto_doubts(record)
    if series.status != OK:
        return Summary(title, facts, [[["Model", ""], ["a simple forecast", ""]]], doubts)
    posterior, estimates = series.posterior, auto_estimates(record)
    d, low, high = d_quantiles(posterior.d_quantiles, [0.5, alpha / 2, 1 - alpha / 2])
    trend, found = 1 - posterior.trend_weights[0], [one for one in series.seasons if one.probability > 0.5]
    facts.append(("Season", " and ".join(str(season.period) for season in found) or "none"))
    weights = [
        *((f"a season of {season.period}", season.probability) for season in series.seasons),
        *[("a trend", trend)] * series.design.has_time,
        *(
            (f"short memory: {name}", weight)
            for name, weight in zip(_SHORT_MEMORY, posterior.order_weights, strict=True)
        ),
    ]
    tables = [
        [
            ["", "estimate", "std dev"],
            ["d", format_number(d), format_number(_d_deviation(posterior.d_quantiles))],
        ]
        + [[str(name), *map(format_number, row)] for name, *row in estimates.dropna().itertuples()],
        [["Weight on", "share"], *([name, f"{weight:.0%}"] for name, weight in weights)],
    ]
    notes = [
        f"d is {d:.2f}, and with probability {100 * (1 - alpha):g}% between {low:.2f} and {high:.2f}: "
        f"{_meaning(low, d, high)}.",
        _trend_sentence(trend, estimates["mean"].iloc[0])
        if series.design.has_time
        else "The regressors hold a trend, so no other was added.",
        *map(_season_sentence, found),
        *[_no_season_sentence(record)] * (not found),
    ]
    if abs(np.log(ratio := np.sqrt(series.one_step[2].ratio))) > np.log(1.25):
        notes.append(f"Recent shocks are {ratio:.2g} times their usual size, and the intervals follow them.")
    return Summary(title, facts, tables, notes + doubts)


def _d_deviation(quantiles: np.ndarray) -> float:
    return float(np.interp((np.arange(1000) + 0.5) / 1000, PROBABILITIES, quantiles).std())


def _meaning(low: float, d: float, high: float) -> str:
    if low < 0 < high:
        return "the data do not show long memory" + ", nor rule it out" * bool(high > 0.25)
    if 0.5 < low < 1 < high:
        return "shocks may last for ever, as in a random walk"
    meaning = next(words for limit, words in _MEMORY if d < limit)
    return (
        f"probably {meaning}, but the data leave that open"
        if np.floor(2 * low) != np.floor(2 * high)
        else meaning
    )


def _trend_sentence(weight: float, slope: float) -> str:
    if weight < 0.1:
        return f"The data speak against a trend: it has {weight:.0%} of the weight."
    verdict = "favour" if weight > 0.9 else "neither show nor rule out"
    return f"The data {verdict} a trend: it has {weight:.0%} of the weight, and adds {slope:.3g} a step on average."


def _no_season_sentence(record: AutoRecord) -> str:
    if (tried := record.series.tried) and record.y.count() < 2 * tried[0]:
        return f"A season of {tried[0]} would need two whole cycles, so none was looked for."
    if note := next((note for period in tried for note in holiday_notes(record.y.index, period)), None):
        return f"No season was found, but one may be hidden. {note}"
    return (
        "No season was looked for."
        if record.period == ()
        else "No season was found. If it has another length, name it with period=."
    )


def _season_sentence(season: Season) -> str:
    effects = season.ahead(season.period)[0]
    form = "+.0%" if season.multiplies else "+.3g"
    return (
        f"A season of {season.period} steps {'multiplies' if season.multiplies else 'adds to'} the series, "
        f"by {effects.min():{form}} to {effects.max():{form}} in the coming cycle."
    )
