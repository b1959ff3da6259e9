"""One-step errors of a series with gaps, each given only the values observed before it."""

import jax.numpy as jnp
from jax import Array, lax

from jaxfi.likelihood.gaps import Gaps, gap_dummies
from jaxfi.process.one_step import inverse_prior, whiten_for_filtering
from jaxfi.process.params import Params


def standardize_with_gaps(params: Params, x: Array, gaps: Gaps) -> tuple[Array, Array, Array]:
    """Like `standardize` for one differenced series, and whether each time has an error at all.

    The dummies' coefficients join the presample values in a recursive regression, with a diffuse prior
    (Koopman, 1997). That takes O(n k²) for k gaps.
    """
    dummies = gap_dummies(gaps, len(x))
    system = whiten_for_filtering(params, jnp.concatenate([dummies, x[None]]))
    unseen, k = len(system.prior), len(gaps.positions)
    rounding = 1e-10 if x.dtype == jnp.float64 else 1e-4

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
        jnp.zeros(unseen + k, x.dtype),
        jnp.pad(inverse_prior(system.prior), (0, k)),
        jnp.eye(k, dtype=x.dtype),
    )
    inputs = system.rows.T, dummies.T, jnp.sqrt(system.variance)
    errors, inflation, observed = lax.scan(update, first, inputs)[1]
    return errors * lax.rsqrt(inflation), system.variance * inflation, observed
