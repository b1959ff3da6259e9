"""Maximise a compiled likelihood from several starts, and measure its curvature. The loops run in NumPy."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.estimation.inference import restricted_inverse
from jaxfi.fitting.panels.panel_fit import PanelFit, blank_fit
from jaxfi.optimize.minimize import descend
from jaxfi.runtime.programs import on_devices, start_compiling, target_for
from jaxfi.runtime.progress import map_on_cores

Loss = Callable[..., tuple[Array, Array]]
"""From options, coordinates and data to minus a log-likelihood, and the parameters that are reported."""

_TOLERANCE = 1e-8
"""Twice the gain in log-likelihood that one more step is expected to bring."""
_STEP = 1e-5
_DISTINCT = 0.01
"""Modes are one if no order of integration differs by more."""


class Point(NamedTuple):
    x: np.ndarray
    value: float
    gradient: np.ndarray
    vector: np.ndarray


def _packed(loss: Loss, options: tuple, x: Array, *data: Array) -> Array:
    (value, vector), gradient = jax.value_and_grad(lambda x: loss(*options, x, *data), has_aux=True)(x)
    return jnp.concatenate([value[None], gradient, vector])


class Surface:
    """A loss on given data. Searches move along `directions`: rows whose lengths are steps of a natural size."""

    def __init__(self, loss: Loss, options: tuple, size: int, *data: Any) -> None:
        arrays, target = [np.asarray(part) for part in data], target_for(len(data[0]))._replace(quick=False)
        with jax.enable_x64(True), jax.core.eval_context():
            self._program = start_compiling(_packed, (loss, options), (np.zeros(size), *arrays), target)
        self._data = on_devices(arrays, target)

    def at(self, x: np.ndarray) -> Point:
        return self.at_each(x[None])[0]

    def at_each(self, points: np.ndarray) -> list[Point]:
        """All the calls are dispatched before any is awaited, so that they overlap."""
        with jax.enable_x64(True), jax.core.eval_context():
            pending = [self._program(x, *self._data) for x in points]
        return [
            Point(x, packed[0], packed[1 : len(x) + 1], packed[len(x) + 1 :])
            for x, packed in zip(points, map(np.asarray, pending), strict=True)
        ]

    def descended(
        self, starts: np.ndarray, directions: np.ndarray, inverse_hessian: np.ndarray
    ) -> list[Point]:
        """Where BFGS ends from each start, unless that is where the loss is not finite."""
        count, size = len(starts), len(directions)

        def evaluate(steps: Any, running: Any) -> Any:
            values, gradients = np.zeros(count), np.zeros((count, size))
            points = self.at_each((starts + steps @ directions)[running])
            for row, point in zip(np.flatnonzero(running), points, strict=True):
                values[row], gradients[row] = point.value, directions @ point.gradient
            return (values, None), gradients

        first: Any = np.zeros((count, size)), np.tile(inverse_hessian, (count, 1, 1)), np.ones(count, bool)
        found = descend(
            evaluate,
            first[0],
            first[1],
            first[2],
            lambda now: now.decrement < _TOLERANCE,
            100 + 10 * size,
            None,
        )
        points = self.at_each(starts + np.asarray(found.x) @ directions)
        return [point for point in points if np.isfinite(point.value)]

    def slopes(
        self, point: Point, directions: np.ndarray, is_central: bool = True
    ) -> tuple[np.ndarray, np.ndarray]:
        """The Hessian of the loss and the Jacobian of the parameters, along the directions, by differences."""

        def change_along(direction: np.ndarray) -> np.ndarray:
            ahead = self.at(point.x + _STEP * direction)
            behind = self.at(point.x - _STEP * direction) if is_central else point
            return np.r_[directions @ (ahead.gradient - behind.gradient), ahead.vector - behind.vector]

        changes = np.reshape(
            map_on_cores(change_along, directions), (-1, len(directions) + len(point.vector))
        )
        hessian, jacobian = np.split(changes / (_STEP * (1 + is_central)), [len(directions)], axis=1)
        return (hessian + hessian.T) / 2, jacobian

    def preconditioner(self, point: Point, directions: np.ndarray) -> np.ndarray:
        """The inverse Hessian, made positive definite."""
        values, vectors = np.linalg.eigh(np.nan_to_num(self.slopes(point, directions)[0]))
        return vectors / np.maximum(np.abs(values), 1.0) @ vectors.T


def covariance_of(hessian: np.ndarray, jacobian: np.ndarray, moving: np.ndarray) -> np.ndarray:
    """That of the parameters when only the `moving` directions are uncertain; NaN if their Hessian is not definite."""
    if not moving.any():
        return np.zeros(2 * jacobian.shape[1:])
    units = 1 / np.sqrt(np.abs(np.diag(hessian)).clip(min=1e-300))
    inverse, is_definite = restricted_inverse(hessian * units * units[:, None], moving)
    return (jacobian.T * units) @ inverse @ (jacobian.T * units).T * (1 if is_definite else np.nan)


def is_maximum(point: Point, directions: np.ndarray, hessian: np.ndarray) -> bool:
    gradient = directions @ point.gradient
    return bool(
        gradient @ covariance_of(hessian, np.eye(len(hessian)), gradient == gradient) @ gradient < 1e-4
    )


def distinct_modes(points: Sequence[Point], orders: slice) -> list[Point]:
    """The highest first. `orders` says where the orders of integration lie among the parameters."""
    modes: list[Point] = []
    for point in sorted(points, key=lambda point: point.value):
        if all(np.abs(point.vector[orders] - mode.vector[orders]).max() > _DISTINCT for mode in modes):
            modes.append(point)
    if not modes:
        raise InputError(
            "The likelihood is not finite anywhere, as when one series is a lag or a filter of others. "
            "Leave such a series out, or use fewer lags."
        )
    return modes


def in_range(angles: Array, limits: tuple[float, float]) -> Array:
    """Unlike tanh, the sine has no plateau to strand an optimiser."""
    return limits[0] + (limits[1] - limits[0]) * (1 + jnp.sin(angles)) / 2


def angles_of(values: Any, limits: tuple[float, float]) -> np.ndarray:
    return np.arcsin(2 * (np.asarray(values, float) - limits[0]) / (limits[1] - limits[0]) - 1)


def fit_of(
    point: Point, modes: Sequence[Point], kept: np.ndarray, cov: np.ndarray, **fields: Any
) -> PanelFit:
    """The `kept` parameters at a point, with these further fields of a `PanelFit`."""
    fit = blank_fit(1, len(kept), len(modes))
    fit.vector[0], fit.cov[0], fit.loglik[0] = point.vector[kept], cov[np.ix_(kept, kept)], -point.value
    fit.mode_vectors[0], fit.mode_logliks[0] = (
        [mode.vector[kept] for mode in modes],
        [-mode.value for mode in modes],
    )
    for name, value in fields.items():
        getattr(fit, name)[0] = value
    return fit


def symmetric(entries: np.ndarray, count: int) -> np.ndarray:
    """The matrix whose lower triangle holds these entries, by rows."""
    lower = np.zeros((count, count))
    lower[np.tril_indices(count)] = entries
    return lower + np.tril(lower, -1).T
