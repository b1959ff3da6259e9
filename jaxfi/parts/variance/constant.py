"""A constant variance, sigma2."""

import dataclasses
from typing import Any

from jaxfi.parts.variance.blocks import SCALE
from jaxfi.parts.variance.garch import GARCH, VolatilityParams


@dataclasses.dataclass(frozen=True)
class ConstantVariance(GARCH):
    p: int = 0
    q: int = 0
    blocks = (SCALE._replace(names=["sigma2"]),)

    def bind(self, values: dict[str, Any], nu: Any) -> VolatilityParams:
        scale = values["scale"]
        return VolatilityParams(scale[..., 0], scale[..., :0], scale[..., :0], nu)

    def arguments(self) -> dict[str, Any]:
        return {"volatility": None}
