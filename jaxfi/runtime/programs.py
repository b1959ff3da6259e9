"""Compile functions ahead of time: in the background, with the effort that the work deserves, and once.

Compilation is most of what a user waits for. A short series takes milliseconds even in
unoptimised code, which compiles four times as fast.
"""

import functools
import secrets
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from cachetools import LRUCache
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from jaxfi.runtime import accelerator, disk_cache
from jaxfi.runtime.activity import COMPILING, activity
from jaxfi.runtime.settings import outside_user_settings, with_usual_promotion
from jaxfi.runtime.threads import stop_if_abandoned

_LONGEST_SHORT_SERIES = 4096
_MOST_QUICK_VALUES = 2**16
_LONGEST_ROOMY_SERIES = 2**18

_programs: LRUCache = LRUCache(maxsize=96)
_lock = threading.Lock()
_refused_options: set[str] = set()


class Target(NamedTuple):
    """Where a program runs and how hard the compiler tries."""

    devices: tuple[Any, ...]
    quick: bool
    short: bool
    """Whether each series fits the processor's cache many times over."""
    frugal: bool
    """Whether memory matters more than speed."""
    repeated: bool = False
    """Whether even a quick program is called so often that it earns a light optimisation."""


def target_for(size: int, count: int = 1) -> Target:
    """The target for `count` series padded to `size`: every local device for many, one for one."""
    default = jax.config.jax_default_device  # type: ignore[attr-defined]
    devices = jax.local_devices(backend=default) if default is None or isinstance(default, str) else [default]
    short = size <= _LONGEST_SHORT_SERIES
    quick, frugal = short and count * size < _MOST_QUICK_VALUES, size > _LONGEST_ROOMY_SERIES
    return Target(tuple(devices if count > 1 else devices[:1]), quick, short, frugal)


def padded_size(n: int) -> int:
    """One of a few lengths, so that similar series share a program: finer where padding costs more."""
    power = max(128, 1 << (n - 1).bit_length())
    eighths = (5, 6, 8) if power > 4096 else (8,)
    return next(power // 8 * share for share in eighths if power // 8 * share >= n)


class Program:
    """A function that is being compiled or has been. A call waits for that."""

    def __init__(self, function: Callable, shapes: Any, target: Target, path: Path | None) -> None:
        self._function, self._shapes, self._target, self._path = function, shapes, target, path
        self._double_precision = _double_precision()
        self._compiled: Future = Future()
        self._on_trial, self._trial = False, threading.Lock()

    @property
    def failed(self) -> bool:
        return self._compiled.done() and self._compiled.exception() is not None

    @outside_user_settings()
    def __call__(self, *arguments: Any) -> Any:
        if not self._compiled.done():
            with activity(COMPILING):
                self._compiled.result()
        stop_if_abandoned()
        if self._on_trial:
            with self._trial:  # An entry of the cache may load and yet fail when it is first called.
                if self._on_trial and self._path:
                    try:
                        return jax.block_until_ready(self._compiled.result()(*arguments))
                    except Exception:
                        disk_cache.discard(self._path)
                        self._compiled = Future()
                        self.start(reading=False)
                    finally:
                        self._on_trial = False
        return self._compiled.result()(*arguments)

    @outside_user_settings()
    def start(self, reading: bool = True) -> None:
        """Tracing holds the interpreter lock and compiling does not, so this overlaps the next one's tracing."""
        try:
            if reading and self._path and (loaded := disk_cache.load(self._path, self._target.devices[0])):
                self._on_trial = True
                self._compiled.set_result(loaded)
                return
            with activity(COMPILING), jax.enable_x64(self._double_precision):
                lowered = _lower(self._function, self._shapes, self._target, kept=self._path is not None)
        except BaseException as error:
            self._compiled.set_exception(error)
            raise
        threading.Thread(target=self._finish, args=(lowered,)).start()

    def _finish(self, lowered: Any) -> None:
        try:
            with jax.enable_x64(self._double_precision):
                compiled = _compile(lowered, self._target)
        except Exception as error:
            self._compiled.set_exception(error)
            return
        self._compiled.set_result(compiled)
        if self._path:
            disk_cache.store(self._path, compiled)


def start_compiling(
    function: Callable, static: tuple[Hashable, ...], arguments: Any, target: Target
) -> Program:
    """The program for `function(*static, *arguments)`; only the arguments' shapes are used.

    With several devices, every argument and result is split among them along its first axis.
    """
    stop_if_abandoned()
    leaves, structure = jax.tree.flatten(arguments)
    shapes = tuple((leaf.shape, leaf.dtype.str) for leaf in leaves)
    settings = _double_precision(), jax.config.jax_threefry_partitionable  # type: ignore[attr-defined]
    key = function.__module__, function, static, structure, shapes, target, settings, accelerator.IS_FORCED
    with _lock:
        program = _programs.get(key)
        if program is not None and not program.failed:
            return program
        hardware = target.devices[0].device_kind, target.devices[0].client.platform_version
        path = disk_cache.entry_path((key, hardware)) if len(target.devices) == 1 else None
        blanks = jax.tree.map(lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype), arguments)
        program = _programs[key] = Program(functools.partial(function, *static), blanks, target, path)
    program.start()
    return program


