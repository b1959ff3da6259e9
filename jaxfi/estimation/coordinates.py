"""Unconstrained coordinates for the parameters.

A bounded quantity (d, a partial autocorrelation, an ARCH coefficient, 1/nu) is the sine of its
coordinate, stretched over its range. Unlike tanh, the sine has no plateau to strand an optimiser,
reaches a boundary at a finite point, and gives an AR coefficient a constant information.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.problem import Problem
from jaxfi.numerics.polynomials import from_partials, is_stable, to_partials
from jaxfi.numerics.pytrees import AnyArray
from jaxfi.process.invertibility import is_invertible

_ON_BOUNDARY = 1e-5
"""The distance from a limit, as a share of half the range, that counts as the boundary. Optima on a boundary end far
nearer than this, and interior ones seldom as near."""


def is_bounded(problem: Problem) -> np.ndarray:
    """Which parameters have a sine for a coordinate."""
    return problem.structure.each(lambda block: block.limits is not None and block.kind not in problem.direct)


def _ranges(problem: Problem, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The middle and the half-width of each bounded quantity."""
    structure, margin = problem.structure, 1e-7 if dtype == np.float64 else 1e-4
    limits = structure.each(lambda block: block.limits or (-1, 1)).astype(float)
    limits[structure.slices["d"]] = problem.method.d_limits
    limits += np.outer(structure.each(lambda block: block.strict), [margin, -margin])
    return limits.mean(axis=1).astype(dtype), (np.diff(limits)[:, 0] / 2).astype(dtype)


def _by_block(problem: Problem, vector: Array, transform: dict) -> Array:
    """Apply a function to each of the named blocks."""
    if not transform:
        return vector
    blocks = problem.structure.slices.items()
    parts = [transform.get(name, lambda part: part)(vector[..., block]) for name, block in blocks]
    return vector.__array_namespace__().concatenate(parts, axis=-1)


def _transforms(problem: Problem, back: bool) -> dict:
    """From the parameters to the quantities that the coordinates describe, or back."""
    structure, polynomial_map = problem.structure, from_partials if back else to_partials
    transform = {
        one.kind: one.transform[back]
        for one in structure.blocks
        if one.transform and not (structure.gaussian and one.kind == "scale")
    }
    for kind, (lags, sign) in structure.polynomials.items():
        if kind not in problem.direct and len(lags) > 1:
            transform[kind] = lambda part, sign=sign: sign * polynomial_map(sign * part)
    return transform


def to_vector(problem: Problem, coordinates: Array, fixed: Array) -> Array:
    """The parameter vector. Entries with a closed form are zero unless they are fixed."""
    searched = problem.searched
    full = jnp.pad(shares(problem, coordinates)[0], (searched.start, problem.structure.size - searched.stop))
    middle, half_width = _ranges(problem, full.dtype)
    free = jnp.isnan(fixed)
    quantities = jnp.where(is_bounded(problem), middle + half_width * full, full)
    # A fixed coefficient of a factor that is not direct is a trailing zero, and so is its partial.
    quantities = jnp.where(free | ~problem.structure.mask(*problem.structure.polynomials), quantities, 0)
    vector = jnp.where(free, _by_block(problem, quantities, _transforms(problem, back=True)), fixed)
    if problem.structure.poles.seasons:
        vector = jnp.where(free, vector - _seasons_share(problem, vector), fixed)
    if len(held := np.flatnonzero(problem.held_variance_mask)) > 1:
        vector = vector.at[held[1:]].set(vector[held[1:]] * vector[held[0]])
    return vector


def _seasons_share(problem: Problem, vector: Array) -> Array:
    """At the place of d, the sum of the seasons' memories. The limits and the coordinate are those of d plus it."""
    total = vector[..., problem.structure.slices["d_season"]].sum(axis=-1, keepdims=True)
    return vector.__array_namespace__().where(problem.structure.mask("d"), total, 0)


@contextmanager
def _in_double_precision_now() -> Iterator[None]:
    """A part's own transform may be written in JAX. On NumPy's arrays it must give numbers, even under a trace."""
    with jax.enable_x64(True), jax.core.eval_context():
        yield


def to_coordinates(problem: Problem, vector: Array) -> Array:
    """The inverse of `to_vector`, in JAX or for NumPy rows. Values out of range go to the nearest boundary."""
    xp = vector.__array_namespace__()
    if problem.structure.poles.seasons:
        vector = vector + _seasons_share(problem, vector)
    with _in_double_precision_now() if xp is np else nullcontext():
        quantities = _by_block(problem, vector, _transforms(problem, back=False))
    middle, half_width = _ranges(problem, vector.dtype)
    angles = xp.arcsin(xp.clip((quantities - middle) / half_width, -1, 1))
    return xp.where(is_bounded(problem), angles, quantities)[..., problem.searched]


def shares(problem: Problem, coordinates: AnyArray) -> tuple[AnyArray, AnyArray]:
    """The quantities themselves, bounded ones from -1 to 1, and their derivatives. In NumPy or JAX."""
    xp, bounded = coordinates.__array_namespace__(), is_bounded(problem)[problem.searched]
    return xp.where(bounded, xp.sin(coordinates), coordinates), xp.where(bounded, xp.cos(coordinates), 1)


def coordinate_of(problem: Problem, at: int, quantity: AnyArray) -> AnyArray:
    """The coordinate of the parameter at this place, from its value after any transform. In NumPy or JAX."""
    middle, half_width = (part[at] for part in _ranges(problem, quantity.dtype))
    angle = quantity.__array_namespace__().arcsin(((quantity - middle) / half_width).clip(-1, 1))
    return angle if is_bounded(problem)[at] else quantity


def quantity_of(problem: Problem, at: int, coordinate: np.ndarray) -> np.ndarray:
    """The inverse of `coordinate_of`."""
    middle, half_width = (part[at] for part in _ranges(problem, coordinate.dtype))
    return middle + half_width * np.sin(coordinate) if is_bounded(problem)[at] else coordinate


def is_admissible(problem: Problem, vector: Array) -> Array:
    """Whether the poles and the direct factors are stationary and invertible, as the rest are by construction."""
    structure = problem.structure
    admissible = jnp.array(
        structure.family.has_stationary_poles(vector[structure.dynamics], problem.method.d_limits[1])
    )
    for kind in problem.direct:
        factor, (_, sign) = structure.polynomial(vector, kind), structure.polynomials[kind]
        admissible &= is_invertible(-factor) if sign < 0 else is_stable(factor)
    return admissible


def off_boundary(problem: Problem, coordinates: Array, distance: Array) -> tuple[Array, Array]:
    """The same point with angles in (-π/2, π/2), moved in from any boundary; and the signs of that fold.

    The gradient vanishes on a boundary, so an optimiser that started there would never leave.
    """
    xp = coordinates.__array_namespace__()
    bounded = is_bounded(problem)[problem.searched]
    limit = np.pi / 2 - distance
    angles = xp.clip(xp.arcsin(xp.sin(coordinates)), -limit, limit)
    signs = xp.where(bounded & (xp.cos(coordinates) < 0), -1, 1).astype(coordinates.dtype)
    return xp.where(bounded, angles, coordinates), signs


def on_boundary(problem: Problem, coordinates: Array) -> Array:
    """Which coordinates (..., searched), in NumPy or JAX, are at an end of their range."""
    xp = coordinates.__array_namespace__()
    return is_bounded(problem)[problem.searched] & (1 - xp.abs(xp.sin(coordinates)) < _ON_BOUNDARY)
