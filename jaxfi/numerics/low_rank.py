"""A matrix whose columns lie in a small space, as the product of two thin ones."""

from typing import Any, NamedTuple

import numpy as np

_SPARE_DIRECTIONS = 8


class LowRank(NamedTuple):
    """The matrix basis @ coefficients, with an orthonormal basis."""

    basis: Any
    coefficients: Any
    error: Any
    """About how much of a column lies outside the basis, as a share of its length."""

    def of(self, vector: Any) -> Any:
        """The product of a vector with the matrix."""
        return (vector @ self.basis) @ self.coefficients


def low_rank(matrix: np.ndarray, rank: int, importance: np.ndarray | float = 1.0) -> LowRank:
    """The randomised range finder of Halko, Martinsson and Tropp (2011), with columns scaled to their `importance`."""
    lengths = np.sqrt(np.einsum("ij,ij->j", matrix, matrix))
    mixing = np.random.default_rng(0).standard_normal((matrix.shape[1], rank + _SPARE_DIRECTIONS))
    sketch = matrix @ (mixing * (importance / np.where(lengths > 0, lengths, 1))[:, None])
    basis, triangle = np.linalg.qr(sketch)
    error = np.linalg.norm(triangle[rank:, rank:]) / np.sqrt(_SPARE_DIRECTIONS * matrix.shape[1])
    basis = np.pad(basis[:, :rank], [(0, 0), (0, max(rank - len(matrix), 0))])
    return LowRank(basis, basis.T @ matrix, error)
