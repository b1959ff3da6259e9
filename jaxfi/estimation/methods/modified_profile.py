"""The modified profile likelihood of An and Bloomfield (1993), in the form of Doornik and Ooms (2004)."""

from collections.abc import Collection
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.estimation.methods.base import WHY_INTEGRALS_ARE_NORMAL
from jaxfi.estimation.methods.exact import Exact
from jaxfi.likelihood.exact import gaussian_loglik
from jaxfi.parts.structure import Structure


class ModifiedProfile(Exact):
    name, objective = "mpl", "modified profile log-likelihood"
    allows_volatility, counts_frequency_zero, integrates_mean = False, False, True
    why_normal = WHY_INTEGRALS_ARE_NORMAL

    def concentrate(
        self, squares: Array, logdet: Array, design_logdet: Array, n: Array, k: Array, given: Array
    ) -> tuple[Array, Array]:
        value = -gaussian_loglik(squares, (1 - 2 / n) * logdet + design_logdet, n, squares / n)
        return value - (k + 2) / 2 * jnp.log(squares / n), squares / (n - k)

    def unit_power(self, terms: Array | np.ndarray, k: Any) -> Any:
        return terms - (k + 2)

    def excess(self, structure: Structure, vectors: np.ndarray, cov: np.ndarray) -> np.ndarray | float | None:
        if structure.mean_size != 1:
            return None
        return np.log(vectors[:, structure.scale_index]) + np.log(np.where(cov[:, 0, 0], cov[:, 0, 0], 1)) / 2

    def refusal(self, sample_mean: bool, held: Collection[str]) -> str:
        if sample_mean:
            return "method='mpl' corrects for a jointly estimated mean: use trend='c', not 'mean'."
        variances = [name for name in held if name != "d"]
        reason = (
            "method='mpl' corrects for an estimated scale, so {} must be free. Use method='exact' to fix it."
        )
        return reason.format(variances[0]) if variances else ""
