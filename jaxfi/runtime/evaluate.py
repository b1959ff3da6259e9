"""Run a pure function that takes keyword options on NumPy arrays, compiled once."""

from collections.abc import Callable, Hashable
from typing import Any

import jax
import numpy as np

from jaxfi.errors import InputError
from jaxfi.runtime.lanes import chunk_size, fill_lanes
from jaxfi.runtime.programs import run_compiled, target_for

_Options = tuple[tuple[str, Hashable, type], ...]


def is_traced(y: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(y))


def evaluate(function: Callable, *arrays: np.ndarray, **options: Any) -> Any:
    """function(*arrays, **options) as NumPy, compiled once and computed in float64, even inside a trace."""
    plain = {name: _hashable(name, value) for name, value in options.items()}
    # With its type, or the program for m=20 would answer for m=20.0, which is to be refused.
    static: tuple = function, tuple((name, value, type(value)) for name, value in plain.items())
    # Always optimised: these programs are small, and exact `fit_fgn` is quadratic even in a short series.
    target = target_for(size=1)._replace(quick=False, short=False)
    with jax.core.eval_context():
        return run_compiled(_call, static, arrays, target)


def evaluate_in_chunks(function: Callable, series: np.ndarray, cost: int, options: dict[str, Any]) -> Any:
    """`evaluate` with one call for each chunk of the series (..., n). `cost` is as for `chunk_size`."""
    rows, n = series.reshape(-1, series.shape[-1]), series.shape[-1]
    calls = -(-len(rows) // chunk_size(n, len(rows), target_for(n), cost))
    if calls <= 1:
        return evaluate(function, series, **options)
    lanes = -(-len(rows) // calls)
    chunks = np.split(rows, range(lanes, len(rows), lanes))
    parts = [evaluate(function, fill_lanes(chunk, lanes)[1], **options) for chunk in chunks]
    return jax.tree.map(lambda *leaves: np.concatenate(leaves)[: len(rows)], *parts)


def _call(function: Callable, options: _Options, *arrays: jax.Array) -> Any:
    return function(*arrays, **{name: value for name, value, _ in options})


def _hashable(name: str, value: Any) -> Any:
    if isinstance(value, jax.core.Tracer):
        raise InputError(f"{name} must be a plain value, not a traced one: close over it or mark it static.")
    value = value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, range) else value
    if not isinstance(value, Hashable | list):
        raise InputError(f"{name} cannot be a {type(value).__name__}. Pass a number or a name.")
    return tuple(_hashable(name, item) for item in value) if isinstance(value, list) else value
