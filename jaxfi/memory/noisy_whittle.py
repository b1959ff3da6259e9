"""Local Whittle with noise (Hurvich, Moulines and Soulier, 2005): near zero the spectrum is G (λ^-2d + θ)."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.memory.periodogram import Band
from jaxfi.numerics import linalg

D_BOUNDS = (0.01, 0.99)
NOISE_EXPONENT = 0.8
_MOST_STEPS = 60


def log_shape(point: Array, regressor: Array) -> tuple[Array, Array]:
    """d, and the log spectrum at the centred log λ². A point is an angle for d, and asinh √θ in those units."""
    d = float(np.mean(D_BOUNDS)) + float(np.ptp(D_BOUNDS)) / 2 * jnp.sin(point[0])
    return d, jnp.log(jnp.exp(-d * regressor) + jnp.sinh(point[1]) ** 2)


def estimate_with_noise(log_power: Array, band: Band) -> tuple[Array, Array, Array]:
    """d, its standard error and the fitted log spectrum; NaN if the objective is least at a bound of d."""
    dtype, centred = log_power.dtype, band.center(log_power)

    def objective(point: Array) -> Array:
        shape = log_shape(point, band.regressor)[1]
        return jnp.log(jnp.mean(jnp.exp(centred - shape), where=band.used)) + jnp.mean(shape, where=band.used)

    def newton(point: Array) -> Array:
        """The step, downhill whatever the curvature's signs."""
        values, vectors = linalg.eigh(jax.hessian(objective)(point))
        return -vectors @ (jax.grad(objective)(point) @ vectors / jnp.maximum(jnp.abs(values), 1e-9))

    def improve(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        point, _, count = state
        step = newton(point)
        trials = (
            point
            + step / jnp.maximum(2 * jnp.abs(step).max(), 1) * 0.25 ** jnp.arange(4, dtype=dtype)[:, None]
        )
        return trials[jnp.argmin(jax.vmap(objective)(trials))], jnp.abs(step).max(), count + 1

    grid = np.stack(np.meshgrid(np.linspace(-1.2, 1.2, 7), [0.2, 0.7, 1.4, 2.2, 3.2, 4.5]), axis=-1).reshape(
        -1, 2
    )
    start = jnp.asarray(grid, dtype)[jnp.argmin(lax.map(objective, grid.astype(dtype)))]
    tolerance = 30 * float(jnp.finfo(dtype).eps) ** 0.5
    point, error, _ = lax.while_loop(
        lambda state: (state[1] > tolerance) & (state[2] < _MOST_STEPS),
        lambda state: lax.stop_gradient(improve(state)),
        (start, jnp.ones((), dtype), jnp.int32(0)),
    )
    # One more step carries the derivative in the data.
    d, shape = log_shape(point + newton(point), band.regressor)
    found = (error < 100 * tolerance) & (jnp.cos(point[0]) ** 2 > 1e-3) & jnp.all(jnp.isfinite(centred))
    level = jnp.log(jnp.mean(jnp.exp(log_power - shape), where=band.used))
    return jnp.where(found, d, jnp.nan), _information_se(d, shape, band), level + shape


def _information_se(d: Array, shape: Array, band: Band) -> Array:
    """With θ unknown, even if it is estimated to be zero. The limit, (1 + 2d) / (4d √m), is far too small."""
    of_d = band.center(band.regressor * jnp.exp(-d * band.regressor - shape))
    of_noise = band.center(jnp.exp(-shape))
    return (of_d @ of_d - (of_d @ of_noise) ** 2 / (of_noise @ of_noise)) ** -0.5
