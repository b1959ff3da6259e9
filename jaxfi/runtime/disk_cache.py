"""Compiled programs kept on disk, so that a new process neither traces nor compiles them again.

JAX's own cache is keyed by the traced program, so it saves only half of the wait. Entries hold
machine code: the folder must be one that only its user can write. Any failure here is harmless,
because the program can always be compiled.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import platform
import re
from pathlib import Path
from typing import Any

import jax
import jaxlib
import numpy as np
from jax.experimental import serialize_executable

from jaxfi.atomic import atomic_write

VARIABLE = "JAXFI_CACHE_DIR"
_MOST_ENTRIES = 200


def entry_path(key: object) -> Path | None:
    """Where the program with this key is kept, or None if there is no cache."""
    folder = os.environ.get(VARIABLE)
    if not folder:
        return None
    # A function of ours is known by its name, but a user's optimiser cannot be recognised again.
    text = re.sub(r"<function (\w+) at 0x\w+>", r"\1", repr(key))
    if " at 0x" in text or re.search("optimizer=(?!None)", text):
        return None
    return Path(folder) / f"{hashlib.sha256((_environment() + text).encode()).hexdigest()[:40]}.program"


@functools.cache
def _environment() -> str:
    """Everything but its key that a program depends on: our source, the compiler and the processor."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    features = ""
    with contextlib.suppress(OSError), open("/proc/cpuinfo") as lines:
        features = next((line for line in lines if line.startswith(("flags", "Features"))), "")
    machine = (
        platform.node(),
        platform.machine(),
        features,
        os.environ.get("XLA_FLAGS"),
        jax.devices()[0].device_kind,
    )
    return repr((digest.hexdigest(), jax.__version__, jaxlib.__version__, platform.python_version(), machine))


def load(path: Path, device: Any) -> Any:
    """The program, or None if the entry is absent, damaged or somebody else's."""
    try:
        if hasattr(os, "getuid") and path.stat().st_uid != os.getuid():
            return None
        content = path.read_bytes()
        if hashlib.sha256(path.name.encode() + content[32:]).digest() != content[:32]:
            return None
        if (
            b"lapack" in content
        ):  # JAX binds LAPACK while it lowers a call to it; running without would crash.
            jax.jit(jax.numpy.linalg.cholesky).lower(np.eye(2))
        code, arguments, results = pickle.loads(content[32:])
        return serialize_executable.deserialize_and_load(code, arguments, results, execution_devices=[device])
    except Exception:
        return None


def store(path: Path, program: Any) -> None:
    """Keep a program, and drop the oldest entries of a full cache."""
    with contextlib.suppress(Exception):
        content = pickle.dumps(serialize_executable.serialize(program))
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with atomic_write(path) as file:
            file.write(hashlib.sha256(path.name.encode() + content).digest() + content)
        for old in sorted(path.parent.glob("*.program"), key=os.path.getmtime)[:-_MOST_ENTRIES]:
            old.unlink()
