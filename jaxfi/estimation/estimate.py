"""`estimate`: the estimation path as one pure function, differentiable in the data."""

from collections import namedtuple
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.estimation.coordinates import on_boundary
from jaxfi.estimation.curvature import Curvature, curvature_at
from jaxfi.estimation.inference import conclude, weigh_twin
from jaxfi.estimation.methods import find_method
from jaxfi.estimation.methods.two_step import first_step
from jaxfi.estimation.modes.choice import solve
from jaxfi.estimation.modes.kernels import Kernels
from jaxfi.estimation.objectives import make_objective
from jaxfi.estimation.problem import Problem, Settings, held_values, uses_sample_mean
from jaxfi.estimation.sample import Sample, make_sample, standardize_columns
from jaxfi.estimation.twin_modes import may_have_twins
from jaxfi.estimation.variance_units import VarianceData
from jaxfi.likelihood.whittle import taper_inflation
from jaxfi.numerics import linalg
from jaxfi.parts.long_memory import LongMemory
from jaxfi.parts.mean import Mean
from jaxfi.parts.short_memory import check_order, short_memory
from jaxfi.parts.structure import Structure, error_parts
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.regressors import refusal_of_negatives
from jaxfi.process.params import Params, as_series
from jaxfi.runtime.programs import start_compiling, target_for
from jaxfi.runtime.settings import with_usual_promotion


