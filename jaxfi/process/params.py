"""The parameters of an ARFIMA model, and the region where they are valid."""

from __future__ import annotations

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike, DTypeLike

from jaxfi.errors import InputError
from jaxfi.numerics.polynomials import is_stable
from jaxfi.numerics.pytrees import register_fields
from jaxfi.process.factors import Cycle, Factors, are_stationary, as_factors, cycles_of


@dataclasses.dataclass(frozen=True, init=False, eq=False, repr=False)
class Params:
    """An ARFIMA model, as a pytree.

        (1 - ar1 B - ... - arp B^p) (1 - B)^d y_t = (1 + ma1 B + ... + maq B^q) e_t,  var(e_t) = sigma2

    The model is stationary when -1 < d < 1/2, the AR roots lie outside the unit circle and
    sigma2 > 0. `ar` and `ma` are lists or arrays. For many models, give the fields a first axis and use
    `jax.vmap`: over all of them, or with `in_axes` such as `Params(d=0, ar=None, ma=None, sigma2=None)`.

    `memory` lists further factors on the left, as in [Seasonal(12, d=0.2), Cycle(11, d=0.3)]. It is then the total at
    each pole, such as d plus a season's, that lies between -1 and 1/2. `noise` is the variance of white noise that is
    added to y, or the first autocovariances of other noise. With either, likelihoods and paths take O(n²).
    As an axis, `memory=0` maps over all the factors' values. A nonstationary path is measured from the value before
    it, noise included.
    """

    d: Array
    ar: Array
    ma: Array
    sigma2: Array
    memory: Factors = ()
    noise: Any = None

    def __init__(
        self,
        d: ArrayLike = 0.0,
        ar: Any = (),
        ma: Any = (),
        sigma2: ArrayLike = 1.0,
        memory: Any = (),
        noise: Any = None,
    ) -> None:
        if _are_axes(d, ar, ma, sigma2):
            axes = {"d": d, "ar": ar, "ma": ma, "sigma2": sigma2}
            vars(self).update({name: axis if type(axis) is int else None for name, axis in axes.items()})
            vars(self).update(memory=memory if type(memory) is int else as_factors(memory), noise=noise)
            return
        if isinstance(noise, bool | np.bool_):
            raise InputError(f"The noise of Params is a variance, such as 0.5, or None; not {noise}.")
        dtype, batch = list_precision(d), getattr(d, "shape", ())
        ar, ma = (as_coefficients(part, dtype) for part in (ar, ma))
        # Absent coefficients can be mapped over with the other fields, or left alone.
        ar, ma = (part.reshape(*batch, 0) if part.shape == (0,) else part for part in (ar, ma))
        vars(self).update(d=_scalar(d), ar=ar, ma=ma, sigma2=_scalar(sigma2))
        noise = as_coefficients(noise, dtype) if isinstance(noise, list | tuple) else _scalar(noise)
        vars(self).update(memory=as_factors(memory), noise=noise)

    @property
    def is_plain(self) -> bool:
        """Whether it has no other memory and no noise."""
        return not self.memory and self.noise is None

    def __repr__(self) -> str:
        names = [field.name for field in dataclasses.fields(self)]
        return f"Params({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def _are_axes(d: Any, ar: Any, ma: Any, sigma2: Any) -> bool:
    """Whether these are the `in_axes` of `vmap`. No model lacks d or sigma2, or has a whole zero for sigma2."""
    plain = all(value is None or type(value) is int for value in (d, ar, ma, sigma2))
    return d is None or sigma2 is None or (plain and sigma2 == 0)


def _scalar(value: Any) -> Any:
    return float(value) if isinstance(value, int | np.integer) else value


def list_precision(leader: Any) -> DTypeLike:
    """A list has no precision of its own, so it takes that of the number beside it."""
    return np.float32 if getattr(leader, "dtype", None) == np.float32 else np.float64


def as_coefficients(values: Any, dtype: DTypeLike = np.float64) -> Any:
    """A vector of floats. Plain numbers stay in NumPy, so they keep their digits until they are used."""
    values = () if values is None else values
    if any(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(values)):
        return jnp.atleast_1d(jnp.asarray(values)) * 1.0
    return np.atleast_1d(np.asarray(values, dtype=np.result_type(getattr(values, "dtype", dtype), 1.0)))


