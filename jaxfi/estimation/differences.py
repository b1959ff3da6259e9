"""The curvature at a mode from differences of the gradient, which need no second program. NumPy, in float64."""

from typing import Any

import numpy as np

from jaxfi.estimation.curvature import Curvature
from jaxfi.estimation.kernels import Kernels
from jaxfi.estimation.objectives import Evaluation, count_terms
from jaxfi.optimize.stepping import choose, pick

_ONE_SIDED_STEP, _CENTRAL_STEP = 1e-7, 1e-5
"""About the square and the cube root of the gradient's rounding error, which balances it with truncation."""
_MOST_ASYMMETRY = 1e-5


def curvature_by_differences(kernels: Kernels, mode: Any, wanted: np.ndarray) -> Curvature:
    """At one of `Modes` for each series. The last two fields are left blank.

    One-sided differences cost half as much. The Hessian's asymmetry shows their error, and where that would
    reach the covariance's fifth digit, central ones are taken.
    """
    free = np.isnan(kernels.fixed[:, kernels.problem.searched])
    identity, terms = np.eye(free.shape[1]), count_terms(kernels.problem, kernels.sample)

    def at_steps(step: float, moving: Any) -> Any:
        (_, evaluation), gradients = kernels.evaluate(mode.coordinates[:, None] + step * identity, moving)
        return gradients, *evaluation

    def assembled(gradient: Any, regression: Any, slopes: list) -> Curvature:
        slopes = [np.where(free[..., None], part, 0) for part in slopes]
        hessian, jacobian = slopes
        evaluation = Evaluation(mode.vectors, regression)
        return Curvature(mode.values, evaluation, gradient, hessian, jacobian, terms, 0 * mode.values, None)

    found, unsettled = None, wanted
    if (checkable := wanted & (free.sum(axis=1) > 1) & np.isfinite(mode.gradients).all(axis=1)).any():
        sides = zip(
            at_steps(_ONE_SIDED_STEP, free & checkable[:, None]), (mode.gradients, mode.vectors), strict=False
        )
        slopes = [(ahead - here[:, None]) / _ONE_SIDED_STEP for ahead, here in sides]
        found = assembled(mode.gradients, mode.regressions, slopes)
        unsettled = wanted & ~(
            checkable & _is_symmetric(found.hessian + ~free[..., None] * identity * terms[:, None, None])
        )
        if not unsettled.any():
            return found
    # With nothing free, the first direction still gives the regression's covariance.
    first = free.argmax(axis=1)
    moving = (free | (identity[first] > 0)) & unsettled[:, None]
    pairs = list(zip(at_steps(_CENTRAL_STEP, moving), at_steps(-_CENTRAL_STEP, moving), strict=True))
    gradient, _, regression = (pick((ahead + behind) / 2, first) for ahead, behind in pairs)
    central = assembled(
        gradient, regression, [(ahead - behind) / (2 * _CENTRAL_STEP) for ahead, behind in pairs[:2]]
    )
    return central if found is None else choose(unsettled, central, found)


def _is_symmetric(hessians: Any) -> np.ndarray:
    """Measured against the least curvature, which is how an error reaches the inverse."""
    finite = np.isfinite(hessians).all(axis=(1, 2))
    hessians = np.where(finite[:, None, None], hessians, 0)
    curvatures = np.linalg.eigvalsh(hessians + hessians.mT)
    errors = np.abs(hessians - hessians.mT).max(axis=(1, 2))
    return finite & (errors < _MOST_ASYMMETRY * np.abs(curvatures).min(axis=1))
