"""Did d change? A test with a simulated p-value and a date."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_count, check_share
from jaxfi.data.complete_series import as_complete_series
from jaxfi.data.fit_record import FitRecord, fit_record
from jaxfi.data.periodic import season_terms
from jaxfi.data.series import as_regressors, check_model
from jaxfi.errors import InputError, warn
from jaxfi.fitting.fitted_mean import mean_path
from jaxfi.fitting.options import FitOptions, checked_together
from jaxfi.fitting.panels.findings import Misfit
from jaxfi.memory.change import D_RANGE, change_in_memory
from jaxfi.model.memory_results import MemoryTest
from jaxfi.report.memory_failures import misfit_notes
from jaxfi.runtime.evaluate import evaluate
from jaxfi.runtime.keys import Seed, as_seed

_SHORTEST_REGIME, _EDGE = 10, 0.02
_SIGNS_AT_ONCE = 2**22


@dataclasses.dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MemoryBreakTest(MemoryTest):
    """What `memory_break_test` returns: a `MemoryTest` with the likeliest change.

    Attributes:
        date: The first label of the second regime.
        d_before: d in the first regime, and `se_before` its standard error if the date were known.
        d_after: d in the second, likewise with `se_after`. The search for a date exaggerates their difference.
    """

    date: Any
    d_before: Any
    d_after: Any
    se_before: Any
    se_after: Any

    def _shown(self) -> dict[str, Any]:
        return super()._shown() | {"date": self.date, "d_before": self.d_before, "d_after": self.d_after}


def memory_break_test(
    y: Any,
    p: int | Sequence[int] = 0,
    q: int | Sequence[int] = 0,
    *,
    period: float | None = None,
    exog: Any = None,
    trend: str = "c",
    margin: float = 0.15,
    replications: int = 499,
    key: Seed = 0,
) -> MemoryBreakTest:
    """Test that d is the same throughout, against one change at an unknown time. d may lie between -1/2 and 3/2.

    The statistic is the largest likelihood ratio over the dates. The level and the variance may change at the same
    date without counting as evidence. The p-value comes from a wild bootstrap, which allows for heteroskedasticity.

    Args:
        y: A complete series, or a DataFrame with one in each column.
        p: The AR order. The short memory is estimated under the null, and taken to stay the same.
        q: The MA order.
        period: The length of a fixed season to take out first, such as 12 or 365.25.
        exog: Regressors, such as the `exog` of `find_breaks`.
        trend: "c", or "ct" to take out a linear trend.
        margin: The least share of the series on each side of the change.
        replications: How many series to simulate. The p-value is never below 1 / (replications + 1).
        key: A seed or a JAX key. The same key gives the same p-value.
    """
    check_choice("trend", trend, ("c", "ct"))
    data, replications = as_complete_series(y), check_count("replications", replications, least=19)
    if data.grid is not None:
        raise InputError(
            "This test takes one series or a table of them. Select some cells, or use .to_pandas()."
        )
    n, shape = data.values.shape[-1], data.values.shape[:-1]
    if check_share("margin", margin) >= 0.5:
        raise InputError(
            f"margin is the share of the series on each side, so it must be below 0.5, not {margin}."
        )
    if margin * n < _SHORTEST_REGIME:
        raise InputError(
            f"The series is too short: margin={margin} leaves {int(margin * n)} of its {n} values for a regime, and "
            f"the test needs {_SHORTEST_REGIME}. Use more data{', or a larger margin' * (n > 2 * _SHORTEST_REGIME)}."
        )
    index = pd.RangeIndex(n) if data.index is None else data.index
    exog = as_regressors(exog, index)
    exog = exog if period is None else pd.concat([exog, season_terms(index, period)], axis=1)
    options, rows, misfits = FitOptions("reml"), [], []
    for values in data.values.reshape(-1, n):
        series, regressors, spec = check_model(pd.Series(values, index), exog, p=p, q=q, trend=trend)
        if series.hasnans:
            raise InputError(
                "This test needs complete series. Fill the gaps, or use a stretch that has none."
            )
        null = fit_record(series, regressors, checked_together(spec, options), options)
        rows.append(_tested(null, margin, replications, as_seed(key)))
        misfits.append(null.checked_fit.misfit[0])
    table, misfit = pd.DataFrame(rows), Misfit(*np.transpose(misfits).reshape(-1, *shape))
    notes = list(misfit_notes(data, misfit, {"period": period}))
    at_edge = ~table[["d_before", "d_after"]].apply(
        lambda d: d.between(D_RANGE[0] + _EDGE, D_RANGE[1] - _EDGE)
    )
    if (found := at_edge.any(axis=1).to_numpy().reshape(shape)).any():
        notes.append(f"In {data.describe(found)} d reaches -0.5 or 1.5 on one side, and may lie beyond that.")
    if (found := misfit.beyond_chance()["autocorrelated"]).any():
        notes.append(
            f"The residuals of {data.describe(found)} are plainly autocorrelated, which may bias d and the "
            "p-value. Raise p or q."
        )
        warn(notes[-1])
    if (found := at_edge.all(axis=1).to_numpy().reshape(shape)).any():
        warn(
            f"d lies outside -0.5 to 1.5 throughout {data.describe(found)}. Difference it, or undo a difference."
        )
    fields = {
        str(name): data.label(column.to_numpy().reshape(shape), str(name)) for name, column in table.items()
    }
    dates = index.to_flat_index()[table["date"].to_numpy()]
    fields["date"] = dates.tolist()[0] if not shape else data.label(dates.to_numpy().reshape(shape), "date")
    return MemoryBreakTest(
        method="Test of a change in d", null="one d", _misfit=misfit, notes=tuple(notes), **fields
    )


def _tested(null: FitRecord, margin: float, replications: int, seed: int) -> dict[str, float]:
    spec, vector, (y, exog) = null.spec, null.fit.vector, null.series.panel.take(np.zeros(1, int))
    differences, rng = np.diff((y - mean_path(spec, vector, 0, exog))[0]), np.random.default_rng(seed)
    ar, ma = map(np.asarray, spec.short_memory.factors(vector[0, spec.dynamics], spec.family.slices))
    model, larger = (differences / np.abs(differences).max(), ar, ma, np.asarray(vector[0, spec.d_index])), 0
    block = min(replications, max(_SIGNS_AT_ONCE // len(differences), 1))
    for done in range(0, replications, block):
        found, simulated = evaluate(
            change_in_memory, *model, rng.choice([-1.0, 1.0], (block, len(differences))), trim=margin
        )
        larger += np.sum(simulated[: replications - done] >= found.statistic)
    sides = dict(zip(("d_before", "d_after", "se_before", "se_after"), [*found.d, *found.se], strict=True))
    return {
        "statistic": float(found.statistic),
        "pvalue": (larger + 1) / (replications + 1),
        "date": int(found.time),
        **sides,
    }
