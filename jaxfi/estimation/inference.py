"""From the curvature at a mode to estimates and their covariance, in the user's units.

Like `sample`, this runs on a NumPy batch or on one traced JAX series.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.coordinates import on_boundary
from jaxfi.estimation.curvature import Curvature
from jaxfi.estimation.modes.choice import Solution
from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Scaling
from jaxfi.estimation.twin_modes import twin_is_heavier
from jaxfi.numerics import linalg
from jaxfi.numerics.polynomials import pad_to
from jaxfi.numerics.pytrees import AnyArray
from jaxfi.optimize.stepping import choose


class Fit(NamedTuple):
    """Estimates for one series. d is the fractional part."""

    vector: Array
    cov: Array
    """Zero for fixed parameters and in the directions of a boundary; NaN if the Hessian is not definite."""
    loglik: Array
    converged: Array
    boundary: Array
    """For each parameter, whether its coordinate is at an end of its range."""
    mode_vectors: Array
    mode_logliks: Array
    """-inf for a start that did not end at a maximum."""
    evaluations: Array


def conclude(
    problem: Problem,
    solution: Solution,
    curvature: Curvature,
    scaling: Scaling,
    fixed: Array | np.ndarray,
    inflation: Any = 1.0,
    d_variance: Any = None,
) -> Fit:
    """`inflation` is what a taper costs in variance; `d_variance` is that of a d estimated beforehand."""
    xp, structure, searched = curvature.hessian.__array_namespace__(), problem.structure, problem.searched
    free = xp.isnan(fixed)
    edge = on_boundary(problem, solution.coordinates) & free[..., searched]
    moving = free[..., searched] & ~edge
    inverse, definite = restricted_inverse(curvature.hessian, moving)

    gradient = xp.where(moving, curvature.gradient, 0)[..., None]
    decrement = (gradient.mT @ inverse @ gradient)[..., 0, 0]
    stopped = solution.of_chosen(solution.modes.converged)
    found = xp.isfinite(xp.min(solution.modes.values, axis=-1)) & xp.isfinite(curvature.value)
    # On a boundary the gradient in the coordinates always vanishes; the curvature tells a maximum.
    pressed = xp.all(~edge | (xp.linalg.diagonal(curvature.hessian) > -1e-2), axis=-1)
    at_maximum = (
        definite
        & pressed
        & (decrement < (1e-4 if inverse.dtype == np.float64 and structure.is_smooth else 1e-2))
    )
    converged = found & (stopped if problem.scheme == "alternating" else at_maximum)

    if d_variance is not None:
        is_d = np.arange(moving.shape[-1]) == 0
        response = (is_d[:, None] - inverse @ curvature.hessian[..., :1]) / curvature.jacobian[
            ..., :1, structure.d_index, None
        ]
        inverse = inverse + d_variance[..., None, None] * response @ response.mT
    cov = curvature.jacobian.mT @ inverse @ curvature.jacobian + _concentrated_cov(problem, curvature, fixed)
    if curvature.score_products is not None:  # The sandwich of Bollerslev and Wooldridge (1992).
        cov = cov @ curvature.score_products @ cov
    cov = xp.where(definite[..., None, None], cov * inflation, np.nan)

    matrix, offset = unit_change(problem, scaling)
    exists = existing(problem, matrix, structure.memory_at_zero(curvature.evaluation.vector)[..., None])[
        ..., 0
    ]
    cov = xp.where(exists[..., None] & exists[..., None, :], matrix @ cov @ matrix.mT, 0)
    if problem.sample_mean:  # Its variance is NaN if d is not stationary, which must not spread.
        effect = matrix[..., :1] @ matrix[..., :1].mT
        cov = xp.where(effect != 0, cov + effect * curvature.mean_variance[..., None, None], cov)
    powers = problem.method.unit_power(curvature.terms, xp.sum(free[..., : structure.mean_size], axis=-1))
    shift = (
        powers.astype(cov.dtype) * xp.log(scaling.scale)
        + problem.method.spans_differences * scaling.log_sizes
    )
    vector = offset + (matrix @ curvature.evaluation.vector[..., None])[..., 0]
    boundary = xp.roll(pad_to(edge, structure.size), searched.start, axis=-1)
    lowest = xp.roll(
        pad_to(edge & (xp.sin(solution.coordinates) < 0), structure.size), searched.start, axis=-1
    )
    # An alpha that makes up for a negative gamma, which is held, has its lowest value above zero.
    lowest &= xp.abs(curvature.evaluation.vector) < 1e-3
    vector = xp.where(lowest & structure.each(lambda block: block.may_vanish), 0, vector)
    return Fit(
        xp.where(found[..., None], vector, np.nan),
        xp.where(found[..., None, None], cov, np.nan),
        xp.where(found, -curvature.value - shift, np.nan),
        converged,
        boundary & found[..., None],
        offset[..., None, :] + solution.modes.vectors @ matrix.mT,
        xp.where(solution.modes.converged, -solution.modes.values - shift[..., None], -np.inf),
        xp.sum(solution.modes.evaluations, axis=-1),
    )


def existing(problem: Problem, matrix: AnyArray, d: AnyArray) -> AnyArray:
    """(..., parameters, count): which exist at each d (..., count), as a random walk's mean does not.

    `matrix` is that of `unit_change`.
    """
    xp, size = matrix.__array_namespace__(), problem.structure.size
    first_term = xp.min(xp.where(matrix != 0, np.arange(size), size), axis=-1)
    return first_term[..., None].astype(d.dtype) >= problem.method.differences(d)[..., None, :]


def weigh_twin(
    problem: Problem, solution: Solution, both: Curvature, fixed: Array | np.ndarray
) -> tuple[Solution, Curvature]:
    """Choose between a mode and its twin by their Laplace masses. `both` has a first axis of those two."""
    xp, structure, free = both.hessian.__array_namespace__(), problem.structure, fixed != fixed
    points = xp.stack([solution.coordinates, solution._replace(chosen=solution.highest).coordinates])
    moving = free[..., problem.searched] & ~on_boundary(problem, points)
    inverse, definite = restricted_inverse(both.hessian, moving)
    cov = both.jacobian.mT @ inverse @ both.jacobian + _concentrated_cov(problem, both, fixed)
    counted = free & ~problem.held_variance_mask & ~(structure.mask("mean") & problem.method.integrates_mean)
    counted = counted & ~xp.roll(pad_to(~moving, structure.size), problem.searched.start, axis=-1)
    cov = xp.where(
        counted[..., None] & counted[..., None, :], xp.where(definite[..., None, None], cov, np.nan), 0
    )
    heavier = twin_is_heavier(both.value, cov)
    ordinary, twin = (jax.tree.map(lambda pair, at=at: pair[at], both) for at in (0, 1))
    chosen = xp.where(heavier, solution.highest, solution.chosen)
    return solution._replace(chosen=chosen), choose(heavier, twin, ordinary)


def restricted_inverse(hessian: Array | np.ndarray, moving: Array | np.ndarray) -> tuple[Any, Any]:
    """The inverse of the moving coordinates' block, zero elsewhere, and whether that block is definite."""
    xp = hessian.__array_namespace__()
    block, identity = moving[..., None] & moving[..., None, :], np.eye(hessian.shape[-1], dtype=hessian.dtype)
    hessian = xp.where(block, (hessian + hessian.mT) / 2, identity)
    finite = xp.all(xp.isfinite(hessian), axis=(-2, -1))
    eigenvalues = linalg.eigenvalues(xp.where(finite[..., None, None], hessian, identity))
    least = 10 * np.finfo(hessian.dtype).eps * xp.abs(eigenvalues[..., -1:])
    definite = finite & xp.all(eigenvalues > least, axis=-1)
    return xp.where(
        block, linalg.inverse(xp.where(definite[..., None, None], hessian, identity)), 0
    ), definite


