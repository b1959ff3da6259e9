"""ARFIMA, or any other process, as a NumPyro distribution."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError, import_extra
from jaxfi.likelihood.exact import loglik, loglik_with_gaps
from jaxfi.likelihood.masks import blanked, missing_positions
from jaxfi.prediction.exact_simulation import exact_paths
from jaxfi.process.arrays import as_coefficients, check_length, list_precision
from jaxfi.process.autocovariance import acvf
from jaxfi.process.base import Process, as_arrays
from jaxfi.process.params import Params
from jaxfi.runtime.settings import with_usual_promotion

import_extra("numpyro", "numpyro")

from numpyro.distributions import Distribution, constraints  # noqa: E402
from numpyro.distributions.util import validate_sample  # noqa: E402


class ARFIMA(Distribution):
    """n consecutive values of a stationary Gaussian ARFIMA process, with the signs of `jaxfi.Params`.

        numpyro.sample("y", ARFIMA(d, ar=[phi], sigma2=sigma**2, loc=mean, n=len(y)), obs=y)

    `log_prob` and `sample` are exact, differentiable and take O(n log n). Where the AR part is not
    stationary, the first is -inf and the second NaN.

    Args:
        d: The memory parameter, in (-1, 1/2). Its shape is a batch shape.
        ar: The AR coefficients, (*batch, p), or a list of p numbers or batches, as in a plate.
        ma: The MA coefficients, likewise.
        sigma2: The variance of the shocks. Its shape is a batch shape.
        loc: The mean, which broadcasts against (*batch, n). Its last axis is time, so it may hold a
            regression; one constant for each series is `means[..., None]`.
        n: The length of the series. The event shape is (n,).
        mask: (*batch, n), True where a value is observed. `log_prob` integrates the others out, as `jaxfi.loglik` does.
        process: Any stationary process, in place of `d`, `ar`, `ma` and `sigma2`: a `Params` with seasons or noise,
            or a family that is called with its values, as in `jaxfi.FGN()(hurst=h, sigma2=s)`.
    """

    arg_constraints: ClassVar[dict[str, Any]] = {
        "d": constraints.open_interval(-1.0, 0.5),
        "ar": constraints.real_vector,
        "ma": constraints.real_vector,
        "sigma2": constraints.positive,
        "loc": constraints.real_vector,
    }
    reparametrized_params: ClassVar[list[str]] = list(arg_constraints)
    support = constraints.real_vector
    pytree_data_fields = (*arg_constraints, "_missing", "_process")

    def __init__(
        self,
        d: ArrayLike = 0.0,
        ar: Any = (),
        ma: Any = (),
        sigma2: ArrayLike = 1.0,
        loc: ArrayLike = 0.0,
        *,
        n: int,
        mask: ArrayLike | None = None,
        validate_args: bool | None = None,
        process: Process | None = None,
    ) -> None:
        n = check_length(n)
        self.d, self.sigma2, self.loc = jnp.asarray(d), jnp.asarray(sigma2), jnp.atleast_1d(jnp.asarray(loc))
        self.ar, self.ma = (_coefficients(part, d) for part in (ar, ma))
        self._process = process
        if process is not None and not isinstance(process, Process):
            as_arrays(process)
        if process is not None and not all(
            type(x) in (float, tuple) and x == usual for x, usual in ((d, 0), (ar, ()), (ma, ()), (sigma2, 1))
        ):
            raise InputError(
                "process holds all of the values, sigma2 included. Leave out d, ar, ma and sigma2."
            )
        self._missing = None if mask is None else missing_positions(mask, (n,), model=self._params)
        if self.loc.shape[-1] not in (1, n):
            raise InputError(
                f"loc has shape {self.loc.shape}, but its last axis is time and n is {n}. "
                "For one mean for each series, pass means[..., None]."
            )
        shapes = [
            jnp.shape(leaf)[: -1 if is_vector else None] for leaf, is_vector in _values_of(self._params)
        ]
        batch_shape = jnp.broadcast_shapes(
            *shapes, *(part.shape[:-1] for part in (self.loc, self._missing) if part is not None)
        )
        super().__init__(batch_shape, (n,), validate_args=validate_args)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        noise = jax.random.normal(
            key, self.shape(sample_shape), jnp.result_type(self.d, self._params.sigma2, float)
        )
        return self.loc + _for_each_model(_paths, "(n)", self._params, noise)

    def log_prob(self, value: ArrayLike) -> Array:
        value = jnp.asarray(value)
        if value.shape[-1:] != self.event_shape:
            raise InputError(f"The series has shape {value.shape}, but n is {self.event_shape[0]}.")
        if self._missing is not None:  # Or a NaN there would count as outside the support.
            value = jnp.vectorize(blanked, signature="(n),(m)->(n)")(value, self._missing)
        return self._log_prob(value)

    @validate_sample
    def _log_prob(self, value: Array) -> Array:
        if self._missing is None:
            return _for_each_model(loglik, "()", self._params, value - self.loc)
        return _for_each_model(loglik_with_gaps, "()", self._params, value - self.loc, self._missing)

    @property
    def mean(self) -> Array:
        return jnp.broadcast_to(self.loc, self.shape())

    @property
    def variance(self) -> Array:
        return jnp.broadcast_to(_for_each_model(_variance, "(n)", self._params, self.loc), self.shape())

    @property
    def _params(self) -> Process:
        return Params(self.d, self.ar, self.ma, self.sigma2) if self._process is None else self._process


def _coefficients(values: Any, d: Any) -> Array:
    if isinstance(values, list | tuple) and any(getattr(value, "ndim", 0) for value in values):
        return jnp.stack(jnp.broadcast_arrays(*map(jnp.asarray, values)), axis=-1) * 1.0
    return jnp.asarray(as_coefficients(values, list_precision(d)))


@partial(jax.jit, static_argnums=(0, 1))
@with_usual_promotion
def _for_each_model(
    function: Callable[..., Array], output: str, params: Process, x: Array, *missing: Array
) -> Array:
    """Broadcast a function of one model and one series. Work that depends only on the model is shared."""

    leaves, are_vectors = zip(*_values_of(params), strict=True)

    def of_fields(*arrays: Array) -> Array:
        series, *own = arrays[len(leaves) :]
        model = as_arrays(jax.tree.unflatten(jax.tree.structure(params), arrays[: len(leaves)]), series)
        return function(model, series.astype(model.dtype), *own)

    cores = ",".join(f"(k{at})" if is_vector else "()" for at, is_vector in enumerate(are_vectors))
    return jnp.vectorize(of_fields, signature=f"{cores},(n){',(m)' * len(missing)}->{output}")(
        *leaves, x, *missing
    )


def _values_of(process: Process) -> list[tuple[Array, bool]]:
    """Each leaf, and whether its last axis belongs to one model and not to the batch."""
    vectors = (".ar", ".ma", ".values", ".difference_acvf")
    return [
        (leaf, jax.tree_util.keystr(path) in vectors)
        for path, leaf in jax.tree_util.tree_leaves_with_path(process)
    ]


def _paths(params: Process, noise: Array) -> Array:
    return exact_paths(params, noise.astype(params.dtype))


def _variance(params: Process, loc: Array) -> Array:
    return jnp.broadcast_to(acvf(params, 1), loc.shape)
