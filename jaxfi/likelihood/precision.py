"""Recognise the models whose likelihood single precision cannot compute."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxfi.numerics.polynomials import to_partials
from jaxfi.process.base import Process
from jaxfi.process.params import Params

_FEWEST_FREQUENCIES = 512
"""Fewer miss the peak of a triple root, and many more would refuse a short series with a double MA unit root."""


def nan_if_imprecise(logliks: Array, asked: Process, process: Process, n: int) -> Array:
    """In float32, NaN for the log-likelihoods and their gradients if rounding is expected to move them by 1 or more.

    `asked` is the user's model. `process` is its stationary form, or white noise if `asked` is invalid.
    """
    if logliks.dtype == np.float64 or not (parts := _filters(process)):
        return logliks
    inflations = jnp.stack([variance_inflation(lax.stop_gradient(part), n) for part in parts])
    precise = jnp.all(inflations * jnp.finfo(logliks.dtype).eps < 1)
    if isinstance(asked, Params) and len(asked.ar) > 1:
        precise &= ~_unstable_within_rounding(lax.stop_gradient(asked.ar))
    return logliks * jnp.where(precise, 1, jnp.nan).astype(logliks.dtype)


def _unstable_within_rounding(ar: Array) -> Array:
    """Whether an AR polynomial fails the test of stationarity by no more than that test's rounding error."""
    excess = jnp.abs(to_partials(ar))[::-1] - 1
    # Each step of the backward Levinson recursion magnifies errors by 1 / (1 - |partial autocorrelation|).
    growth = jnp.cumprod(jnp.append(jnp.ones_like(ar[:1]), 1 / jnp.abs(excess[:-1])))
    return jnp.any(excess >= 0) & ~jnp.any(excess >= (growth - 1) * jnp.finfo(ar.dtype).eps)


def _filters(process: Process) -> list[Process]:
    """The filters to check. AR and MA parts are applied in turn, so each counts even where their roots cancel."""
    if not isinstance(process, Params):
        return [process] if process.is_filter else []
    if len(process.ar) and len(process.ma):
        return [process, replace(process, ar=process.ar[:0]), replace(process, ma=process.ma[:0])]
    return [process] if len(process.ar) or len(process.ma) else []


def variance_inflation(process: Process, n: int) -> Array:
    """The variance of one of n values over its variance given the rest. A likelihood's terms cancel by this factor."""
    freqs = jnp.linspace(0, np.pi, max(n, _FEWEST_FREQUENCIES), dtype=process.dtype)
    spectrum = 2 * np.pi * process.spectrum(freqs[1:-1])
    # A pole or a zero may fall on one frequency by chance, but n values cannot resolve it.
    lower, higher = jnp.minimum(spectrum[1:], spectrum[:-1]), jnp.maximum(spectrum[1:], spectrum[:-1])
    # The spectrum misses a narrow peak, and the variance itself loses its digits at a high one.
    variance = process.acvf(1)[0]
    return jnp.where(variance > 0, jnp.maximum(variance, lower.mean()), jnp.nan) * jnp.mean(1 / higher)
