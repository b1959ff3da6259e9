"""The units of a variance equation's parameters.

The optimiser moves those of the standardised sample. But how omega changes with the units can depend on the other
parameters, so a fixed omega has no one value there. A parameter vector therefore holds them in the user's units.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxfi.parts.structure import Structure


class VarianceData(NamedTuple):
    """What a sample carries for a variance equation."""

    scale: Any
    """What the series was divided by."""
    regressors: Any
    """(k, size), in the user's units."""
    sizes: Any
    """Their root mean squares."""


def rescaled(structure: Structure, vector: Any, scale: Any, sizes: Any = None) -> Any:
    """For the series times `scale` and the variance regressors times `sizes`. In NumPy rows or JAX."""
    xp = vector.__array_namespace__()
    factor, addend = structure.variance.unit_change(structure.volatility(vector), xp.log(scale))
    is_omega, is_regressor = structure.mask("scale"), np.zeros(structure.size, bool)
    if structure.variance_names:
        is_regressor = structure.mask("variance_exog")
        if sizes is not None:
            places = np.eye(structure.size, dtype=vector.dtype)[is_regressor]
            vector = vector / xp.where(is_regressor, sizes @ places, 1)
    vector = xp.where(is_omega | is_regressor, vector * factor[..., None], vector)
    return xp.where(is_omega, vector + addend[..., None], vector)
