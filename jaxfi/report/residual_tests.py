"""Tests of standardised residuals, which may have gaps."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from jaxfi.numerics.convolution import fft_length
from jaxfi.parts.structure import Structure
from jaxfi.postestimation.residuals_and_paths import FittedSeries

_ARCH_LAGS = 5


def sample_acf(x: np.ndarray, lags: int) -> np.ndarray:
    """Sample autocorrelations at lags 0..lags. A missing value adds nothing to any product."""
    centred = np.nan_to_num(x - np.nanmean(x))
    size = fft_length(len(x) + lags)
    products = np.fft.irfft(np.abs(np.fft.rfft(centred, size)) ** 2, size)[: lags + 1]
    return products / products[0]


def ljung_box(x: np.ndarray, lags: int) -> float:
    present = (~np.isnan(x)).astype(float)
    pairs = np.array([present[lag:] @ present[:-lag] for lag in range(1, lags + 1)])
    n = present.sum()
    return float(n * (n + 2) * np.sum(sample_acf(x, lags)[1:] ** 2 / np.maximum(pairs, 1)))


def portmanteau(x: np.ndarray, lags: int) -> float:
    """Hosking's (1980) form of the Ljung-Box statistic, for the columns of x together."""
    centred, present = np.nan_to_num(x - np.nanmean(x, axis=0)), 1.0 * ~np.isnan(x)
    white = centred @ np.linalg.inv(np.linalg.cholesky(centred.T @ centred / (present.T @ present))).T
    pairs = [np.maximum(present[lag:].T @ present[:-lag], 1) for lag in range(1, lags + 1)]
    return float(
        sum(np.sum((white[lag:].T @ white[:-lag]) ** 2 / count) for lag, count in enumerate(pairs, 1))
    )


def jarque_bera(x: np.ndarray) -> float:
    z = x[~np.isnan(x)]
    z = (z - z.mean()) / z.std()
    return float(len(z) * (np.mean(z**3) ** 2 / 6 + (np.mean(z**4) - 3) ** 2 / 24))


def arch_lm(x: np.ndarray, lags: int) -> float:
    """Engle's (1982) n R² from regressing squares on their lags; NaN if too few rows are complete."""
    rows = np.lib.stride_tricks.sliding_window_view(x**2, lags + 1)
    rows = rows[~np.isnan(rows).any(axis=1)]
    if len(rows) <= lags + 2:
        return np.nan
    rows = rows - rows.mean(axis=0)
    fitted = rows[:, :-1] @ np.linalg.lstsq(rows[:, :-1], rows[:, -1])[0]
    return float(len(rows) * (fitted @ fitted) / (rows[:, -1] @ rows[:, -1]))


def lags_to_see(structure: Structure) -> int:
    """Two seasons, or the longest lag of the model."""
    factors = structure.short_memory
    return max(
        [
            2 * factors.period,
            *factors.ar,
            *factors.ma,
            *(2 * period for period in structure.poles.seasons),
        ]
    )


def residual_tests(series: FittedSeries, lags: int | None = None) -> pd.DataFrame:
    """The Ljung-Box test loses a degree of freedom for each of the process's values that was estimated."""
    std_resid, estimated = series.one_step.standardized, int(series.spec.free[series.spec.dynamics].sum())
    scores = series.spec.law(series.fit.vector[0]).normal_scores
    # Too many lags for the length spoil the test's size, but it must reach the first season.
    seasons = max(min(lags_to_see(series.spec), len(std_resid) // 5), series.spec.short_memory.period)
    return tests_of(std_resid, scores, estimated, seasons, lags)


def lags_to_test(n: int, estimated: int, seasons: int, asked: int | None) -> int:
    """The lags of a test of autocorrelation in n residuals: those `asked` for, or else enough to reach `seasons`."""
    return min(max(min(20, n // 5), estimated + 3, seasons) if asked is None else asked, n - 1)


def tests_of(
    std_resid: np.ndarray,
    normal_scores: Callable[[np.ndarray], np.ndarray],
    estimated: int,
    seasons: int,
    lags: int | None,
) -> pd.DataFrame:
    """Ljung-Box, Jarque-Bera and ARCH tests of standardised residuals. By default the lags reach `seasons`."""
    from scipy.special import chdtrc

    n = len(std_resid)
    lags = lags_to_test(n, estimated, seasons, lags)
    arch_lags = max(1, min(_ARCH_LAGS, n // 5))
    with np.errstate(all="ignore"):
        rows = {
            "Ljung-Box": (ljung_box(std_resid, lags), lags, lags - estimated),
            "Jarque-Bera": (jarque_bera(normal_scores(std_resid)), 0, 2),
            "ARCH LM": (arch_lm(std_resid, arch_lags), arch_lags, arch_lags),
        }
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["statistic", "lags", "df"])
    return table.assign(pvalue=np.where(table["df"] > 0, chdtrc(table["df"], table["statistic"]), np.nan))
