"""One-step errors of a series with gaps, each given only the values observed before it."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.process.solvers.presample import Whitened, inverse_prior


def standardize_with_gaps(system: Whitened, dummies: Array) -> tuple[Array, Array, Array]:
    """The fields of `Standardized`, from the whitened dummies and series, and from the dummies themselves.

    The dummies' coefficients join the presample values in a recursive regression, with a diffuse prior
    (Koopman, 1997). That takes O(n k²) for k gaps.
    """
    unseen, k, dtype = len(system.prior), len(dummies), dummies.dtype
    rounding = 1e-10 if dtype == jnp.float64 else 1e-4

    def update(state: tuple[Array, Array, Array], inputs: tuple[Array, Array, Array]) -> tuple[tuple, tuple]:
        (mean, cov, diffuse), (row, dummy, deviation) = state, inputs
        z, error = row[:-1], row[-1] - row[:-1] @ mean
        # Whitening only scales a row and adds earlier ones, which `diffuse` annihilates. So the raw
        # dummies serve, and their whole numbers keep rounding errors from growing with each gap.
        gain, wide_gain = cov @ z, diffuse @ dummy
        spread, wide_spread = 1 + z @ gain, dummy @ wide_gain
        absorbed = wide_spread > rounding
        wide_step = jnp.where(absorbed, wide_gain / jnp.where(absorbed, wide_spread, 1), 0)
        step = jnp.where(absorbed, jnp.pad(wide_step * deviation, (unseen, 0)), gain / spread)
        cov = cov + jnp.outer(step, spread * step - gain) - jnp.outer(gain, step)
        state = mean + step * error, cov, diffuse - jnp.outer(wide_step, wide_gain)
        return state, (jnp.where(absorbed, 0, error), jnp.where(absorbed, 1, spread), ~absorbed)

    first = (
        jnp.zeros(unseen + k, dtype),
        jnp.pad(inverse_prior(system.prior), (0, k)),
        jnp.eye(k, dtype=dtype),
    )
    inputs = system.rows.T, dummies.T, jnp.sqrt(system.variance)
    errors, inflation, observed = lax.scan(update, first, inputs)[1]
    return (errors * lax.rsqrt(inflation))[None], system.variance * inflation, observed