def run_compiled(function: Callable, static: tuple[Hashable, ...], arguments: tuple, target: Target) -> Any:
    """`function(*static, *arguments)` in float64, from NumPy arrays to NumPy arrays."""
    with jax.enable_x64(True), activity("computing"):
        return jax.tree.map(np.asarray, start_compiling(function, static, arguments, target)(*arguments))


@outside_user_settings()
def on_devices(arrays: Any, target: Target) -> Any:
    """Arguments that many calls share, copied once to where the programs run."""
    with jax.enable_x64(True), jax.core.eval_context():
        return jax.device_put(arrays, _sharding(target))


@functools.cache
def _sharding(target: Target) -> Any:
    if len(target.devices) == 1:  # JAX's releases have no common name for this.
        return jax.device_put(np.int32(0), target.devices[0]).sharding
    return NamedSharding(Mesh(np.array(target.devices), "series"), PartitionSpec("series"))


def _double_precision() -> bool:
    return jax.dtypes.canonicalize_dtype(float) == np.float64


@with_usual_promotion
def _lower(function: Callable, arguments: Any, target: Target, kept: bool) -> Any:
    sharding = _sharding(target)
    if len(target.devices) > 1:
        specs = {"in_specs": sharding.spec, "out_specs": sharding.spec}
        function = jax.shard_map(function, mesh=sharding.mesh, check_vma=False, **specs)
    if kept and jax.config.jax_compilation_cache_dir:  # type: ignore[attr-defined]
        # What comes out of JAX's own cache is saved without its machine code. It has no entry of a new name.
        function.__name__ = f"program_{secrets.token_hex(8)}"
    shapes = jax.tree.map(
        lambda leaf: jax.ShapeDtypeStruct(leaf.shape, leaf.dtype, sharding=sharding), arguments
    )
    with jax.default_matmul_precision("highest"):
        return jax.jit(function).lower(*shapes)


def _compile(lowered: Any, target: Target) -> Any:
    if target.devices[0].platform != "cpu":
        return lowered.compile()
    # The older emitters compile these many small kernels in half the time, and they run as fast.
    options: dict[str, Any] = {"xla_cpu_use_fusion_emitters": False}
    # Handing our sums to a library costs more than it gains.
    options["xla_cpu_experimental_ynn_fusion_type"] = ""
    # In some releases a threaded FFT waits for XLA's pool from inside it, which can deadlock as LAPACK does.
    options["xla_cpu_multi_thread_eigen"] = False
    if target.quick:
        options["xla_backend_optimization_level"] = int(target.repeated)
        options["xla_llvm_disable_expensive_passes"] = True
    if target.short:  # Splitting so small a sum or loop among cores slows it.
        options["xla_disable_hlo_passes"] = "cpu-parallel-task-assigner,tree_reduction_rewriter"
    if target.frugal:  # Folded constants are as long as the series, and the compiler keeps several copies.
        options["xla_cpu_scheduler_type"] = "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED"
        options["xla_disable_hlo_passes"] = "constant_folding"
    return compile_with_known_options(lowered, options)


def compile_with_known_options(lowered: Any, options: dict[str, Any]) -> Any:
    """XLA's options come and go between releases. One that it refuses must not cost us the others."""
    while options := {name: value for name, value in options.items() if name not in _refused_options}:
        try:
            return lowered.compile(compiler_options=options)
        except jax.errors.JaxRuntimeError as error:
            if not (named := [name for name in options if name in str(error)]):
                break
            _refused_options.update(named)
    return lowered.compile()
