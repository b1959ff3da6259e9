"""Simulated daily records, and for `benchmarks.accuracy` how often a rate's interval covers the truth."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import jaxfi
from benchmarks import report

RATE = 3.0
_BURN_IN = 20_000


class Noise(NamedTuple):
    """(1 - exp(-tempering) B)^-d of unit shocks, plus white noise of this standard deviation."""

    d: float
    tempering: float
    white: float


FLICKER, TEMPERED = Noise(0.5, 0, 2), Noise(0.6, 0.02, 0)


def station(noise, n, seed=0, missing=0.2):
    """A rate and a yearly wave in this noise, which is a plain convolution, so that it shares nothing with the fit."""
    rng, lags = np.random.default_rng([n, seed]), np.arange(1, n + _BURN_IN)
    weights = np.r_[1, np.cumprod((lags - 1 + noise.d) / lags * np.exp(-noise.tempering))]
    size = 1 << (2 * len(weights)).bit_length()
    coloured = np.fft.irfft(np.fft.rfft(weights, size) * np.fft.rfft(rng.standard_normal(len(weights)), size))
    years = np.arange(n) / 365.25
    y = (
        coloured[_BURN_IN:][:n]
        + noise.white * rng.standard_normal(n)
        + RATE * years
        + 2 * np.cos(2 * np.pi * years)
    )
    y[1:-1][rng.random(n - 2) < missing] = np.nan
    return pd.Series(y, pd.date_range("2000", periods=n, unit="s"))


def with_offsets(y, seed):
    """Two offsets, each of three standard deviations of the noise about its least-squares line and wave."""
    rng, seen = np.random.default_rng(seed), y.notna().to_numpy()
    years = np.arange(len(y)) / 365.25
    design = np.c_[years**0, years, np.cos(2 * np.pi * years)][seen]
    deviation = np.sqrt(np.linalg.lstsq(design, y[seen])[1][0] / seen.sum())
    starts = rng.uniform(0.1, 0.9, 2) * len(y)
    return y + 3 * deviation * (np.arange(len(y))[:, None] >= starts) @ rng.choice([-1, 1], 2)


def covered(stations, **options):
    """The share of intervals that cover the rate, and their median width."""
    limits = jaxfi.trend_many(dict(enumerate(stations)), progress=False, **options).conf_int()["rate"]
    share = np.mean((limits["lower"] <= RATE) & (limits["upper"] >= RATE))
    return f"{100 * share:.1f}", f"{(limits['upper'] - limits['lower']).median():.2f}"


def rates():
    rows = []
    for label, noise, options in (
        ("Flicker + white", FLICKER, {}),
        ("Tempered", TEMPERED, {"noise": jaxfi.Tempered()}),
        ("Tempered, fitted with the default noise", TEMPERED, {}),
    ):
        for years in (3, 15):
            count = 400 if options or noise is FLICKER else 100
            stations = [station(noise, round(365.25 * years), seed) for seed in range(count)]
            rows.append(
                [
                    label,
                    years,
                    count,
                    *covered(stations, **options),
                    covered(stations, method="reml", **options)[0],
                ]
            )
            print(rows[-1], flush=True)
    return report.markdown(["Noise", "Years", "Series", "Default", "Its width", "`reml`"], rows)


def rates_with_offsets(count=100):
    stations = [with_offsets(station(FLICKER, 1096, seed), seed) for seed in range(count)]
    rows = [
        [label, count, *covered(stations, breaks=breaks)]
        for label, breaks in (("found", "auto"), ("ignored", None))
    ]
    return report.markdown(["Offsets", "Series", "Default", "Its width"], rows)
