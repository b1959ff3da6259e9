"""The ARFIMA process."""

from __future__ import annotations

import dataclasses
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.numerics.convolution import convolve
from jaxfi.numerics.fourier import cosine_sum, harmonics, squared_gain
from jaxfi.numerics.polynomials import is_stable, pad_to
from jaxfi.numerics.pytrees import register_fields
from jaxfi.process.arrays import as_coefficients, common_precision, list_precision
from jaxfi.process.base import Process
from jaxfi.process.covariances import MOST_DIFFERENCES, arfima_acvf, differenced_acvf
from jaxfi.process.factors import (
    Cycle,
    Factors,
    Seasonal,
    are_stationary,
    as_factors,
    cycles_of,
    distance_to_poles,
    memory_at_zero,
)
from jaxfi.process.filters import impulse_response, inverse_arma_filter
from jaxfi.process.fractional import fractional_weights
from jaxfi.process.invertibility import invertible_polynomial
from jaxfi.process.recurrence import Recurrence, of_arma, of_white_noise
from jaxfi.process.relaxations import fractional_relaxations
from jaxfi.process.solvers.base import Solver
from jaxfi.process.solvers.whitening import WhiteningSolver, is_levinson_cheaper


@dataclasses.dataclass(frozen=True, init=False, eq=False, repr=False)
class Params(Process):
    """An ARFIMA model, as a pytree.

        (1 - ar1 B - ... - arp B^p) (1 - B)^d y_t = (1 + ma1 B + ... + maq B^q) e_t,  var(e_t) = sigma2

    The model is stationary when -1 < d < 1/2, the AR roots lie outside the unit circle and
    sigma2 > 0. `ar` and `ma` are lists or arrays. For many models, give the fields a first axis and use
    `jax.vmap`: over all of them, or with `in_axes` such as `Params(d=0, ar=None, ma=None, sigma2=None)`.

    `memory` lists further factors on the left, as in [Seasonal(12, d=0.2), Cycle(11, d=0.3)]. It is then the total at
    each pole, such as d plus a season's, that lies between -1 and 1/2. `noise` is the variance of white noise that is
    added to y, or the first autocovariances of other noise. With `memory`, likelihoods and paths take O(n²).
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
        """Whether it has no seasonal memory, no cycle and no noise."""
        return not self.memory and self.noise is None

    @property
    def memory_at_zero(self) -> Array:
        return memory_at_zero(self.d, self.memory)

    @property
    def is_filter(self) -> bool:
        return self.noise is None

    @property
    def is_sum(self) -> bool:
        return self.noise is not None

    def as_one_model(self, *data: Array) -> Self:
        params = jax.tree.map(
            lambda leaf: leaf.reshape(0) if getattr(leaf, "shape", ())[1:][-1:] == (0,) else leaf, self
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
        dtype = common_precision([params.d, params.sigma2, *data], leaves)
        return jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), params)

    def is_valid(self, highest_d: float = 0.5) -> Array:
        valid = (
            jnp.all(jnp.isfinite(self.ma))
            & jnp.isfinite(self.sigma2)
            & (self.sigma2 > 0)
            & is_stable(self.ar)
        )
        if self.noise is not None:
            valid &= jnp.all(jnp.isfinite(self.noise)) & (jnp.ravel(self.noise)[0] >= 0)
        if self.memory:
            return valid & are_stationary(self.d, self.memory, highest_d)
        return valid & (self.d > -1) & (self.d < highest_d)

    def or_harmless(self, valid: Array) -> Self:
        zeroed = jax.tree.map(lambda leaf: jnp.where(valid, leaf, 0), self)
        memory = tuple(
            Cycle(jnp.where(valid, factor.period, np.pi ** (1 + at)), factor.d)
            if isinstance(factor, Cycle)
            else factor
            for at, factor in enumerate(zeroed.memory)
        )
        return dataclasses.replace(zeroed, sigma2=jnp.where(valid, self.sigma2, 1), memory=memory)

    def unit_acvf(self, n: int) -> Array:
        signal = arfima_acvf(self.d, self.ar, self.ma, self.memory, n)
        return signal if self.noise is None else signal + pad_to(jnp.ravel(self.noise), n) / self.sigma2

    def spectrum(self, freqs: Array) -> Array:
        waves = harmonics(freqs, jnp.arange(1, max(len(self.ar), len(self.ma)) + 1))
        rest = squared_gain(-self.ma, waves) / squared_gain(self.ar, waves)
        difference = jnp.abs(2 * jnp.sin(freqs / 2))
        for factor in self.memory:
            gain = factor.gain(freqs)
            # At frequency zero d and the seasons share one pole, which must not come out as zero times infinity.
            if isinstance(factor, Seasonal):
                gain = jnp.where(freqs == 0, factor.period**2, gain / jnp.where(freqs == 0, 1, difference**2))
            rest = rest * gain**-factor.d
        noise = 0.0 if self.noise is None else cosine_sum(jnp.ravel(self.noise), freqs)
        return (self.sigma2 * rest * difference ** (-2 * self.memory_at_zero) + noise) / (2 * jnp.pi)

    def differenced(self, count: Array | int, most: int = MOST_DIFFERENCES) -> Self:
        noise = None if self.noise is None else differenced_acvf(self.noise, count, most)
        return dataclasses.replace(self, d=self.d - count, noise=noise)

    def invertible(self, n: int | None = None) -> Self:
        if len(self.ma) == 0:
            return self
        theta = invertible_polynomial(self.ma, n)
        return dataclasses.replace(self, ma=theta[1:] / theta[0], sigma2=self.sigma2 * theta[0] ** 2)

    def is_quadratic(self, n: int, one_step: bool) -> bool:
        return not self.is_plain or is_levinson_cheaper(max(len(self.ar), len(self.ma)), n, one_step)

    def fast_solver(self) -> Solver:
        return WhiteningSolver(self.d, self.ar, self.ma)

    @property
    def recurrence_lags(self) -> int | None:
        return None if self.memory else self.ar.shape[-1] + self.ma.shape[-1]

    def recurrence(self, n: int) -> Recurrence:
        signal = of_arma(fractional_relaxations(self.d, n), self.ar, self.ma)
        if self.noise is None:
            return signal
        return signal.plus(of_white_noise(1 / self.sigma2).convolved(jnp.ravel(self.noise)))

    def distance_to_poles(self, freqs: Array) -> Array:
        return distance_to_poles(self.memory, freqs)

    def weights(self, n: int, inverse: bool) -> Array:
        if not inverse:
            return impulse_response(self.d, self.ar, self.ma, self.memory, n)
        memory = tuple(dataclasses.replace(factor, d=-factor.d) for factor in self.memory)
        return impulse_response(-self.d, -self.ma, -self.ar, memory, n)

    def truncated_errors(self, x: Array) -> Array:
        if self.memory:
            return super().truncated_errors(x)
        return inverse_arma_filter(self.ar, self.ma, convolve(fractional_weights(self.d, x.shape[-1]), x))

    def __repr__(self) -> str:
        names = [field.name for field in dataclasses.fields(self)]
        return f"Params({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"


def _are_axes(d: Any, ar: Any, ma: Any, sigma2: Any) -> bool:
    """Whether these are the `in_axes` of `vmap`. No model lacks d or sigma2, or has a whole zero for sigma2."""
    plain = all(value is None or type(value) is int for value in (d, ar, ma, sigma2))
    return d is None or sigma2 is None or (plain and sigma2 == 0)


def _scalar(value: Any) -> Any:
    return float(value) if isinstance(value, int | np.integer) else value


class _FieldsInUse:
    """`dataclasses.astuple` and `asdict` give a plain model's four fields, which programs unpack."""

    every = dataclasses.fields(Params)

    def __get__(self, params: Params | None, owner: type) -> dict[str, dataclasses.Field]:
        unused = ("memory", "noise") if params is None or params.is_plain else ()
        return {field.name: field for field in self.every if field.name not in unused}


Params.__dataclass_fields__ = _FieldsInUse()  # type: ignore[assignment]
register_fields(Params, ("d", "ar", "ma", "sigma2", "memory", "noise"), optional=("memory",))


def plain_arfima(params: Process, subject: str) -> Params:
    """The same process, for a function that takes nothing but ARFIMA(p, d, q)."""
    if not (isinstance(params, Params) and params.is_plain):
        raise InputError(f"{subject} takes only Params with no memory= or noise=. Leave them out.")
    return params
