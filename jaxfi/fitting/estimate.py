"""`estimate`: the estimation path as one pure function, differentiable in the data."""

import dataclasses
from collections import namedtuple
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.estimation.coordinates import on_boundary
from jaxfi.estimation.curvature import curvature_at
from jaxfi.estimation.inference import Fit, conclude, weigh_twin
from jaxfi.estimation.methods import find_method
from jaxfi.estimation.methods.two_step import first_step
from jaxfi.estimation.modes.choice import solve
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.estimation.objectives import value_and_gradient
from jaxfi.estimation.problem import Problem, Settings, held_values
from jaxfi.estimation.sample import Sample, Scaling, make_sample, standardize_columns
from jaxfi.estimation.twin_modes import may_have_twins
from jaxfi.estimation.variance_units import VarianceData
from jaxfi.fitting.options import FitOptions, make_problem
from jaxfi.fitting.samples.poles_and_sums import with_held_values, without_poles
from jaxfi.fitting.samples.screening import refusal_of_gaps
from jaxfi.fitting.specification import specify
from jaxfi.likelihood.masks import blanked, gaps_at, missing_positions
from jaxfi.likelihood.restricted import as_rows
from jaxfi.numerics import linalg
from jaxfi.numerics.periodogram import taper_inflation
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.parts.variance.regressors import refusal_of_negatives
from jaxfi.process.arrays import as_series
from jaxfi.process.base import Process
from jaxfi.process.factors import Cycle, Seasonal
from jaxfi.runtime.evaluate import is_traced
from jaxfi.runtime.programs import start_compiling, target_for
from jaxfi.runtime.settings import with_usual_promotion


class Estimate(NamedTuple):
    """What `estimate` found. Where it found nothing the numbers are NaN and `converged` is False."""

    params: Process
    """With a volatility model, `sigma2` is omega."""
    beta: Array
    """The constant, the trend and the regressors' coefficients: those that the model has."""
    loglik: Array
    """The method's objective at the estimate."""
    converged: Array
    boundary: Array
    """Whether an estimate is at an end of its range, or an exact d within two standard errors of 1/2."""
    se: Process
    """The standard errors of `params`."""
    cov: Array
    """The covariance of all the parameters, in the order of a fit's `params`: beta, the process's, and the errors'."""
    volatility: Volatility | None
    """None if the errors are normal with a constant variance."""


# A type of its own, since programs unpack an Estimate's eight fields.
EstimateWithVarianceBeta = namedtuple("EstimateWithVarianceBeta", [*Estimate._fields, "variance_beta"])  # type: ignore[misc]


