"""The whole differences that are taken of a series before its process is fitted."""

import dataclasses
import math
from numbers import Integral
from typing import Any

from jaxfi.errors import InputError
from jaxfi.parts.part import Block


@dataclasses.dataclass(frozen=True)
class Differences:
    """`diff` is the number of whole differences, or "auto"."""

    diff: int | str = 0
    left_to_method: bool = False
    """Whether the likelihood takes the differences that each d needs, so that `diff` does not count."""

    def __post_init__(self) -> None:
        diff = self.diff
        if not isinstance(diff, str | Integral) or isinstance(diff, bool) or diff not in ("auto", 0, 1, 2):
            raise InputError(
                f"diff must be 0, 1, 2 or 'auto', not {diff!r}. To set d itself, use fixed={{'d': ...}}."
            )
        object.__setattr__(self, "diff", diff if isinstance(diff, str) else int(diff))

    @property
    def blocks(self) -> tuple[Block, ...]:
        return ()

    def arguments(self) -> dict[str, Any]:
        return {"diff": self.diff}


def nearest_diff(d: float) -> int:
    return min(max(math.floor(d + 0.5), 0), 2)
