"""Choose between the code for a CPU and that for an accelerator, which one switch forces for tests."""

import os
from collections.abc import Callable
from typing import Any

from jax import lax

IS_FORCED = os.environ.get("JAXFI_AS_ACCELERATOR", "") not in ("", "0")
"""Whether a CPU takes every branch of an accelerator. It is read once, because traces are cached."""


def is_accelerator(device: Any) -> bool:
    return IS_FORCED or device.platform != "cpu"


def by_platform(*arguments: Any, cpu: Callable, accelerator: Callable) -> Any:
    """Call the function that suits the platform for which the trace is compiled."""
    if IS_FORCED:
        return accelerator(*arguments)
    return lax.platform_dependent(*arguments, cpu=cpu, default=accelerator)
