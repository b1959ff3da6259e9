"""ARCH and GARCH errors: their equation, and Hauser and Kunst's (1993) Theorems 1 and 2."""

import dataclasses
from typing import Any, Literal, Self

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from jaxfi.errors import InputError
from jaxfi.parts.distributions import from_nu
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.distributions.student_t import StudentT
from jaxfi.parts.part import Block
from jaxfi.parts.variance.base import (
    SCALE,
    VarianceEquation,
    Volatility,
    lag_block,
    newest,
    push,
    with_volatility,
)
from jaxfi.process.autocovariance import unit_acvf
from jaxfi.process.convolution import lagged_sum
from jaxfi.process.params import Params, as_coefficients, list_precision, register_fields
from jaxfi.process.recursions import recursive_filter
from jaxfi.runtime.settings import with_usual_promotion

Kind = Literal["engle", "weiss"]
Presample = Literal["sample", "model"]
State = tuple[Array, Array]
"""The last squares and the last variances, the newest first."""


@dataclasses.dataclass(frozen=True)
class GARCH(VarianceEquation):
    """The variance equation h_t = omega + Σ_{i≤p} alpha_i s²_{t-i} + Σ_{j≤q} beta_j h_{t-j}.

    Args:
        p: The number of lagged squares.
        q: The number of lagged variances.
        kind: What s is: past errors ("engle") or past observations less their mean ("weiss").
        presample: Values before the first observation are the unconditional variance, as the
            sample estimates it ("sample") or as the parameters imply it ("model"). The latter
            exists only for covariance-stationary parameters, so it confines the fit to them.
    """

    kind: Kind = dataclasses.field(default="engle", kw_only=True)
    presample: Presample = dataclasses.field(default="sample", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.q and not self.p:
            raise InputError("GARCH(0, q) cannot be identified: give it a lagged square, as in GARCH(1, 1).")
        _check_rules(self.kind, self.presample)

    @property
    def blocks(self) -> tuple[Block, ...]:
        alpha = lag_block("alpha", self.p, 0.1 if self.q else 0.35, largest=3)
        beta = lag_block("beta", self.q, 0.8, largest=1)
        return SCALE._replace(start=1 - self.p * alpha.start - self.q * beta.start), alpha, beta

    def bind(self, values: dict[str, Any], nu: Any) -> "VolatilityParams":
        coefficients = values["scale"][..., 0], values["alpha"], values["beta"]
        return VolatilityParams(*coefficients, nu, kind=self.kind, presample=self.presample)

    def describe(self) -> str:
        return (super().describe() if self.q else f"ARCH({self.p})") + ", Weiss" * (self.kind == "weiss")

    def saved(self) -> dict[str, Any]:
        """Format version 1 knows one equation, and does not name it."""
        return dataclasses.asdict(self)


def ARCH(p: int = 1, *, kind: Kind = "engle", presample: Presample = "sample") -> GARCH:
    """The variance equation with p lagged squares and no lagged variances: `GARCH(p, 0)`."""
    return GARCH(p, 0, kind=kind, presample=presample)


def _check_rules(kind: str, presample: str) -> None:
    if kind not in ("engle", "weiss"):
        raise InputError(f"kind must be 'engle' (past errors) or 'weiss' (past observations), not {kind!r}.")
    if presample not in ("sample", "model"):
        raise InputError(f"presample must be 'sample' or 'model', not {presample!r}.")


@dataclasses.dataclass(frozen=True, init=False, eq=False)
class VolatilityParams(Volatility):
    """The coefficients of a `GARCH` equation, as a pytree. They take the place of `Params.sigma2`.

    `nu` gives the errors Student's t distribution, scaled to unit variance; None means normal.
    """

    omega: Array
    alpha: Array
    beta: Array
    nu: Any
    kind: Kind
    presample: Presample

    def __init__(
        self,
        omega: ArrayLike,
        alpha: Any = (),
        beta: Any = (),
        nu: Any = None,
        *,
        kind: Kind = "engle",
        presample: Presample = "sample",
    ) -> None:
        _check_rules(kind, presample)
        alpha, beta = (as_coefficients(values, list_precision(omega)) for values in (alpha, beta))
        nu = nu if nu is None or isinstance(nu, Distribution) else nu * 1.0
        vars(self).update(omega=omega * 1.0, alpha=alpha, beta=beta, nu=nu, kind=kind, presample=presample)

    @property
    def follows_series(self) -> bool:
        return self.kind == "weiss"

    def equation(self) -> GARCH:
        return GARCH(len(self.alpha), len(self.beta), kind=self.kind, presample=self.presample)

    def or_harmless(self) -> tuple[Array, Self]:
        valid = (self.omega > 0) & jnp.all(self.alpha >= 0) & jnp.all(self.beta >= 0)
        valid &= jnp.all(jnp.isfinite(jnp.hstack(jax.tree.leaves(self))))
        harmless = dataclasses.replace(jax.tree.map(jnp.zeros_like, self), omega=1.0, nu=self.nu)
        if isinstance(from_nu(self.nu), StudentT):
            valid, harmless = valid & (self.nu > 2), dataclasses.replace(harmless, nu=5.0)
        return valid, jax.tree.map(lambda leaf, other: jnp.where(valid, leaf, other), self, harmless)

    def variances(self, params: Params, x: Array, errors: Array, observed: Array) -> Array:
        squares = jnp.where(observed, x if self.follows_series else errors, 0) ** 2
        if self.presample == "model":
            presample = jnp.stack(self._implied_presample(params))
            exists = jnp.isfinite(presample[1])
            return jnp.where(exists, self._recursion(squares, *jnp.where(exists, presample, 1)), jnp.inf)

        def mean(values: Array) -> Array:
            return jnp.sum(values, axis=-1, keepdims=True) / jnp.sum(observed).astype(x.dtype)

        return self._recursion(squares, mean(squares), mean(jnp.where(observed, errors, 0) ** 2))

    def first_state(self, params: Params) -> State:
        square, variance = (jnp.where(jnp.isinf(x), self.omega, x) for x in self._implied_presample(params))
        return jnp.full_like(self.alpha, square), jnp.full_like(self.beta, variance)

    def last_state(self, x: Array, errors: Array, variances: Array, nobs: Array) -> State:
        squares = (x if self.follows_series else errors) ** 2
        return newest(squares, nobs, len(self.alpha)), newest(variances, nobs, len(self.beta))

    def next_variance(self, state: State) -> Array:
        return self.omega + jnp.sum(self.alpha * state[0], axis=-1) + jnp.sum(self.beta * state[1], axis=-1)

    def advance(self, state: State, value: Array, error: Array, variance: Array) -> State:
        return push(state[0], (value if self.follows_series else error) ** 2), push(state[1], variance)

    def advance_on_average(self, state: State, mean_square: Array, variance: Array) -> State:
        return push(state[0], mean_square if self.follows_series else variance), push(state[1], variance)

    def persistence(self, params: Params) -> Array:
        return self._gain(params) * self.alpha.sum(axis=-1) + self.beta.sum(axis=-1)

    def mean_variance(self, params: Params) -> Array:
        return _long_run(self.omega, self.persistence(params))

    def _gain(self, params: Params) -> Array | float:
        """The variance of s over that of the errors."""
        return unit_acvf(params.d, params.ar, params.ma, 1)[0] if self.follows_series else 1.0

    def _implied_presample(self, params: Params) -> tuple[Array, Array]:
        """The unconditional means of s² and of h; inf if the model is not covariance-stationary."""
        total = self.persistence(params)
        return _long_run(self._gain(params) * self.omega, total), _long_run(self.omega, total)

    def _recursion(self, squares: Array, square0: Array, variance0: Array) -> Array:
        """h_t from the squares s²_t, with `square0` and `variance0` at all times before the first."""
        shocks = lagged_sum(self.alpha, squares - square0)
        drift = self.omega + jnp.sum(self.alpha) * square0 + (jnp.sum(self.beta) - 1) * variance0
        return variance0 + recursive_filter(self.beta, drift + shocks)


register_fields(VolatilityParams, ("omega", "alpha", "beta", "nu"), static=("kind", "presample"))


def check_volatility(volatility: Any) -> Any:
    """Refuse anything but one equation's coefficients, before `jit` does so in its own words."""
    if not isinstance(volatility, Volatility):
        raise InputError("volatility must hold coefficients, as in jaxfi.VolatilityParams(0.1, alpha=[0.2]).")
    ranks = [jnp.ndim(leaf) for leaf in jax.tree.leaves(volatility)]
    if isinstance(volatility, VolatilityParams) and (ranks[:3] != [0, 1, 1] or any(ranks[3:])):
        raise InputError(
            "VolatilityParams must hold one equation: scalar omega and nu, one-dimensional alpha and beta. "
            "Use jax.vmap to evaluate many."
        )
    return volatility


@with_usual_promotion
def persistence(params: Params, volatility: Volatility) -> Array:
    """Σ alpha + Σ beta; for Weiss's equation, Σ alpha · Σ ψ² + Σ beta.

    The model is covariance-stationary when this is below 1. NaN for invalid parameters.
    """
    return _theorems(params, check_volatility(volatility))[0]


@with_usual_promotion
def unconditional_variance(params: Params, volatility: VolatilityParams) -> Array:
    """The variance of the series, omega Σ ψ² / (1 - persistence); inf if it is not stationary."""
    return _theorems(params, check_volatility(volatility))[1]


@jax.jit
def _theorems(params: Params, volatility: Volatility) -> tuple[Array, Array]:
    valid, params, volatility = with_volatility(params, volatility)
    gain = unit_acvf(params.d, params.ar, params.ma, 1)[0]
    total = volatility.persistence(params)
    variance = _long_run(volatility.omega * gain, total)
    return jnp.where(valid, total, jnp.nan), jnp.where(valid, variance, jnp.nan)


def _long_run(level: Array, total: Array) -> Array:
    """level / (1 - total); inf, with a zero gradient, if the persistence `total` is 1 or more."""
    return jnp.where(total < 1, level / jnp.where(total < 1, 1 - total, 1), jnp.inf)
