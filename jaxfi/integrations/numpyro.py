"""ARFIMA as a NumPyro distribution."""

from collections.abc import Callable
from functools import partial
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError, import_extra
from jaxfi.likelihood.loglik import loglik, loglik_with_gaps
from jaxfi.likelihood.masks import blanked, missing_positions
from jaxfi.prediction.exact_simulation import exact_paths
from jaxfi.process.autocovariance import acvf
from jaxfi.process.params import Params, as_arrays, as_coefficients, check_length, list_precision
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
    pytree_data_fields = (*arg_constraints, "_missing")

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
    ) -> None:
        n = check_length(n)
        self.d, self.sigma2, self.loc = jnp.asarray(d), jnp.asarray(sigma2), jnp.atleast_1d(jnp.asarray(loc))
        self.ar, self.ma = (_coefficients(part, d) for part in (ar, ma))
        self._missing = None if mask is None else missing_positions(mask, n)
        if self.loc.shape[-1] not in (1, n):
            raise InputError(
                f"loc has shape {self.loc.shape}, but its last axis is time and n is {n}. "
                "For one mean for each series, pass means[..., None]."
            )
        vectors = (
            part.shape[:-1] for part in (self.ar, self.ma, self.loc, self._missing) if part is not None
        )
        batch_shape = jnp.broadcast_shapes(self.d.shape, self.sigma2.shape, *vectors)
        super().__init__(batch_shape, (n,), validate_args=validate_args)

    def sample(self, key: Any, sample_shape: tuple[int, ...] = ()) -> Array:
        noise = jax.random.normal(key, self.shape(sample_shape), jnp.result_type(self.d, self.sigma2, float))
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
    def _params(self) -> Params:
        return Params(self.d, self.ar, self.ma, self.sigma2)


def _coefficients(values: Any, d: Any) -> Array:
    if isinstance(values, list | tuple) and any(getattr(value, "ndim", 0) for value in values):
        return jnp.stack(jnp.broadcast_arrays(*map(jnp.asarray, values)), axis=-1) * 1.0
    return jnp.asarray(as_coefficients(values, list_precision(d)))


@partial(jax.jit, static_argnums=(0, 1))
@with_usual_promotion
def _for_each_model(
    function: Callable[..., Array], output: str, params: Params, x: Array, *missing: Array
) -> Array:
    """Broadcast a function of one model and one series. Work that depends only on the model is shared."""

    def of_fields(d: Array, ar: Array, ma: Array, sigma2: Array, series: Array, *own: Array) -> Array:
        model = as_arrays(Params(d, ar, ma, sigma2), series)
        return function(model, series.astype(model.d.dtype), *own)

    mapped = jnp.vectorize(of_fields, signature=f"(),(p),(q),(),(n){',(m)' * len(missing)}->{output}")
    return mapped(params.d, params.ar, params.ma, params.sigma2, x, *missing)


def _paths(params: Params, noise: Array) -> Array:
    return exact_paths(params, noise.astype(params.d.dtype))


def _variance(params: Params, loc: Array) -> Array:
    return jnp.broadcast_to(acvf(params, 1), loc.shape)
