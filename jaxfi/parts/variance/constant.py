"""A constant variance, sigma2."""

import dataclasses
from typing import Any

from jaxfi.parts.variance.base import SCALE, VarianceEquation
from jaxfi.parts.variance.garch import VolatilityParams


@dataclasses.dataclass(frozen=True)
class ConstantVariance(VarianceEquation):
    p: int = 0
    q: int = 0
    blocks = (SCALE._replace(names=["sigma2"]),)

    def bind(self, values: dict[str, Any], nu: Any) -> VolatilityParams:
        scale = values["scale"]
        return VolatilityParams(scale[..., 0], scale[..., :0], scale[..., :0], nu)

    def arguments(self) -> dict[str, Any]:
        return {"volatility": None}
