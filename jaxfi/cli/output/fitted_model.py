"""A fitted model as JSON and as text, for `fit` and `select`."""

import dataclasses
import math
from typing import Any

from jaxfi.cli.messages import with_flags
from jaxfi.fitting.panels.panel_fit import CRITERIA
from jaxfi.model.result import ARFIMAResult, record_of


def summary_text(result: ARFIMAResult, alpha: float = 0.05) -> str:
    summary = result.summary(alpha)
    return str(dataclasses.replace(summary, notes=[with_flags(note) for note in summary.notes]))


def describe_fit(result: ARFIMAResult, alpha: float = 0.05) -> dict[str, Any]:
    intervals = result.conf_int(alpha)
    return {
        "series": result.model.endog.name,
        "model": record_of(result).spec.describe(),
        "method": result.method,
        "params": result.params,
        "bse": result.bse,
        "llf": result.llf,
        "nobs": result.nobs,
        "diff": result.diff,
        "converged": result.converged,
        **{name: getattr(result, name) for name in CRITERIA},
        "pvalues": result.pvalues,
        "conf_int": dict(zip(intervals.index, intervals.to_numpy(), strict=True)),
        "modes": [
            {"llf": row[0], "params": dict(zip(result.params.index, row[1:], strict=True))}
            for row in result.modes.to_numpy()
        ],
        **({} if math.isnan(result.ess) else {"ess": result.ess}),
        "notes": [with_flags(note) for note in result.notes],
    }