class _FieldsInUse:
    """`dataclasses.astuple` and `asdict` give a plain model's four fields, which programs unpack."""

    every = dataclasses.fields(Params)

    def __get__(self, params: Params | None, owner: type) -> dict[str, dataclasses.Field]:
        unused = ("memory", "noise") if params is None or params.is_plain else ()
        return {field.name: field for field in self.every if field.name not in unused}


Params.__dataclass_fields__ = _FieldsInUse()  # type: ignore[assignment]
register_fields(Params, ("d", "ar", "ma", "sigma2", "memory", "noise"), optional=("memory",))


def as_arrays(params: Params, *data: Array) -> Params:
    """One model, with every field an array of the precision that it and the data call for."""
    if not isinstance(params, Params):
        raise InputError(f"params is a {type(params).__name__}; pass jaxfi.Params(d=..., ar=[...]).")
    params = jax.tree.map(
        lambda leaf: leaf.reshape(0) if getattr(leaf, "shape", ())[1:][-1:] == (0,) else leaf, params
    )
    leaves = jax.tree.leaves(params)
    if len(jax.tree.leaves(params.memory)) < len(params.memory) + len(cycles_of(params.memory)):
        raise InputError(
            "Each factor of Params needs all its values, as in Seasonal(12, d=0.2) or Cycle(11, d=0.3)."
        )
    ranks = [jnp.ndim(leaf) for leaf in leaves]
    if ranks[:4] != [0, 1, 1, 0] or sum(ranks[4:]) > (params.noise is not None and ranks[-1] == 1):
        raise InputError(
            "Params must hold one model: scalar d and sigma2, one-dimensional ar and ma. "
            "Use jax.vmap to evaluate many models."
        )
    # Under jit a list of coefficients looks like a float64 array, so coefficients only decide last.
    deciding = [value for value in (params.d, params.sigma2, *data) if _has_precision(value)]
    dtype = _float_type(*deciding or [leaf for leaf in leaves if jnp.size(leaf)])
    return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), params)


def _has_precision(value: Array) -> bool:
    """Python numbers and integers have none."""
    kind = jax.typeof(value)
    return jnp.issubdtype(kind.dtype, jnp.floating) and not kind.weak_type


def _float_type(*values: Array) -> np.dtype:
    """At least float32, the least that the FFT takes."""
    return jnp.promote_types(jnp.result_type(*values, float), np.float32)


def refuse_other_memory(params: Params, subject: str) -> None:
    if not params.is_plain:
        raise InputError(f"{subject} takes no memory= or noise= in its Params. Leave them out.")


def as_series(x: ArrayLike) -> Array:
    """Data as a floating-point array with time on its last axis."""
    x = jnp.asarray(x)
    if x.ndim == 0 or x.shape[-1] == 0:
        raise InputError(f"The series has shape {x.shape}; pass at least one value, with time last.")
    if jnp.iscomplexobj(x):
        raise InputError("The series is complex; pass real numbers.")
    return x.astype(_float_type(x))


def check_length(n: int, name: str = "n") -> int:
    """A number of lags or observations, which must be known when a function is traced."""
    if not isinstance(n, int | np.integer) or n < 1:
        raise InputError(f"{name} must be a positive whole number (static under jit), not {n!r}.")
    return int(n)


def is_stationary(params: Params, highest_at_zero: float = 0.5) -> Array:
    """Whether the parameters describe a stationary process."""
    valid = (
        jnp.all(jnp.isfinite(params.ma))
        & jnp.isfinite(params.sigma2)
        & (params.sigma2 > 0)
        & is_stable(params.ar)
    )
    if params.noise is not None:
        valid &= jnp.all(jnp.isfinite(params.noise)) & (jnp.ravel(params.noise)[0] >= 0)
    if params.memory:
        return valid & are_stationary(params.d, params.memory, highest_at_zero)
    return valid & (params.d > -1) & (params.d < highest_at_zero)


def or_white_noise(params: Params, highest_at_zero: float = 0.5) -> tuple[Array, Params]:
    """Whether the model is stationary, and a stand-in that keeps gradients finite where it is not."""
    valid = is_stationary(params, highest_at_zero)
    zeroed = jax.tree.map(lambda leaf: jnp.where(valid, leaf, 0), params)
    memory = [
        Cycle(jnp.where(valid, factor.period, np.pi ** (1 + at)), factor.d)
        if isinstance(factor, Cycle)
        else factor
        for at, factor in enumerate(zeroed.memory)
    ]
    return valid, dataclasses.replace(zeroed, sigma2=jnp.where(valid, params.sigma2, 1), memory=memory)
