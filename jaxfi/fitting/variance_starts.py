"""A start for a variance equation that is within its joint limits, beside the values that a user has given."""

import jax
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.estimation.modes.starts import typical_vector
from jaxfi.parts.structure import Structure
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.runtime.evaluate import evaluate

_TRIES = 1000


def completed(structure: Structure, given: np.ndarray, option: str) -> np.ndarray | None:
    """The usual start, with the `given` values and the nearest others that go with them. None if it serves as it is."""
    shape = structure.variance_shape
    if np.isnan(given[shape]).all() or not np.isnan(given[shape]).any():
        return None
    start = np.where(shape & ~np.isnan(given), given, typical_vector(structure))
    if not (fault := structure.variance.first_fault(structure.volatility(start))):
        return None
    low, high = structure.each(
        lambda block: block.limits if block.limits and not block.transform else (-9, 9)
    ).T
    steps = (
        np.random.default_rng(0).normal(size=(_TRIES, structure.size)) * np.linspace(0.05, 1, _TRIES)[:, None]
    )
    # Parameters with a transform have no part in the joint limits.
    moving = shape & np.isnan(given) & structure.each(lambda block: block.transform is None)
    tries = np.where(moving, np.clip(start + steps, 0.99 * low, 0.99 * high), start)
    admissible = evaluate(_are_admissible, structure.volatility(tries))  # type: ignore[arg-type]
    if not admissible.any():
        raise InputError(
            f"No values were found that go with those in {option} for {structure.variance.describe()}: {fault}. "
            "Change them, or give the others in start=."
        )
    return tries[admissible.argmax()]


def _are_admissible(each: Volatility) -> Array:
    return jax.lax.map(lambda c: c.equation().is_admissible(c), each)
