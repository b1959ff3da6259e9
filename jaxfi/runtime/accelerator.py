"""Choose between the code for a CPU and that for an accelerator, which one switch forces for tests."""

import os
from collections.abc import Callable
from typing import Any

from jax import lax

IS_FORCED = os.environ.get("JAXFI_AS_ACCELERATOR", "") not in ("", "0")
"""Whether a CPU takes every branch of an accelerator. It is read once, because traces are cached."""
_ASSUMED_MEMORY = 8 * 2**30


def is_accelerator(device: Any) -> bool:
    return IS_FORCED or device.platform != "cpu"


def memory_of(device: Any) -> int:
    """The bytes that this process may take on a device, or an assumed number if the device does not say."""
    stats = device.memory_stats() if hasattr(device, "memory_stats") else None
    return (stats or {}).get("bytes_limit") or _ASSUMED_MEMORY


def by_platform(*arguments: Any, cpu: Callable, accelerator: Callable) -> Any:
    """Call the function that suits the platform for which the trace is compiled."""
    if IS_FORCED:
        return accelerator(*arguments)
    return lax.platform_dependent(*arguments, cpu=cpu, default=accelerator)
