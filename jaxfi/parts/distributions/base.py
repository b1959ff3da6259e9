"""What a distribution of the errors has to supply."""

from abc import ABC, abstractmethod
from statistics import NormalDist
from typing import Any, ClassVar

import numpy as np
from jax import Array

from jaxfi.parts.part import Block


class Distribution(ABC):
    """A law of mean 0 and variance 1.

    The class is a part of a model. An instance is a pytree, with a field for each of its `blocks`.
    """

    name: ClassVar[str]
    """The value of `dist` that chooses it, and its saved form."""
    blocks: ClassVar[tuple[Block, ...]] = ()

    @classmethod
    def arguments(cls) -> dict[str, Any]:
        return {"dist": cls.name}

    @abstractmethod
    def log_densities(self, errors: Array, inflation: Array, variances: Array) -> Array:
        """Of each one-step error, which is `errors` √inflation, when `errors` has these variances."""

    @abstractmethod
    def draw(self, key: Array, shape: tuple[int, ...], dtype: Any) -> Array:
        """Independent shocks."""

    @abstractmethod
    def quantile(self, probability: Any) -> Any:
        """In NumPy, where the probability or the fields may be arrays."""

    def normal_scores(self, errors: np.ndarray) -> np.ndarray:
        """The errors, transformed so that they are standard normal if they have this distribution."""
        scores = np.linspace(-7, 7, 1401)
        return np.interp(errors, self.quantile(np.vectorize(NormalDist().cdf)(scores)), scores)

    def interval(self, mean: Any, se: Any, alpha: float) -> tuple[Any, Any]:
        """The limits that leave alpha / 2 on each side."""
        return mean + se * self.quantile(alpha / 2), mean + se * self.quantile(1 - alpha / 2)

    def as_nu(self) -> Any:
        """What stands for it in a public `nu` field. `from_nu` is the way back."""
        return self
