"""Compile functions ahead of time: in the background, with the effort that the work deserves, and once.

Compilation is most of what a user waits for. A short series is fitted in milliseconds even by
unoptimised code, which compiles four times as fast.
"""

import functools
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from typing import Any, NamedTuple

import jax
import numpy as np
from cachetools import LRUCache
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxfi.runtime import disk_cache

_LONGEST_QUICK_SERIES = 4096
_MOST_QUICK_VALUES = 2**16
_LONGEST_ROOMY_SERIES = 2**18

_programs: LRUCache = LRUCache(maxsize=96)
_lock = threading.Lock()


class Target(NamedTuple):
    """Where a program runs and how hard the compiler tries."""

    devices: tuple[Any, ...]
    quick: bool
    frugal: bool
    """Whether memory matters more than speed."""


def target_for(size: int, count: int = 1) -> Target:
    """The target for `count` series padded to `size`: every local device for many, one for one."""
    default = jax.config.jax_default_device  # type: ignore[attr-defined]
    devices = jax.local_devices(backend=default) if default is None or isinstance(default, str) else [default]
    quick = size <= _LONGEST_QUICK_SERIES and count * size < _MOST_QUICK_VALUES
    return Target(tuple(devices if count > 1 else devices[:1]), quick, size > _LONGEST_ROOMY_SERIES)


def padded_size(n: int) -> int:
    """One of a few lengths, so that similar series share a program: finer where padding costs more."""
    power = max(128, 1 << (n - 1).bit_length())
    eighths = (5, 6, 8) if power > 4096 else (8,)
    return next(power // 8 * share for share in eighths if power // 8 * share >= n)


def start_compiling(
    function: Callable, static: tuple[Hashable, ...], arguments: Any, target: Target
) -> Future:
    """The future program for `function(*static, *arguments)`; only the arguments' shapes are used.

    With several devices, every argument and result is split among them along its first axis.
    """
    leaves, structure = jax.tree.flatten(arguments)
    shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
    key = function.__module__, function.__qualname__, static, structure, shapes, target, _double_precision()
    with _lock:
        future = _programs.get(key)
        if future is not None and not (future.done() and future.exception()):
            return future
        future = _programs[key] = Future()
    # Tracing holds the interpreter lock and compiling does not, so one program's compilation overlaps
    # the next one's tracing.
    try:
        path = disk_cache.entry_path(key) if len(target.devices) == 1 else None
        if path and (program := disk_cache.load(path, target.devices[0])):
            future.set_result(program)
            return future
        lowered = _lower(functools.partial(function, *static), arguments, target)
    except BaseException as error:
        future.set_exception(error)
        raise
    threading.Thread(target=_finish, args=(future, lowered, target, path, key[-1])).start()
    return future


def run_compiled(function: Callable, static: tuple[Hashable, ...], arguments: tuple, target: Target) -> Any:
    """`function(*static, *arguments)` in float64, from NumPy arrays to NumPy arrays."""
    with jax.enable_x64(True):
        return jax.tree.map(
            np.asarray, start_compiling(function, static, arguments, target).result()(*arguments)
        )


def _double_precision() -> bool:
    return jax.dtypes.canonicalize_dtype(float) == np.float64


def _lower(function: Callable, arguments: Any, target: Target) -> Any:
    # JAX's releases have no common name for the sharding of a single device.
    sharding: Any = jax.device_put(np.int32(0), target.devices[0]).sharding
    if len(target.devices) > 1:
        mesh, split = Mesh(np.array(target.devices), "series"), PartitionSpec("series")
        function = jax.shard_map(function, mesh=mesh, in_specs=split, out_specs=split, check_vma=False)
        sharding = NamedSharding(mesh, split)
    shapes = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), arguments
    )
    with jax.default_matmul_precision("highest"), jax.numpy_rank_promotion("allow"):
        return jax.jit(function).lower(*shapes)


def _finish(future: Future, lowered: Any, target: Target, path: Any, double_precision: bool) -> None:
    try:
        with jax.enable_x64(double_precision):
            program = _compile(lowered, target)
    except Exception as error:
        future.set_exception(error)
        return
    future.set_result(program)
    if path:
        disk_cache.store(path, program)


def _compile(lowered: Any, target: Target) -> Any:
    if target.devices[0].platform != "cpu":
        return lowered.compile()
    # The older emitters compile these many small kernels in half the time, and they run as fast.
    options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
    if target.quick:
        options["xla_backend_optimization_level"] = 0
    if target.frugal:  # Folded constants are as long as the series, and the compiler keeps several copies.
        options["xla_cpu_scheduler_type"] = "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED"
        options["xla_disable_hlo_passes"] = "constant_folding"
    return compile_with_known_options(lowered, options)


def compile_with_known_options(lowered: Any, options: dict[str, Any]) -> Any:
    """XLA's options come and go between releases. One that it refuses must not cost us the others."""
    while options:
        try:
            return lowered.compile(compiler_options=options)
        except jax.errors.JaxRuntimeError as error:
            known = {name: value for name, value in options.items() if name not in str(error)}
            options = known if len(known) < len(options) else {}
    return lowered.compile()
