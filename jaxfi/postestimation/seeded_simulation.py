"""Users' keys and simulated series: draw r depends on the key and on r, and on nothing else."""

import jax
import numpy as np
from jax import Array

from jaxfi.fitting.panels.differences_and_gaps import integrate
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.prediction.exact_simulation import exact_paths
from jaxfi.prediction.volatility import simulate_arch
from jaxfi.process.base import Process
from jaxfi.runtime.programs import run_compiled, target_for
from jaxfi.runtime.settings import KEY_KIND

_VALUES_AT_ONCE = 2**16


def draw_series(
    key: Array,
    params: Process,
    volatility: Volatility | None,
    n: int,
    count: int,
    burn_in: int = 0,
    offset: np.ndarray | None = None,
) -> np.ndarray:
    """Zero-mean series (count, n). For d ≥ 1/2 they are running sums of a stationary model."""
    sums = 0 if (d := params.memory_at_zero) is None else max(int(np.floor(float(d) + 0.5)), 0)
    with jax.enable_x64(True):
        model = params.differenced(sums) if sums else params, volatility, 0.0 if offset is None else offset
    model = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), model)
    bits, block = np.asarray(jax.random.key_data(key)), max(1, min(_VALUES_AT_ONCE // n, 128))
    series = np.empty((count, n))
    for first in range(0, count, block):
        numbers = np.arange(first, first + block, dtype=np.uint32)
        drawn = run_compiled(
            _draw, (n, burn_in), (bits, numbers, *model), target_for(n)._replace(quick=False)
        )
        series[first : first + block] = integrate(drawn, [1] * sums)[: count - first, sums:]
    return series


def _draw(
    n: int,
    burn_in: int,
    bits: Array,
    numbers: Array,
    params: Process,
    volatility: Volatility | None,
    offset: Array,
) -> Array:
    keys = jax.vmap(jax.random.fold_in, (None, 0))(jax.random.wrap_key_data(bits, impl=KEY_KIND), numbers)
    if volatility is None:
        return exact_paths(params, jax.vmap(lambda key: jax.random.normal(key, (n,), params.dtype))(keys))
    return jax.vmap(lambda key: simulate_arch(key, params, volatility, n, burn_in=burn_in, offset=offset))(
        keys
    )