def _concentrated_cov(problem: Problem, curvature: Curvature, fixed: Array | np.ndarray) -> Any:
    """The covariance that the closed-form parameters would have if the others were known.

    With the Jacobian's term this is exactly the inverse of the Hessian in all the parameters.
    """
    xp, structure = curvature.hessian.__array_namespace__(), problem.structure
    if not structure.gaussian:
        return 0
    sigma2, free = curvature.evaluation.vector[..., structure.scale_index], xp.isnan(fixed)
    terms = curvature.terms - problem.method.spans_differences * xp.sum(
        free[..., : structure.mean_size], axis=-1
    )
    variance = xp.where(problem.concentrates_sigma2(fixed), 2 * sigma2**2 / terms.astype(sigma2.dtype), 0)
    scale = np.diag(structure.mask("scale")).astype(sigma2.dtype)
    if structure.relative.any():  # The optimiser knows these variances as multiples of sigma2.
        slopes = xp.where(
            structure.relative | structure.mask("scale"), curvature.evaluation.vector / sigma2[..., None], 0
        )
        scale = slopes[..., None] * slopes[..., None, :]
    return _embed(curvature.evaluation.regression, structure.size) + variance[..., None, None] * scale


def _embed(matrix: Array | np.ndarray, size: int) -> Any:
    return pad_to(pad_to(matrix, size).mT, size).mT


def unit_change(problem: Problem, scaling: Scaling) -> tuple[Any, Any]:
    """The matrix and the offset that take a sample's parameter vector to the user's units."""
    xp, structure = scaling.transform.__array_namespace__(), problem.structure
    scale = scaling.scale[..., None]
    is_variance = structure.mask("scale") & (not structure.has_volatility)  # See `variance_units`.
    is_variance |= structure.relative
    diagonal = xp.where(is_variance, scale**2, (~structure.mask("mean")).astype(scale.dtype))
    matrix = _embed(scale[..., None] * scaling.transform, structure.size)
    matrix = matrix + diagonal[..., None] * np.eye(structure.size, dtype=scale.dtype)
    return matrix, pad_to(scaling.offset, structure.size)
