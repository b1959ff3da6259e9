"""Regressors in a variance equation. Row t, times the coefficients, is added to the constant of time t's equation."""

import numpy as np

from jaxfi.parts.part import Block, starts_of
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.blocks import VANISHING_SCALE


def with_regressors(equation: VarianceEquation, names: tuple[str, ...]) -> tuple[Block, ...]:
    """The equation's blocks, and one for these. Regressors may take the place of omega, so it can reach zero."""
    if not names:
        return equation.blocks
    (scale, *others), names = equation.blocks, tuple(f"{name}.vol" for name in names)
    if equation.takes_logs:
        return scale, *others, Block("variance_exog", names)
    share = VANISHING_SCALE._replace(start=starts_of([scale])[0] / (1 + len(names)))
    return share, *others, share._replace(kind="variance_exog", names=names)


def refusal_of_negatives(equation: VarianceEquation, names: tuple[str, ...], regressors: np.ndarray) -> str:
    """Why regressors (..., k, n) could make the variance negative; empty if they cannot."""
    if equation.takes_logs or not (negative := regressors < 0).any():
        return ""
    first = tuple(np.argwhere(negative)[0])
    return (
        f"The variance regressor {names[first[-2]]!r} has the value {regressors[first]:g}, and under "
        f"{equation.describe()} a negative one could make the variance negative. Use its square or its absolute "
        "value, or EGARCH or FIEGARCH, which take either sign."
    )


def refusal_of_idle(names: tuple[str, ...], regressors: np.ndarray) -> str:
    """Why the coefficients of regressors (k, n) cannot be told from omega and each other; empty if they can."""
    centred = regressors - regressors.mean(axis=1, keepdims=True)
    unexplained = np.abs(np.diagonal(np.linalg.qr(centred.T, mode="r")))
    if not (idle := unexplained <= 1e-7 * np.linalg.norm(regressors, axis=1)).any():
        return ""
    return (
        f"The variance regressor {names[idle.argmax()]!r} is constant, or collinear with the others. Drop it."
    )
