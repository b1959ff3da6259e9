"""Share series among the processes of `jax.distributed`. They only communicate at the end."""

import io
from collections.abc import Sequence

import jax
import numpy as np


def share_of_process(rows: np.ndarray, process: int | None = None) -> np.ndarray:
    """Every so-manyth row, which evens out the work in a panel that is sorted in any way."""
    return rows[jax.process_index() if process is None else process :: jax.process_count()]


def gather_from_processes(arrays: Sequence[np.ndarray]) -> list[list[np.ndarray]]:
    """Each process's arrays, whose shapes may differ. They travel as bytes, so they keep their precision."""
    from jax.experimental.multihost_utils import process_allgather

    buffer = io.BytesIO()
    np.savez(buffer, *arrays)
    content = np.frombuffer(buffer.getvalue(), np.uint8)
    with jax.enable_x64(True):
        sizes = np.asarray(process_allgather(np.array(len(content))))
    parts = np.asarray(process_allgather(np.pad(content, (0, sizes.max() - len(content)))))
    return [
        list(np.load(io.BytesIO(part[:size].tobytes())).values())
        for part, size in zip(parts, sizes, strict=True)
    ]
