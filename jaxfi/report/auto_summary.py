"""What an average over models supports, in plain words."""

import numpy as np
import pandas as pd

from jaxfi.averaging.clocks import ROWS
from jaxfi.averaging.past import components
from jaxfi.averaging.seasons import Season
from jaxfi.breaks.episodes import set_aside
from jaxfi.calendar.cycles import holiday_notes
from jaxfi.checks import check_share
from jaxfi.data.auto_record import AutoRecord
from jaxfi.fitting.panels.panel_fit import PROBABILITIES
from jaxfi.report.auto_doubts import OK, auto_doubts, auto_status, d_quantiles, kind_of
from jaxfi.report.figures import format_number
from jaxfi.report.rendering import Summary

_SHORT_MEMORY = ("none", "AR(1)", "MA(1)", "ARMA(1,1)", "AR(2)")  # In the order of `ORDERS`.
# The upper end of each range of d, and what a d in it means.
_MEMORY = (
    (0.0, "shocks tend to be reversed"),
    (0.5, "shocks fade slowly, and the series returns to its mean or trend"),
    (1.0, "shocks fade so slowly that the series has no fixed mean"),
    (1.5, "shocks last, and build up"),
)


def auto_estimates(record: AutoRecord) -> pd.DataFrame:
    """The posterior's `mean` and `sd` of the slope and of each regressor."""
    names = ["trend", *record.exog.columns]
    found = (
        np.full((2, len(names)), np.nan) if record.average.simple else np.array(record.series.coefficients())
    )
    return pd.DataFrame(found.T[: len(names)], names, ["mean", "sd"])


def auto_notes(record: AutoRecord) -> list[str]:
    return auto_doubts(
        record.average, record.calendar.index, tuple(record.exog.columns), record.options.period
    )


def episode_table(record: AutoRecord) -> pd.DataFrame:
    parts = record.average.parts
    index, firsts = record.calendar.index[parts.zeros.launch :], [first for first, _ in parts.episodes]
    effects, sizes = components(record.series).episodes[parts.zeros.launch :], []
    effects = np.where(parts.closed | np.isnan(record.series.y[parts.zeros.launch :]), np.nan, effects)
    usual = pd.Series(effects).mask(set_aside(parts.episodes, len(index))).ffill().fillna(0).to_numpy()
    for first, stop in parts.episodes:
        sizes.append(np.nanmean(effects[first : stop or first + 1]) - (usual[first - 1] if first else 0))
    ends = pd.Series(index[[(stop or 0) - 1 for _, stop in parts.episodes]])
    table = {
        "kind": pd.Series(map(kind_of, parts.episodes), dtype=object),
        "start": index[firsts],
        "end": ends,
    }
    return pd.DataFrame(table | {"size": np.array(sizes, float)})


def summarize_auto(record: AutoRecord, alpha: float) -> Summary:
    series, y, alpha = record.series, record.y, check_share("alpha", alpha)
    title, missing = record.describe() + ("" if y.name is None else f" for {y.name}"), int(y.isna().sum())
    facts = [("Observations", f"{len(y) - missing}" + f" ({missing} missing)" * bool(missing))]
    doubts, parts, has_time = auto_notes(record), record.average.parts, series.remainder.design.has_time
    facts += [("Closed", f"{parts.closed.sum()} rows, at fixed times")] * bool(parts.closed.any())
    facts += [("Floor", f"{record.average.floor:g}")] * bool(np.isfinite(record.average.floor))
    if record.average.simple:
        return Summary(title, facts, [[["Model", ""], ["a simple forecast", ""]]], doubts)
    posterior, estimates = record.average.posterior, auto_estimates(record)
    d, low, high = d_quantiles(posterior.d_quantiles, [0.5, alpha / 2, 1 - alpha / 2])
    trend, found = 1 - posterior.trend_weights[0], parts.likely_seasons
    facts.append(("Season", " and ".join(str(season.period) for season in found) or "none"))
    weights = [
        *((f"a season of {season.period}", season.probability) for season in parts.seasons),
        *[("a trend", trend)] * has_time,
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
        if has_time
        else "The regressors hold a trend, so no other was added.",
        *map(_season_sentence, found),
        *[_no_season_sentence(record)] * (not found),
    ]
    if (status := auto_status(record.average, record.calendar.index)) not in (OK, *doubts):
        notes.append(status)
    if abs(np.log(ratio := np.sqrt(series.one_step[2].ratio))) > np.log(1.25):
        notes.append(f"Recent shocks are {ratio:.2g} times their usual size, and the intervals follow them.")
    return Summary(title, facts, tables, notes + doubts, tuple(notes[:1]))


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
    if (tried := record.average.parts.tried) and record.y.count() < 2 * tried[0]:
        return f"A season of {tried[0]} would need two whole cycles, so none was looked for."
    by_rows = (one.period for one in record.average.parts.seasons if one.clock.counts == ROWS)
    if note := next((note for period in by_rows for note in holiday_notes(record.y.index, period)), None):
        return f"No season was found, but one may be hidden. {note}"
    return (
        "No season was looked for."
        if record.options.period == ()
        else "No season was found. If it has another length, name it with period=."
    )


def _season_sentence(season: Season) -> str:
    effects = season.ahead(season.last + 1 + np.arange(season.period))[0]
    form = "+.0%" if season.multiplies else "+.3g"
    return (
        f"A season of {season.period} steps {'multiplies' if season.multiplies else 'adds to'} the series, "
        f"by {effects.min():{form}} to {effects.max():{form}} in the coming cycle."
    ) + f" It follows the calendar's {season.clock.counts}." * (season.clock.counts != ROWS)
