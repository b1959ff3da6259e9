"""Forecasts, gaps, a long season and ARCH errors."""

import numpy as np

import jaxfi
from benchmarks import real_series
from benchmarks.measure import MODEL, Row, r_seconds, seconds, simulated


def forecasts():
    model = jaxfi.ARFIMA(simulated(MODEL, 100_000), p=1, q=1)
    result = model.fit()
    ours = seconds(lambda: result.get_forecast(100).summary_frame())
    yield Row("100 forecasts with intervals, T = 100,000", ours, "the fit", seconds(model.fit, 2))


def gaps():
    y = simulated(MODEL, 5000)
    holed = y.copy()
    holed[np.random.default_rng(0).choice(np.arange(1, 4999), 500, replace=False)] = np.nan
    ours, complete = (seconds(jaxfi.ARFIMA(series, p=1, q=1).fit, 3) for series in (holed, y))
    yield Row("Fit with 10% missing, (1,d,1), T = 5,000", ours, "the complete series", complete)


def season():
    ar = np.zeros(169)
    ar[[0, 167, 168]] = 0.3, 0.5, -0.15
    y = simulated(jaxfi.Params(0.2, ar), 2000)
    ours = seconds(jaxfi.ARFIMA(y, p=1, seasonal=(1, 0, 0, 168)).fit, 3)
    theirs = r_seconds("arfima", y, "vcov(arfima(y, order = c(1, 0, 0), quiet = TRUE))", repeat=2)
    yield Row("Fit, (1,d,0)(1,0,0) with period 168, T = 2,000", ours, "R arfima, with no season", theirs)


def volatility():
    options = {"q": 1, "volatility": jaxfi.ARCH(5)}
    name, y = real_series.returns()
    ours = seconds(jaxfi.ARFIMA(y, **options).fit, 3)
    theirs = r_seconds(
        "fGarch", y.to_numpy(), "garchFit(~ arma(0, 1) + garch(5, 0), y, trace = FALSE)", repeat=2
    )
    yield Row(f"(0,d,1)-ARCH(5), 7,167 {name} returns", ours, "R fGarch, with no d", theirs, faster=True)
    years = [part for year, part in y.groupby(y.index.year) if year > 1962]
    yearly = seconds(lambda: jaxfi.fit_many(years, **options, trend="n", diff=0, progress=False), 2)
    yield Row(f"The same for {len(years)} years, as one batch", yearly, "the whole sample", ours)
    long = real_series.arch_series(71_670)
    tenfold, once = (seconds(jaxfi.ARFIMA(part, **options).fit, 2) for part in (long, long[:7167]))
    yield Row("(0,d,1)-ARCH(5), T = 71,670", tenfold, "T = 7,167", once)


def run():
    yield from forecasts()
    yield from gaps()
    yield from season()
    yield from volatility()
