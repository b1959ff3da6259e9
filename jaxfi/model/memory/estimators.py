"""The public estimators of d.

Each takes a list, a Series, an array with time on its last axis, or a DataFrame with a series in each
column. Under `jit` or `vmap` it is the pure function: it follows the caller's precision, and data that
would raise gives NaN.
"""

from collections.abc import Callable
from typing import Any, Literal, NamedTuple

import numpy as np

from jaxfi import memory as pure
from jaxfi.memory import fgn
from jaxfi.memory.exact_local_whittle import BOUNDS, Mean
from jaxfi.memory.results import Estimate
from jaxfi.model.memory.evaluate import evaluate, is_traced
from jaxfi.model.memory.failures import check_ordinates, check_varies, report_failures
from jaxfi.model.memory.inputs import as_complete_series
from jaxfi.model.memory.plots import Source
from jaxfi.model.memory.results import MemoryEstimate
from jaxfi.model.warn import warn


class _Method(NamedTuple):
    title: str
    estimator: Callable[..., Estimate]
    reliable: tuple[float, float] = (-0.5, 0.75)
    failure: str = "The search for d did not converge. Try another bandwidth."


def gph(
    y: Any,
    *,
    m: int | Literal["forecast"] | None = None,
    exponent: float | None = None,
    trim: int = 0,
    se: Literal["asymptotic", "residual"] = "asymptotic",
    diff: int = 0,
    horizon: int = 20,
) -> MemoryEstimate:
    """Geweke and Porter-Hudak's regression of log I(λ_j) on log(4 sin²(λ_j/2)), for j = trim+1..m.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        m: The highest Fourier frequency to use. "forecast" takes the m between n^0.4 and n^0.8 whose d
            gives the least in-sample forecast error, as in section 5 of their paper.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.5.
        trim: How many of the lowest frequencies to leave out.
        se: "asymptotic" takes the error variance to be π²/6, and "residual" estimates it.
        diff: Whole differences to take first. They are added back, so d and the forecast errors are
            those of `y` itself.
        horizon: How many steps ahead m="forecast" looks.
    """
    method = _Method("Geweke and Porter-Hudak", pure.gph.gph)
    return _estimate(method, y, m=m, exponent=exponent, trim=trim, se=se, diff=diff, horizon=horizon)


def shea(y: Any, *, m: int | None = None, exponent: float | None = None, trim: int = 0) -> MemoryEstimate:
    """Shea's maximum likelihood for the regression in `gph`, which has 6/π² of its variance.

    It uses the Fourier frequencies trim+1..m, where m = floor(n^exponent) and the exponent is 0.5 by default.
    """
    return _estimate(_Method("Shea", pure.local_whittle.shea), y, m=m, exponent=exponent, trim=trim)


def local_whittle(
    y: Any, *, m: int | None = None, exponent: float | None = None, trim: int = 0
) -> MemoryEstimate:
    """Minimise log mean(λ_j^(2d) I_j) - 2d mean(log λ_j). It is reliable for -1/2 < d < 3/4.

    It uses the Fourier frequencies trim+1..m, where m = floor(n^exponent) and the exponent is 0.65 by
    default. The standard error is 1 / (2 √Σ(log λ_j - mean(log λ))²), which tends to 1 / (2√m).
    """
    method = _Method("Local Whittle", pure.local_whittle.local_whittle)
    return _estimate(method, y, m=m, exponent=exponent, trim=trim)


_RELIABLE_BY_MEAN = {"two-step": (-0.5, 2.0), "sample": (-0.5, 1.0), "first": (0.0, 2.0)}


