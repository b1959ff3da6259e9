"""The family whose level is ln h, and whose news depends on the standardised shock z."""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.numerics.convolution import delay
from jaxfi.numerics.polynomials import largest_inverse_root
from jaxfi.numerics.recursions import running_sum
from jaxfi.parts.distributions.base import LARGEST_EXPECTED_SHOCK
from jaxfi.parts.variance.base import Past, Presample, VarianceEquation
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.process.base import Process
from jaxfi.runtime.settings import with_usual_promotion


class LogarithmicEquation(VarianceEquation):
    """The news for lag i is alpha_i (|z| - centre) + gamma_i z."""

    takes_logs, is_smooth = True, False

    def centre(self, c: Volatility) -> Any:
        return (2 / np.pi) ** 0.5

    def news(self, c: Volatility, shocks: Array, levels: Any, centre: Any = None) -> Array:
        z = shocks * jnp.exp(-levels / 2)
        sizes = jnp.abs(z) - (self.centre(c) if centre is None else centre)
        return c.alpha[:, None] * sizes[None] + c.gamma[:, None] * z[None]

    def variance_of(self, c: Volatility, levels: Array) -> Array:
        return jnp.exp(levels)

    def level_of(self, c: Volatility, variances: Array) -> Array:
        return jnp.log(variances)

    def before(self, c: Volatility, params: Process, past: Past) -> Presample:
        if isinstance(self.presample, float):
            return self.at_rest(c, params, 1)
        return Presample(jnp.log(past.mean(past.errors**2)), jnp.zeros_like(c.alpha))

    def at_rest(self, c: Volatility, params: Process, n: int) -> Presample:
        level = c.omega / (1 - self.response(c, n).feedback.sum())
        given = isinstance(self.presample, float)
        return Presample(
            jnp.log(jnp.full_like(level, float(self.presample))) if given else level, jnp.zeros_like(c.alpha)
        )

    def levels_without_news(self, c: Volatility, params: Process, past: Past) -> Array:
        silence = jnp.zeros((self.p, len(past.x)), past.x.dtype)
        return self.levels(c, silence, self.before(c, params, past), past.offset, None)

    def variances(self, c: Volatility, params: Process, past: Past) -> Array:
        known = self.levels_without_news(c, params, past)
        centre = jnp.asarray(self.centre(c), known.dtype)
        levels = _fed_back(self, c, centre, known, self.shocks_of(past), past.observed.astype(known.dtype))
        return jnp.exp(jnp.where(past.observed, levels, 0))

    def expected_variances(self, c: Volatility, known: Array) -> Array:
        """The shocks to come are independent, so each multiplies the mean by a factor of its own."""
        weights = self.response(c, len(known)).weights(len(known))
        sizes, signs = (jnp.sum(part[:, None] * weights, axis=0) for part in (c.alpha, c.gamma))
        factors = c.law.log_exponential_moments(sizes, signs) - sizes * self.centre(c)
        return jnp.exp(known + delay(running_sum(factors)))

    def persistence(self, c: Volatility, params: Process) -> Array:
        return largest_inverse_root(self.response(c, 1).feedback)

    def stationarity(self, c: Volatility, persistence: float) -> str:
        if persistence >= 1:
            return "not below 1: ln h is not stationary."
        return f"below 1: the model is strictly stationary.{self.caveat(c)}"

    def caveat(self, c: Volatility) -> str:
        return bool(c.law.has_heavy_tails) * (
            " With tails this heavy h has no mean, so its forecasts count a shock as at most "
            f"{LARGEST_EXPECTED_SHOCK:g} standard deviations."
        )


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _fed_back(
    equation: LogarithmicEquation, c: Volatility, centre: Array, known: Array, shocks: Array, observed: Array
) -> Array:
    """The levels solve level = known + response(news(level)), and so their derivatives solve a linear equation."""

    def news_of(level: Array, given: tuple[Array, Array]) -> Array:
        return given[1] * equation.news(c, given[0][None], level, centre)[:, 0]

    return equation.response(c, len(known)).feed_back(known, news_of, (shocks, observed))


@_fed_back.defjvp
@with_usual_promotion
def _derivative(equation: LogarithmicEquation, primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    levels, (c, _, known, shocks, observed) = _fed_back(equation, *primals), primals

    def at_these_levels(c: Volatility, centre: Array, known: Array, shocks: Array) -> Array:
        return known + equation.response(c, len(known)).apply(
            observed * equation.news(c, shocks, levels, centre)
        )

    push = jax.jvp(at_these_levels, primals[:4], tangents[:4])[1]
    slopes = -observed / 2 * equation.news(c, shocks, levels, centre=0)
    return levels, equation.response(c, len(known)).solve(push, slopes)
