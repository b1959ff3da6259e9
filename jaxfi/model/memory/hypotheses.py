"""The public tests for long memory. They take the same data as the estimators."""

from collections.abc import Callable
from typing import Any

import numpy as np

from jaxfi.memory import lo, qu
from jaxfi.memory.bandwidth import bandwidth
from jaxfi.memory.results import Alternative, Statistic
from jaxfi.model.memory.evaluate import evaluate, is_traced
from jaxfi.model.memory.failures import check_ordinates, check_varies, report_failures
from jaxfi.model.memory.inputs import as_complete_series
from jaxfi.model.memory.results import MemoryTest


def lo_test(y: Any, *, lags: int | None = None, alternative: Alternative = "two-sided") -> MemoryTest:
    """Lo's modified rescaled range, V = R / (s √n). The null is short memory.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        lags: The autocovariances in the long-run variance s². By default Andrews's rule chooses them from
            the first autocorrelation; 0 gives the classical rescaled range.
        alternative: "greater" is long memory, "less" is antipersistence, and "two-sided" is either.
    """
    return _test(lo.lo_test, "Lo's test", "short memory", y, lags=lags, alternative=alternative)


def qu_test(
    y: Any, *, m: int | None = None, exponent: float | None = None, epsilon: float | None = None
) -> MemoryTest:
    """Qu's test. The null is stationary long or short memory; a small p-value means level shifts or a trend.

    The p-value comes from 9,999 seeded draws of the statistic at this bandwidth, so it is never below 0.0001.

    Args:
        y: One series, an array of them with time last, or a DataFrame with one in each column.
        m: The highest Fourier frequency to use. Strong short memory also rejects, and calls for a lower m.
        exponent: Sets m = floor(n^exponent) instead. With neither, the exponent is 0.7.
        epsilon: The partial sums start at frequency epsilon · m. It is 0.02 if n > 500, and else 0.05.
    """
    return _test(qu.qu_test, "Qu's test", "no level shifts", y, m=m, exponent=exponent, epsilon=epsilon)


def _test(test: Callable[..., Statistic], title: str, null: str, y: Any, **options: Any) -> MemoryTest:
    if is_traced(y):
        return MemoryTest(*test(y, **options), title, null)
    data = as_complete_series(y)
    statistic, pvalue = evaluate(test, data.values, **options)
    failed = np.isnan(pvalue)
    check_varies(data)
    if "m" in options:
        m = bandwidth(data.values.shape[-1], options["m"], options["exponent"], qu.QU_EXPONENT)
        check_ordinates(data, failed, m)
    report_failures(data, failed, "The statistic is undefined. Try other options.")
    return MemoryTest(data.label(statistic, "statistic"), data.label(pvalue, "pvalue"), title, null)
