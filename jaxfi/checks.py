"""Checks of options. Options are known before tracing, so these raise under `jit` too."""

from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

from jaxfi.errors import InputError
from jaxfi.limits import MOST_STEPS


def check_choice(name: str, value: object, choices: Sequence[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_count(name: str, value: object, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_share(name: str, value: object) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, not {value!r}.")
    return float(value)


def check_steps(steps: Any) -> int:
    if check_count("steps", steps, least=1) > MOST_STEPS:
        raise InputError(f"steps is {steps:,}; the limit is {MOST_STEPS:,}.")
    return int(steps)
