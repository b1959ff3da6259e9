"""Compiled programs kept on disk, so that a new process neither traces nor compiles them again.

JAX's own cache is keyed by the traced program, so it saves only half of the wait. Entries hold
machine code: the folder must be one that only its user can write. Any failure here is harmless,
because the program can always be compiled.
"""

import contextlib
import dataclasses
import functools
import hashlib
import inspect
import os
import pickle
import platform
import re
import time
import zlib
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
import platformdirs
from jax.experimental import serialize_executable

from jaxfi.atomic import atomic_write
from jaxfi.loading import IMPORTED_AT

VARIABLE = "JAXFI_CACHE_DIR"
MOST_BYTES = 256 * 2**20
_TRUSTED = ("jaxfi", "builtins", "jax", "jaxlib", "numpy")
"""Packages whose code cannot change without a change of `_environment`."""


def folder() -> Path | None:
    """The user's choice, or else the platform's place for a user's caches. None means no cache."""
    if VARIABLE in os.environ:
        return Path(os.path.expanduser(os.environ[VARIABLE])) if os.environ[VARIABLE] else None
    with contextlib.suppress(Exception):
        if (usual := platformdirs.user_cache_path("jaxfi", appauthor=False)).is_absolute():
            return usual
    return None


def entry_path(key: object) -> Path | None:
    """Where the program with this key is kept, or None if it is not to be."""
    if (place := folder()) is None or not _is_recognisable(key) or not _source_is_running():
        return None
    text = re.sub(r"<function (\w+) at 0x\w+>", r"\1", repr(key))
    if " at 0x" in text:
        return None
    return place / f"{hashlib.sha256((_environment() + text).encode()).hexdigest()[:40]}.program"


def _is_recognisable(value: Any) -> bool:
    """A user's optimiser or variance equation may be edited and keep its name."""
    owner = value if inspect.isroutine(value) or inspect.isclass(value) else type(value)
    if str(owner.__module__).partition(".")[0] not in _TRUSTED:
        return False
    if isinstance(value, jax.tree_util.PyTreeDef):
        value = value.node_data(), *value.children()
    elif dataclasses.is_dataclass(value) and owner is not value:
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    return not isinstance(value, tuple | list) or all(map(_is_recognisable, value))


def _sources() -> list[Path]:
    return sorted(Path(__file__).parents[1].rglob("[!.]*.py"))


def _source_is_running() -> bool:
    """After an upgrade or an edit, the files no longer describe the code in memory. A frozen program has none."""
    try:
        times = [moment for file in map(Path.stat, _sources()) for moment in (file.st_mtime, file.st_ctime)]
        return bool(times and _environment()) and not any(
            IMPORTED_AT < moment <= time.time() for moment in times
        )
    except OSError:
        return False


@functools.cache
def _environment() -> str:
    """Everything but its key that a program depends on: our source, the compiler and the processor."""
    digest = hashlib.sha256()
    for source in _sources():
        digest.update(source.read_bytes())
    features = ""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    machine = platform.machine(), features or platform.node()
    versions = jax.__version__, jaxlib.__version__, np.__version__, platform.python_version()
    return repr((digest.hexdigest(), versions, machine, os.environ.get("XLA_FLAGS")))


def load(path: Path, device: Any) -> Any:
    """The program, or None if the entry is absent, damaged or somebody else's."""
    try:
        with path.open("rb") as file:
            if hasattr(os, "getuid") and os.fstat(file.fileno()).st_uid != os.getuid():
                return None
            checksum, content = file.read(32), file.read()
        if hashlib.sha256(path.name.encode() + content).digest() != checksum:
            return None
        code, arguments, results = pickle.loads(zlib.decompress(content))
        if b"lapack" in code:  # JAX binds LAPACK while it lowers a call to it; running without would crash.
            with jax.default_device(device):
                jax.jit(jax.numpy.linalg.cholesky).lower(np.eye(2))
        with contextlib.suppress(OSError):
            os.utime(path)
        return serialize_executable.deserialize_and_load(code, arguments, results, device.client, [device])
    except Exception:
        return None


def store(path: Path, program: Any) -> None:
    """Keep a program. Other processes see all of it or none."""
    with contextlib.suppress(Exception):
        content = zlib.compress(pickle.dumps(serialize_executable.serialize(program)), 1)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(hashlib.sha256(path.name.encode() + content).digest() + content)
        _drop_least_used(path.parent)


def _drop_least_used(place: Path) -> None:
    entries = []
    for path in place.glob("*.program"):
        with contextlib.suppress(OSError):  # Another process may be doing the same.
            status = path.stat()
            entries.append((status.st_mtime, status.st_size, path))
    total = 0
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > MOST_BYTES:
            discard(path)


def discard(path: Path) -> None:
    with contextlib.suppress(OSError):
        path.unlink()