class Estimate(NamedTuple):
    """What `estimate` found. Where it found nothing the numbers are NaN and `converged` is False."""

    params: Params
    """With a volatility model, `sigma2` is omega."""
    beta: Array
    """The constant, the trend and the regressors' coefficients: those that the model has."""
    loglik: Array
    """The method's objective at the estimate."""
    converged: Array
    boundary: Array
    """Whether an estimate is at an end of its range, or an exact d within two standard errors of 1/2."""
    se: Params
    """The standard errors of `params`."""
    cov: Array
    """The covariance of (beta, d, ar, ma, sigma2 or the variance equation's parameters, nu, skew)."""
    volatility: Any
    """A `Volatility`, unless the errors are normal with a constant variance."""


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
) -> Estimate:
    """Fit ARFIMA(p, d, q) to x (..., n), in the caller's precision.

    It works under `jit` (with everything but x and the regressors static), `vmap` and `grad`: derivatives in
    the data come from the implicit function theorem, not from the optimiser's steps. Only "reml" takes
    whole differences, so check `boundary`. `exog` and `variance_exog` have shape (k, n); the latter adds a
    ninth field, its coefficients `variance_beta`. The other options are those of `ARFIMA` and its `fit`.
    """
    x = as_series(x)
    n = x.shape[-1]
    estimator = find_method(method, taper, d_estimator)
    if estimator.samples_posterior:
        raise InputError(
            f"estimate finds a maximum. For method={method!r} use jaxfi.ARFIMA or jaxfi.fit_many."
        )
    others, in_variance = _regressors("exog", exog, x), _regressors("variance_exog", variance_exog, x)
    mean, factors = Mean(trend, ("",) * len(others)), short_memory(check_order("p", p), check_order("q", q))
    structure = Structure(
        mean,
        LongMemory(),
        factors,
        *error_parts(volatility, dist, len(in_variance)),
        variance_names=("",) * len(in_variance),
    )
    if not isinstance(in_variance, jax.core.Tracer):
        names = tuple(f"x{row + 1}" for row in range(len(in_variance)))
        if reason := refusal_of_negatives(structure.variance, names, np.asarray(in_variance)):
            raise InputError(reason)
    others = jnp.concatenate([others, in_variance]) if len(in_variance) else others
    if n < (needed := max(structure.size + 5, structure.variance.fewest_observations)):
        raise InputError(
            f"The series is too short: this model's {structure.size} parameters need {needed} values, not {n}."
        )
    estimator = estimator.with_free_terms(mean.trend_terms)
    problem = Problem(
        structure, estimator, uses_sample_mean(trend, estimator), search=search, optimizer=optimizer
    )
    static = problem, taper, d_estimator
    if isinstance(x, jax.core.Tracer) or isinstance(others, jax.core.Tracer) or len(x.devices()) > 1:
        return _estimate_jitted(*static, x, others)
    target = target_for(n, x.size // n)._replace(devices=tuple(x.devices()))
    return start_compiling(_estimate_each, static, (x, others), target)(x, others)


def _regressors(name: str, given: ArrayLike | None, x: Array) -> Array:
    n = x.shape[-1]
    rows = jnp.zeros((0, n), x.dtype) if given is None else jnp.atleast_2d(jnp.asarray(given, x.dtype))
    if rows.ndim != 2 or rows.shape[1] != n:
        raise InputError(f"{name} has shape {rows.shape}; it must be (regressors, {n}), with time last.")
    return rows


def _estimate_each(problem: Problem, taper: float, d_estimator: str, x: Array, others: Array) -> Estimate:
    function = partial(_estimate_one, problem, taper, d_estimator, others)
    for _ in x.shape[:-1]:
        function = jax.vmap(function)
    return function(x)


_estimate_jitted = jax.jit(_estimate_each, static_argnums=(0, 1, 2))


def _estimate_one(problem: Problem, taper: float, d_estimator: str, others: Array, x: Array) -> Any:
    structure, trend, n = problem.structure, problem.structure.mean.trend, len(x)
    others, in_variance = jnp.split(others, [len(structure.mean.exog_names)])
    if trend == "ct":
        others = jnp.concatenate([jnp.arange(1, n + 1, dtype=x.dtype)[None], others])
    columns, scaling = standardize_columns(x, others, constant=trend != "n")
    sample = make_sample(structure, problem.form, columns, trend != "n", n, taper)
    if structure.has_volatility:
        sizes = jnp.sqrt(jnp.mean(in_variance**2, axis=1))
        sample = sample._replace(variance=VarianceData(scaling.scale, in_variance, sizes))
    fixed, d_variance = jnp.asarray(held_values(problem), x.dtype), None
    if problem.method.estimates_d_first:
        d, d_variance = first_step(d_estimator, None, columns[-1])
        fixed = fixed.at[structure.d_index].set(d)

    settings = Settings(fixed, jnp.full_like(fixed, jnp.nan), jnp.array(True))
    solution = solve(Kernels(problem, *lax.stop_gradient((sample, fixed))), lax.stop_gradient(settings))

    def curvature_of(coordinates: Array) -> Curvature:
        following = _following_the_data(problem, n, coordinates, (sample.data, sample.variance), fixed)
        return curvature_at(problem, sample, fixed, following, n)

    if may_have_twins(structure, problem.method):
        both = lax.map(curvature_of, solution.modes.coordinates[jnp.stack(solution[:2])])
        solution, curvature = weigh_twin(problem, solution, both, fixed)
    else:
        curvature = curvature_of(solution.coordinates)
    fit = conclude(problem, solution, curvature, scaling, fixed, taper_inflation(n, taper), d_variance)

    se = jnp.where(fit.boundary, jnp.nan, jnp.sqrt(jnp.diag(fit.cov)))
    boundary = jnp.any(fit.boundary) | (
        fit.vector[structure.d_index] + 2 * se[structure.d_index] > problem.method.d_limits[1]
    )
    volatility = None if structure.gaussian else structure.volatility(fit.vector)
    params, beta = structure.params(fit.vector), fit.vector[: structure.d_index]
    found = params, beta, fit.loglik, fit.converged, boundary, structure.params(se), fit.cov, volatility
    if structure.variance_names:
        return EstimateWithVarianceBeta._make([*found, fit.vector[structure.slices["variance_exog"]]])
    return Estimate(*found)


@partial(jax.custom_jvp, nondiff_argnums=(0, 1))
def _following_the_data(problem: Problem, n: int, coordinates: Array, data: Any, fixed: Array) -> Array:
    """The optimum itself, with the derivative that keeps the objective's gradient at zero."""
    return coordinates


@_following_the_data.defjvp
@with_usual_promotion
def _implicit_derivative(problem: Problem, n: int, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    coordinates, (_, data, fixed) = _following_the_data(problem, n, *primals), primals

    def gradient(coordinates: Array, data: Any, fixed: Array) -> Array:
        sample = Sample(data[0], jnp.int32(n), None, variance=data[1])  # type: ignore[arg-type]
        objective = make_objective(problem, sample, fixed)
        return jax.grad(objective, has_aux=True)(coordinates)[0]

    moving = jnp.isnan(fixed[problem.searched]) & ~on_boundary(problem, coordinates)
    hessian = jax.jacfwd(gradient)(coordinates, data, fixed)
    hessian = jnp.where(moving & moving[:, None], hessian, np.eye(len(moving), dtype=hessian.dtype))
    push = jax.jvp(partial(gradient, coordinates), (data, fixed), tangents[1:])[1]
    return coordinates, -linalg.solve(hessian, jnp.where(moving, push, 0))