def exact_local_whittle(
    y: Any,
    *,
    m: int | None = None,
    exponent: float | None = None,
    mean: Mean = "two-step",
    detrend: int = 0,
    bounds: tuple[float, float] = BOUNDS,
) -> MemoryEstimate:
    """Local Whittle on the periodogram of (1 - B)^d (y - μ), which is valid for nonstationary d too.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        m: The highest Fourier frequency to use.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.65.
        mean: How to find μ. "two-step" moves from the sample mean to the first value as d goes from 1/2
            to 3/4, and starts from a tapered estimate; it suits -1/2 < d < 2. "sample" suits d < 1,
            "first" suits d > 0, and "zero" suits any d if μ is known to be 0.
        detrend: The degree of a polynomial trend to remove first.
        bounds: The range of d to search.
    """
    method = _Method(
        "Exact local Whittle",
        pure.exact_local_whittle.exact_local_whittle,
        _RELIABLE_BY_MEAN.get(str(mean), (-np.inf, np.inf)),
        f"The objective has no minimum within bounds={bounds}. Widen the bounds or difference the series, "
        "and check that it is more than a deterministic trend.",
    )
    return _estimate(method, y, m=m, exponent=exponent, mean=mean, detrend=detrend, bounds=bounds)


def rescaled_range(y: Any, *, corrected: bool = True) -> MemoryEstimate:
    """Hurst's exponent H = d + 1/2: the slope of log R/S on the log of the block size, from 8 to n/2.

    `corrected` divides R/S by Anis and Lloyd's mean under white noise, which otherwise gives H near
    0.56 at n = 1,000. The estimate is biased towards d = 0, and the standard error is that under white noise.
    """
    method = _Method(
        "Rescaled range",
        pure.rescaled_range.rescaled_range,
        (-0.5, 0.35),
        "The series is constant within every block of some size. Sample it less often.",
    )
    return _estimate(method, y, corrected=corrected)


def janacek(y: Any, *, lags: int | None = None) -> MemoryEstimate:
    """Janacek's weighted integral of the log-periodogram over all frequencies.

    The first `lags` cepstral coefficients, floor(log n) by default, are left to the short memory. More
    lags give less bias and a larger standard error. Below some 500 values it is noisier than `gph`.
    """
    return _estimate(_Method("Janacek", pure.janacek.janacek), y, lags=lags)


def fit_fgn(y: Any, *, method: Literal["exact", "whittle"] = "exact") -> MemoryEstimate:
    """Fit fractional Gaussian noise with an unknown mean and variance. H is the result's `.hurst`.

    "exact" maximises the Gaussian likelihood in O(n²), and "whittle" its approximation in O(n log n).
    For a fractional Brownian path, pass its differences.
    """
    description = _Method(
        f"Fractional Gaussian noise ({method})",
        fgn.fit_fgn,
        (-0.5, 0.47),
        "The likelihood has no maximum for 0 < H < 1. If this is a path, pass its differences.",
    )
    return _estimate(description, y, method=method)


def _estimate(description: _Method, y: Any, **options: Any) -> MemoryEstimate:
    title, estimator, (low, high), failure = description
    if is_traced(y):
        return MemoryEstimate(*estimator(y, **options), title, len(y) if isinstance(y, list) else y.shape[-1])
    data = as_complete_series(y)
    d, se, m = evaluate(estimator, data.values, **options)
    failed, diff = ~np.isfinite(d + se), options.get("diff", 0)
    check_varies(data, diff)
    check_ordinates(data, failed, int(m.max()), options.get("trim", 0), diff)
    report_failures(data, failed, failure)
    for doubtful, side, limit, remedy in (
        (d > high + diff, "above", high + diff, "Difference the series, or use"),
        (d < low + diff, "below", low + diff, "Undo any differencing, or use"),
    ):
        if doubtful.any():
            warn(
                f"{title}: d is {side} {limit:g} for {data.describe(doubtful)}, where this estimator is "
                f"unreliable. {remedy} exact_local_whittle with a `mean` that suits this d."
            )
    labelled = data.label(d, "d"), data.label(se, "se"), data.label(m, "m")
    return MemoryEstimate(*labelled, title, data.values.shape[-1], Source(data, estimator, options))
