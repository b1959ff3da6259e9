"""Nelson's exponential equation."""

import dataclasses
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.foreign_arguments import refuses
from jaxfi.parts.part import Block
from jaxfi.parts.variance.blocks import explodes, signed_block, stable_block
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.parts.variance.logarithmic import LogarithmicEquation
from jaxfi.parts.variance.response import Response


@refuses(o="Each of its p shocks has a gamma. To drop one give ARFIMA fixed={'gamma[1]': 0}.")
@dataclasses.dataclass(frozen=True)
class EGARCH(LogarithmicEquation):
    """ln h_t = omega + Σ_{i≤p} [alpha_i (|z_{t-i}| - √(2/π)) + gamma_i z_{t-i}] + Σ_{j≤q} beta_j ln h_{t-j}.

    Here z = e / √h. A negative gamma lets falls raise the variance more than rises do.

    Args:
        p: The number of lagged shocks.
        q: The number of lagged levels.
        presample: The variance before the first observation, or "sample" for the sample's own.
    """

    @property
    def blocks(self) -> tuple[Block, ...]:
        shocks = signed_block("alpha", self.p, 0.15), signed_block("gamma", self.p, 0)
        return (
            Block("scale", ["omega"], information=50 if self.q else 1),
            *shocks,
            stable_block("beta", self.q, 0.95),
        )

    def response(self, c: Volatility, n: int) -> Response:
        return Response(jnp.eye(self.p, dtype=c.alpha.dtype), c.beta)

    def unit_change(self, c: Volatility, log_scale: Array | np.ndarray) -> tuple[Any, Any]:
        return 1 + 0 * log_scale, 2 * log_scale * (1 - c.beta.sum(axis=-1))

    def faults(self, c: Volatility) -> dict[str, Array]:
        return explodes("beta", c.beta)
