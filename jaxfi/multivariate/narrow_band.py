"""Fractional cointegration without a model: its rank and its slope, from the lowest Fourier frequencies."""

import dataclasses
import warnings
from typing import Any

import numpy as np
import pandas as pd
from jax import Array

from jaxfi.checks import check_choice, check_share
from jaxfi.data.series import as_labelled_series, as_regressors
from jaxfi.errors import InputError, JaxfiWarning, warn_of_serious
from jaxfi.memory.bandwidth import bandwidth
from jaxfi.memory.exact_local_whittle import first_value_share
from jaxfi.messages import for_console
from jaxfi.model.memory_functions import exact_local_whittle
from jaxfi.multivariate.frames import as_joint_frame, without_gaps
from jaxfi.multivariate.screening import doubts_of_levels
from jaxfi.process.fractional import frac_diff
from jaxfi.runtime.evaluate import evaluate

_EXPONENT, _EXPONENT_FOR_D = 0.55, 0.6
_OTHER_THRESHOLDS = 0.45, 0.35, 0.3, 0.25


@dataclasses.dataclass(frozen=True, eq=False)
class CointegrationRank:
    """What `cointegration_rank` returns.

    Attributes:
        rank: The number of cointegrating relations. K series of this rank have K - rank common trends.
        eigenvalues: Those of the long-run correlations, the largest first. Each near zero is a relation.
        threshold: The value below which an eigenvalue counts as zero.
        d: Each series' order of integration.
        m: The bandwidth.
        notes: What to know before trusting the rank.
    """

    rank: int
    eigenvalues: np.ndarray
    threshold: float
    d: pd.Series
    m: int
    notes: list[str]

    def __repr__(self) -> str:
        lines = [
            f"Cointegration rank (Nielsen and Shimotsu), m = {self.m}: {self.rank}",
            f"Eigenvalues: {', '.join(f'{value:.3f}' for value in self.eigenvalues)}; threshold {self.threshold:.3f}",
            f"d: {', '.join(f'{name} {value:.3f}' for name, value in self.d.items())}",
        ]
        return for_console("\n".join([*lines, *(f"* {note}" for note in self.notes)]))


def cointegration_rank(
    y: Any,
    *,
    m: int | None = None,
    exponent: float | None = None,
    threshold_exponent: float = 0.3,
    mean: str = "two-step",
) -> CointegrationRank:
    """Nielsen and Shimotsu's (2007) estimate of the number of cointegrating relations among series of one order d.

    Each series is differenced by the average of their exact local Whittle estimates, which use floor(n^0.6)
    frequencies. The rank is the number of eigenvalues of their long-run correlations below m^-threshold_exponent.

    Args:
        y: A DataFrame with a series in each column, in levels and without gaps.
        m: The highest Fourier frequency for the correlations.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.55.
        threshold_exponent: A larger one finds fewer relations.
        mean: What is subtracted before the differencing. "two-step" moves from the sample mean to the first value as
            d goes from 1/2 to 3/4. "sample" is what R's LongMemoryTS does, and near d = 1 leaves a large first value.

    Examples:
        >>> shocks = jax.random.normal(jax.random.key(0), (3, 1000))
        >>> trend = shocks[0].cumsum()
        >>> jaxfi.cointegration_rank({"a": trend, "b": trend + shocks[1], "c": shocks[2].cumsum()}).rank
        1
    """
    check_choice("mean", mean, ("two-step", "sample"))
    frame = without_gaps(as_joint_frame(y), "cointegration_rank")
    (n, count), threshold_exponent = frame.shape, check_share("threshold_exponent", threshold_exponent)
    m = _checked_bandwidth(n, m, exponent, count)
    with warnings.catch_warnings(
        action="ignore", category=JaxfiWarning
    ):  # Its doubts are of d above 2 or below 0.
        memory = exact_local_whittle(frame, m=bandwidth(n, None, None, _EXPONENT_FOR_D), mean="first")
    for name in memory.d.index[memory.d.isna()]:
        raise InputError(f"The d of {name!r} cannot be estimated. Leave it out, or take out its trend.")
    x = evaluate(
        _differenced, frame.to_numpy().T, np.asarray(memory.d.mean()), by_first_value=mean == "two-step"
    )
    long_run = _averaged_periodogram(x, m)
    eigenvalues = np.linalg.eigvalsh(long_run / np.sqrt(np.outer(*[np.diag(long_run)] * 2)))[::-1]
    rank, *others = (
        int(np.sum(eigenvalues[1:] < m**-power)) for power in (threshold_exponent, *_OTHER_THRESHOLDS)
    )
    notes = []
    # The difference of two independent estimates has √2 standard errors, and this is the range of several.
    if np.ptp(memory.d) > 3 * np.sqrt(2) * memory.se.max():
        notes.append(
            "The series' d's differ, but this method needs them equal. Leave out those that stand apart."
        )
    elif memory.d.mean() < 2 * memory.se.max():
        notes.append(
            "The series have little memory, so this rank says only how correlated they are. Give their levels."
        )
    notes = warn_of_serious([*doubts_of_levels(frame), *((note, True) for note in notes)])
    if set(others) != {rank}:
        notes.append(
            f"The rank depends on the threshold: exponents from 0.45 to 0.25 give {others[0]} to {others[-1]}."
        )
    if rank:
        notes.append(
            "Highly correlated shocks pass for cointegration in this method. FCVAR's rank_test() allows for them."
        )
    return CointegrationRank(rank, eigenvalues, m**-threshold_exponent, memory.d, m, notes)


