"""`local_whittle`, for each series alone or for all together."""

import dataclasses
import inspect
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.errors import InputError, warn
from jaxfi.model import memory_functions
from jaxfi.model.memory_results import MemoryEstimate
from jaxfi.multivariate.frames import as_joint_frame, without_gaps
from jaxfi.multivariate.joint_whittle import joint_local_whittle
from jaxfi.report.hypothesis_tests import HypothesisTest, chi_squared_test
from jaxfi.runtime.evaluate import evaluate, is_traced

_NEARLY_SINGULAR = 0.05
"""A smaller eigenvalue of the long-run correlations gets a note. For two series it is a correlation of 0.95."""


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class JointMemoryEstimate(MemoryEstimate):
    """What `local_whittle(y, joint=True)` returns.

    Attributes:
        cov: The covariance matrix of the estimates of d.
        correlation: The long-run correlations: those at frequency zero, once each series' memory is taken out.
    """

    cov: Any = None
    correlation: Any = None

    def equality_test(self) -> HypothesisTest:
        """Wald's test that all the series have the same d."""
        contrasts = np.diff(np.eye(len(self.d)), axis=0)
        gaps, cov = contrasts @ self.d.to_numpy(), contrasts @ self.cov.to_numpy() @ contrasts.T
        return chi_squared_test(gaps @ np.linalg.solve(cov, gaps), len(gaps), "Wald test of equal d")

    def plot_bandwidth(self, **_: Any) -> Any:
        """Not for a joint estimate."""
        raise InputError("plot_bandwidth follows one series' own estimate. Leave joint out.")

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n{self.equality_test()}"


def local_whittle(y: Any, *, joint: bool = False, **options: Any) -> MemoryEstimate:
    if not isinstance(joint, bool | np.bool_):
        raise InputError(f"joint must be True or False, not {joint!r}.")
    return _together(y, options) if joint else memory_functions.local_whittle(y, **options)


def _together(y: Any, options: dict[str, Any]) -> JointMemoryEstimate:
    if is_traced(y) or any(options.get(name) for name in ("noise", "window", "dim")):
        raise InputError(
            "joint=True takes one table of series, with no noise, window or dim, and not under jit or vmap."
        )
    frame = without_gaps(as_joint_frame(y), "The joint estimate")
    alone = memory_functions.local_whittle(frame, **options)
    band = {"m": int(alone.m.max()), "trim": options.get("trim", 0), "period": options.get("period")}
    if band["m"] - band["trim"] <= 2 * frame.shape[1]:
        raise InputError(
            f"{frame.shape[1]} series need more than {2 * frame.shape[1]} frequencies. Raise m, or leave some out."
        )
    d, cov, correlation = evaluate(joint_local_whittle, frame.to_numpy().T, **band)
    if np.isnan(d).any():
        raise InputError(
            "The search for the d's did not converge. Try another bandwidth, or leave joint out."
        )
    notes = list(alone.notes)
    if np.linalg.eigvalsh(correlation)[0] < _NEARLY_SINGULAR:
        notes.append(
            "The long-run correlations are nearly singular, so the series may be cointegrated, which this estimator "
            "does not allow for. Check jaxfi.cointegration_rank."
        )
        warn(notes[-1])
    names = frame.columns
    labelled = {"d": pd.Series(d, names, name="d"), "se": pd.Series(np.sqrt(np.diag(cov)), names, name="se")}
    fields: dict[str, Any] = vars(alone) | labelled | {"method": "Multivariate local Whittle", "notes": notes}
    return JointMemoryEstimate(
        **fields, cov=pd.DataFrame(cov, names, names), correlation=pd.DataFrame(correlation, names, names)
    )


_ALONE = inspect.signature(memory_functions.local_whittle)  # type: ignore[has-type]
_JOINT = inspect.Parameter("joint", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=bool)
vars(local_whittle)["__signature__"] = _ALONE.replace(parameters=[*_ALONE.parameters.values(), _JOINT])
local_whittle.__doc__ = (memory_functions.local_whittle.__doc__ or "").replace(  # type: ignore[has-type]
    "\n\n    Examples:",
    "\n\n    With `joint` it is Shimotsu's (2007) joint estimator, and returns a `JointMemoryEstimate`."
    "\n\n    Examples:",
)
