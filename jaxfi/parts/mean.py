"""The mean: a constant, a linear trend, regressors and a curve."""

import dataclasses
import re
from typing import Any

from jaxfi.checks import check_choice
from jaxfi.errors import InputError
from jaxfi.parts.curve import Curve
from jaxfi.parts.part import Block


@dataclasses.dataclass(frozen=True)
class Mean:
    """The constant of a differenced series is called the drift."""

    trend: str = "n"
    exog_names: tuple[str, ...] = ()
    in_levels: bool = False
    """Whether the trend belongs to the series itself, so that `trend` is its slope, and not to its differences."""
    curve: Curve | None = None
    elapsed: int = 0
    """How many of the curve's times come before the data's first row."""

    def __post_init__(self) -> None:
        if not isinstance(self.curve, Curve | None):
            raise InputError(
                f"mean must be a jaxfi.Curve(function, parameters), not {self.curve!r}. A constant and a line are "
                "chosen by trend=, and regressors by exog=."
            )
        check_choice("trend", self.trend, ("n", "c", "ct", "mean"))

    @property
    def trend_terms(self) -> int:
        return (self.trend != "n") + (self.trend == "ct")

    def names(self, differenced: bool) -> list[str]:
        """The names of the mean's linear terms."""
        return [*["drift" if differenced else "const", "trend"][: self.trend_terms], *self.exog_names]

    @property
    def blocks(self) -> tuple[Block, ...]:
        return Block("mean", self.names(differenced=False)), *(self.curve.blocks if self.curve else ())

    def arguments(self) -> dict[str, Any]:
        return {"trend": self.trend, "mean": self.curve}


def source_of(name: str) -> str:
    """The categorical regressor behind a dummy such as "month[2 vs 1]". Any other regressor is its own."""
    found = re.fullmatch(r"(.*?)\[.* vs .*\]", name, re.DOTALL)
    return found[1] if found else name
