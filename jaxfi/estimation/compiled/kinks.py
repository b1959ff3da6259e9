"""The curvature of a likelihood that has a kink wherever a residual is zero. NumPy, in float64.

Maxima are drawn to kinks, and there the derivatives in the mean's parameters say nothing of the sample as a whole.
Differences over about a standard error average over many of them.
"""

from typing import Any

import numpy as np

from jaxfi.estimation.curvature import Curvature
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.optimize.stepping import choose

_SMOOTH_STEP = 1e-5
_SPOILT = 0.1
"""The share by which a local second derivative must differ from the wide one to be replaced."""


def across_kinks(kernels: Kernels, mode: Any, wanted: np.ndarray, local: Curvature) -> Curvature:
    """`local`, mended where kinks have spoilt it."""
    structure, free = kernels.problem.structure, np.isnan(kernels.fixed)
    kinked, identity = free & (np.arange(structure.size) < structure.scale_index), np.eye(structure.size)

    def differences(steps: np.ndarray, moving: Any) -> tuple[Any, Any, Any]:
        """Rows of the Hessian and of the Jacobian, and whether the objective is worse on both sides."""
        sides = [
            kernels.evaluate(mode.coordinates[:, None] + sign * steps[..., None] * identity, moving)
            for sign in (1, -1)
        ]
        values, vectors, gradients = zip(
            *((value, aux.vector, slope) for (value, aux), slope in sides), strict=True
        )
        hessian, jacobian = (
            np.where(moving[..., None], (ahead - behind) / (2 * steps[..., None]), 0)
            for ahead, behind in (gradients, vectors)
        )
        return hessian, jacobian, moving & (np.minimum(*values) > mode.values[:, None])

    if not (moving := kinked & wanted[:, None]).any():
        return local
    steps = free / np.sqrt(np.asarray(kernels.sample.nobs))[:, None]
    first = np.diagonal(differences(steps, moving)[0], axis1=1, axis2=2)
    steps = np.where(first > 0, np.minimum(first**-0.5, 10 * steps), steps)
    wide, wide_jacobian, is_peak = differences(steps, moving)
    ratios = np.diagonal(local.hessian / wide, axis1=1, axis2=2)
    local = local._replace(gradient=local.gradient * ~is_peak)
    if not (spoilt := (moving & ~(np.abs(ratios - 1) < _SPOILT)).any(axis=1)).any():
        return local
    smooth, jacobian, _ = differences(0 * steps + _SMOOTH_STEP, free & ~kinked & spoilt[:, None])
    hessian: Any = np.where(kinked[..., None], wide, np.where(kinked[:, None], wide.mT, smooth))
    return choose(spoilt, local._replace(hessian=hessian, jacobian=jacobian + wide_jacobian), local)
