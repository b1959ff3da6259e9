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
from jaxfi.process.polynomials import is_stable


@dataclasses.dataclass(frozen=True, init=False, eq=False)
class Params:
    """An ARFIMA model, as a pytree.

        (1 - ar1 B - ... - arp B^p) (1 - B)^d y_t = (1 + ma1 B + ... + maq B^q) e_t,  var(e_t) = sigma2

    The model is stationary when -1 < d < 1/2, the AR roots lie outside the unit circle and
    sigma2 > 0. `ar` and `ma` are lists or arrays. For many models, give the fields a first axis and use
    `jax.vmap`: over all of them, or with `in_axes` such as `Params(d=0, ar=None, ma=None, sigma2=None)`.
    """

    d: Array
    ar: Array
    ma: Array
    sigma2: Array

    def __init__(self, d: ArrayLike = 0.0, ar: Any = (), ma: Any = (), sigma2: ArrayLike = 1.0) -> None:
        if _are_axes(d, ar, ma, sigma2):
            axes = {"d": d, "ar": ar, "ma": ma, "sigma2": sigma2}
            vars(self).update({name: axis if type(axis) is int else None for name, axis in axes.items()})
            return
        dtype, batch = list_precision(d), getattr(d, "shape", ())
        ar, ma = (as_coefficients(part, dtype) for part in (ar, ma))
        # Absent coefficients can be mapped over with the other fields, or left alone.
        ar, ma = (part.reshape(*batch, 0) if part.shape == (0,) else part for part in (ar, ma))
        vars(self).update(d=_scalar(d), ar=ar, ma=ma, sigma2=_scalar(sigma2))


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


def register_fields(cls: type, fields: tuple[str, ...], static: tuple[str, ...] = ()) -> None:
    """Make a class a pytree that JAX can rebuild from placeholders, which its constructor would refuse."""

    def flatten(node: Any) -> tuple[list, tuple]:
        children = [(jax.tree_util.GetAttrKey(name), getattr(node, name)) for name in fields]
        return children, tuple(getattr(node, name) for name in static)

    def unflatten(fixed: tuple, children: Any) -> Any:
        node: Any = object.__new__(cls)
        vars(node).update(zip((*fields, *static), (*children, *fixed), strict=True))
        return node

    jax.tree_util.register_pytree_with_keys(cls, flatten, unflatten)


register_fields(Params, ("d", "ar", "ma", "sigma2"))


def as_arrays(params: Params, *data: Array) -> Params:
    """One model, with every field an array of the precision that it and the data call for."""
    if not isinstance(params, Params):
        raise InputError(f"params is a {type(params).__name__}; pass jaxfi.Params(d=..., ar=[...]).")
    params = jax.tree.map(
        lambda leaf: leaf.reshape(0) if getattr(leaf, "shape", ())[1:][-1:] == (0,) else leaf, params
    )
    leaves = jax.tree.leaves(params)
    if [jnp.ndim(leaf) for leaf in leaves] != [0, 1, 1, 0]:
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


def is_stationary(params: Params) -> Array:
    """Whether the parameters describe a stationary process."""
    finite = jnp.all(jnp.isfinite(params.ma)) & jnp.isfinite(params.sigma2)
    return (params.d > -1) & (params.d < 0.5) & (params.sigma2 > 0) & finite & is_stable(params.ar)


def or_white_noise(params: Params) -> tuple[Array, Params]:
    """Whether the model is stationary, and a stand-in that keeps gradients finite where it is not."""
    valid = is_stationary(params)
    d, ar, ma = (jnp.where(valid, leaf, 0) for leaf in (params.d, params.ar, params.ma))
    return valid, Params(d, ar, ma, jnp.where(valid, params.sigma2, 1))