def _differenced(x: Array, d: Array, by_first_value: bool) -> Array:
    centred = x - x.mean(axis=1, keepdims=True)
    return frac_diff(centred - by_first_value * first_value_share(d) * centred[:, :1], d)


def _averaged_periodogram(x: np.ndarray, m: int) -> np.ndarray:
    """Re Σ I_j over j = 1..m for the rows of x, up to a constant."""
    transform = np.fft.rfft(x)[:, 1 : m + 1]
    return (transform @ transform.conj().T).real


def _checked_bandwidth(n: int, m: int | None, exponent: float | None, count: int) -> int:
    if (m := bandwidth(n, m, exponent, _EXPONENT)) <= count:
        raise InputError(f"{count} series need more than m = {m} frequencies. Raise m, or leave some out.")
    return m


@dataclasses.dataclass(frozen=True, eq=False)
class NarrowBandRegression:
    """What `narrow_band_regression` returns. Its slopes are not normal in general, so they have no standard errors.

    Attributes:
        params: `const` and the slopes.
        resid: The distances from the relation.
        memory: The exact local Whittle `d` and its `se` for the series, for each regressor and for the residuals.
        m: The bandwidth.
        notes: What to know before trusting the slopes.
    """

    params: pd.Series
    resid: pd.Series
    memory: pd.DataFrame
    m: int
    notes: list[str]

    def __repr__(self) -> str:
        slopes = ", ".join(f"{name} = {value:.4g}" for name, value in self.params.items())
        lines = [
            f"Narrow-band least squares, m = {self.m}: {slopes}",
            "The slopes are not normal, and have no standard errors. The memory of each series and of the residuals:",
            str(self.memory.round(3)),
        ]
        return for_console("\n".join([*lines, *(f"* {note}" for note in self.notes)]))


def narrow_band_regression(
    y: Any, x: Any, *, m: int | None = None, exponent: float | None = None
) -> NarrowBandRegression:
    """The slopes of a cointegrating relation, by least squares on the lowest m Fourier frequencies (Robinson, 1994).

    There the common trend outweighs the errors, so the slopes are consistent even if the two are correlated.

    Args:
        y: The series on the left, in levels and without gaps.
        x: One series on the right, or a DataFrame of them.
        m: The highest Fourier frequency to use.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.55.
    """
    if isinstance(y, pd.Series) and isinstance(x, pd.Series | pd.DataFrame) and _can_align(y.index, x.index):
        y, x = y.align(x, axis=0)
    y = as_labelled_series(y)
    columns = pd.concat([y.rename("y" if y.name is None else y.name), as_regressors(x, y.index)], axis=1)
    frame = without_gaps(as_joint_frame(columns), "narrow_band_regression")
    values, m = frame.to_numpy(), _checked_bandwidth(len(frame), m, exponent, frame.shape[1])
    moments = _averaged_periodogram(values.T, m)
    slopes = np.linalg.solve(moments[1:, 1:], moments[1:, 0])
    distances = values[:, 0] - values[:, 1:] @ slopes
    resid = pd.Series(distances - distances.mean(), frame.index, name="resid")
    memory = exact_local_whittle(pd.concat([frame, resid], axis=1)).to_frame()[["d", "se"]]
    notes = []
    if not memory["d"].iloc[-1] < memory["d"].iloc[0] - 2 * memory["se"].iloc[-1]:
        notes.append(
            "The residuals have about as much memory as the series, so this regression may be spurious."
        )
    notes = warn_of_serious([*doubts_of_levels(frame), *((note, True) for note in notes)])
    params = pd.Series([distances.mean(), *slopes], ["const", *frame.columns[1:]])
    return NarrowBandRegression(params, resid, memory, m, notes)


def _can_align(one: pd.Index, other: pd.Index) -> bool:
    return one.dtype == other.dtype and all(
        index.is_unique and index.is_monotonic_increasing for index in (one, other)
    )