@with_usual_promotion
def estimate(
    x: ArrayLike,
    p: int = 0,
    q: int = 0,
    method: str = "exact",
    trend: str = "c",
    *,
    exog: ArrayLike | None = None,
    taper: float = 0.0,
    volatility: VarianceEquation | None = None,
    dist: str = "normal",
    variance_exog: ArrayLike | None = None,
    optimizer: Any = None,
    search: str = "full",
    d_estimator: str = "gph",
    process: ProcessFamily | None = None,
    seasonal: tuple | None = None,
    memory: Sequence[Seasonal | Cycle] | None = None,
    noise: bool = False,
    fixed: Mapping[str, float] | None = None,
    mask: ArrayLike | None = None,
    max_gaps: int | None = None,
) -> Estimate:
    """Fit ARFIMA(p, d, q), or the family `process`, to x (..., n), in the caller's precision.

    It works under `jit` (with everything but x, the mask and the regressors static), `vmap` and `grad`: derivatives in
    the data come from the implicit function theorem, not from the optimiser's steps. Only "reml" takes
    whole differences, so check `boundary`. `exog` and `variance_exog` have shape (k, n), and their rows are called x1,
    x2, ... in `fixed`. `variance_exog` adds a ninth field, its coefficients `variance_beta`. `mask` and `max_gaps` are
    as in `loglik`. The other options are those of `Model` and its `fit`.
    """
    x = as_series(x)
    n = x.shape[-1]
    if (estimator := find_method(method, taper, d_estimator)).samples_posterior:
        raise InputError(
            f"estimate finds a maximum. For method={method!r} use jaxfi.ARFIMA or jaxfi.fit_many."
        )
    others, in_variance = as_rows("exog", exog, x), as_rows("variance_exog", variance_exog, x)
    names = (tuple(f"x{row + 1}" for row in range(len(rows))) for rows in (others, in_variance))
    spec = specify(
        *names,
        p=p,
        q=q,
        trend=trend,
        diff=0,
        seasonal=seasonal,
        fixed=fixed,
        volatility=volatility,
        dist=dist,
        memory=memory,
        noise=noise,
        process=process,
    ).for_method(estimator)
    if spec.lost(0):
        raise InputError(
            "estimate takes no seasonal difference. Difference x first and give D = 0, or use jaxfi.ARFIMA."
        )
    known = () if is_traced(in_variance) else (spec.variance_names, np.asarray(in_variance))
    if known and (reason := refusal_of_negatives(spec.variance, *known)):
        raise InputError(reason)
    others = jnp.concatenate([others, in_variance]) if len(in_variance) else others
    if n < (needed := max((size := int(spec.free.sum())) + 5, spec.variance.fewest_observations)):
        raise InputError(
            f"The series is too short: this model's {size} parameters need {needed} values, not {n}."
        )
    problem = make_problem(spec, FitOptions(method, optimizer=optimizer, taper=taper, search=search))
    if mask is not None and (reason := refusal_of_gaps(spec, estimator)):
        raise InputError(reason)
    held = tuple(None if np.isnan(value) else value for value in spec.fixed_vector.tolist())
    plan = _Plan(problem, taper, d_estimator, spec.mean.trend_terms, held, tuple(spec.given_poles.tolist()))
    arrays = x, others, missing_positions(mask, x.shape, max_gaps, spec.family) if mask is not None else None
    if is_traced(arrays) or len(x.devices()) > 1:
        return _estimate_jitted(plan, *arrays)
    target = target_for(n, x.size // n)._replace(devices=tuple(x.devices()))
    return start_compiling(_estimate_each, (plan,), arrays, target)(*arrays)


@dataclasses.dataclass(frozen=True)
class _Plan:
    """All that is static in a call of `estimate`."""

    problem: Problem
    taper: float
    d_estimator: str
    trend_terms: int
    fixed: tuple[float | None, ...]
    """None where a parameter is free. It includes the fixed regressors, which the problem does not."""
    poles: tuple[float, ...]


def _estimate_each(plan: _Plan, x: Array, others: Array, positions: Array | None) -> Estimate:
    function = partial(_estimate_one, plan, others)
    if positions is not None:
        batch = jnp.broadcast_shapes(x.shape[:-1], positions.shape[:-1])
        x, positions = (jnp.broadcast_to(part, (*batch, part.shape[-1])) for part in (x, positions))
    for _ in x.shape[:-1]:
        function = jax.vmap(function)
    return function(x, positions)


_estimate_jitted = jax.jit(_estimate_each, static_argnums=0)


def _estimate_one(plan: _Plan, others: Array, x: Array, positions: Array | None) -> Any:
    problem, structure, n = plan.problem, plan.problem.structure, len(x)
    given = np.array(plan.fixed, float).astype(x.dtype)
    k = plan.trend_terms + len(others) - len(structure.variance_names)
    kept = np.isnan(given) | (np.arange(len(given)) >= k)
    sample, scaling, fixed, d_variance = _prepared(plan, given, kept[:k], others, x, positions)
    settings = Settings(fixed, jnp.full_like(fixed, jnp.nan), jnp.array(True))
    # The frequencies stay in NumPy, where the search for cycles reads them.
    frozen, settings = jax.tree.map(
        lambda leaf: lax.stop_gradient(leaf) if isinstance(leaf, Array) else leaf, (sample, settings)
    )
    solution = solve(Kernels(problem, frozen, settings.fixed, guided=False), settings)
    if may_have_twins(structure, problem.method):
        points = solution.modes.coordinates[jnp.stack(solution[:2])]
        both = curvature_at(problem, frozen, settings.fixed, points, n)
        solution, curvature = weigh_twin(problem, solution, both, settings.fixed)
    else:
        curvature = curvature_at(problem, frozen, settings.fixed, solution.coordinates, n)
    bare = sample._replace(coarse=None)  # type: ignore[arg-type]
    _, curvature = _following_the_data(problem, n, bare, fixed, (solution.coordinates, curvature))
    fit = conclude(problem, solution, curvature, scaling, fixed, taper_inflation(n, plan.taper), d_variance)
    return _reported(problem, fit, given, kept)


def _prepared(
    plan: _Plan, given: np.ndarray, is_free: np.ndarray, others: Array, x: Array, positions: Array | None
) -> tuple[Sample, Scaling, Array, Array | None]:
    """One series' sample, its scaling, the fixed values in its units, and the variance of a first estimate of d."""
    problem, structure, n, k = plan.problem, plan.problem.structure, len(x), len(is_free)
    others, in_variance = jnp.split(others, [k - plan.trend_terms])
    powers = np.arange(1, n + 1, dtype=x.dtype) ** np.arange(plan.trend_terms, dtype=x.dtype)[:, None]
    rows, observed = jnp.vstack([powers, others, x]), None
    if positions is not None:
        observed = blanked(jnp.ones_like(x), positions) > 0
        rows = _bridged(blanked(rows, positions), observed)
    x = rows[-1] if is_free.all() else rows[-1] - given[:k][~is_free] @ rows[np.flatnonzero(~is_free)]
    constant = bool(plan.trend_terms and is_free[0])
    columns, scaling = standardize_columns(
        x, rows[np.flatnonzero(is_free)[int(constant) :]], constant, observed
    )
    sample = make_sample(structure, problem.form, columns, constant, n, plan.taper)
    sample = sample._replace(gaps=None if positions is None else gaps_at(positions, x.dtype, room=2))
    if plan.poles and problem.method.spectral:
        sample = without_poles(sample, np.array(plan.poles), n)
    if structure.has_volatility:
        sizes = jnp.sqrt(jnp.mean(in_variance**2, axis=1))
        sample = sample._replace(variance=VarianceData(scaling.scale, in_variance, sizes))
    held = jnp.asarray(np.r_[held_values(problem)[: structure.mean_size], given[k:]], x.dtype)
    (sample, fixed), d_variance = with_held_values(problem, sample, held, scaling.scale), None
    if problem.method.estimates_d_first:
        d, d_variance = first_step(plan.d_estimator, None, columns[-1])
        fixed = fixed.at[structure.d_index].set(d)
    return sample, scaling, fixed, d_variance


def _bridged(rows: Array, observed: Array) -> Array:
    """The rows with their gaps interpolated linearly, for the search. The exact likelihood ignores those values."""
    n, times = len(observed), jnp.arange(len(observed))
    before = lax.cummax(jnp.where(observed, times, -1))
    after = lax.cummin(jnp.where(observed, times, n), reverse=True)
    before, after = jnp.where(before < 0, after, before), jnp.where(after == n, before, after)
    share = (times - before).astype(rows.dtype) / jnp.maximum(after - before, 1).astype(rows.dtype)
    return rows[:, before] + share * (rows[:, after] - rows[:, before])


def _reported(problem: Problem, fit: Fit, given: np.ndarray, kept: np.ndarray) -> Any:
    structure, is_held = problem.structure, ~np.isnan(given[kept])
    vector = jnp.where(is_held, given[kept], fit.vector)
    se = jnp.where(fit.boundary | is_held, jnp.nan, jnp.sqrt(jnp.diag(fit.cov)))
    boundary = jnp.any(fit.boundary & ~is_held)
    if structure.family.has_d:
        boundary |= structure.memory_at_zero(vector) + 2 * se[structure.d_index] > problem.method.d_limits[1]
    errors = structure.params(se)
    if (
        structure.short_memory.period > 1
    ):  # The process has its factors multiplied out, so this takes the delta method.
        slopes = jax.jacfwd(structure.params)(vector)
        errors = jax.tree.map(lambda slope: jnp.sqrt(jnp.sum(slope @ fit.cov * slope, axis=-1)), slopes)
    beta, cov = vector[: structure.mean_size], fit.cov
    if not kept.all():
        places, k = np.flatnonzero(kept), len(given) - structure.size + structure.mean_size
        beta = jnp.asarray(given).at[places].set(vector)[:k]
        cov = jnp.zeros((len(given), len(given)), vector.dtype).at[np.ix_(places, places)].set(cov)
    volatility = None if structure.gaussian else structure.volatility(vector)
    found = structure.params(vector), beta, fit.loglik, fit.converged, boundary, errors, cov, volatility
    if structure.variance_names:
        return EstimateWithVarianceBeta._make([*found, vector[structure.slices["variance_exog"]]])
    return Estimate(*found)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _following_the_data(problem: Problem, n: int, sample: Sample, fixed: Array, optimum: tuple) -> tuple:
    """The given coordinates and curvature, with the derivative that keeps the objective's gradient at zero."""
    return optimum


@_following_the_data.defjvp
@with_usual_promotion
def _implicit_derivative(problem: Problem, n: int, primals: tuple, tangents: tuple) -> tuple[tuple, tuple]:
    (sample, fixed, _), (coordinates, curvature) = primals, _following_the_data(problem, n, *primals)
    first_order = partial(value_and_gradient, problem, coordinates=coordinates)
    (value, evaluation), push = jax.jvp(first_order, (sample, fixed), tangents[:2])[1]
    moving = jnp.isnan(fixed[problem.searched]) & ~on_boundary(problem, coordinates)
    hessian = jnp.where(moving & moving[:, None], curvature.hessian, np.eye(len(moving), dtype=push.dtype))
    step = -linalg.solve(hessian, jnp.where(moving, push, 0))
    second_order = jax.checkpoint(partial(curvature_at, problem, size=n))  # Less to trace if it goes unused.
    change = jax.jvp(second_order, (sample, fixed, coordinates), (*tangents[:2], step))[1]
    # With these two from the chain rule, only a derivative of the covariance compiles third derivatives.
    vector = evaluation.vector + jnp.sum(step[:, None] * curvature.jacobian, axis=0)
    value += jnp.sum(step * curvature.gradient)
    change = change._replace(value=value, evaluation=change.evaluation._replace(vector=vector))
    return (coordinates, curvature), (step, change)
