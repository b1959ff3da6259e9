"""The parameters that variance equations have in common, and their limits."""

from typing import Any

import jax.numpy as jnp
from jax import Array

from jaxfi.numerics.polynomials import is_stable
from jaxfi.parts.part import LOGARITHM, Block, between

FEWEST_FOR_LONG_MEMORY = 100
_LINEAR_BELOW = 1e-4
_ROUNDING_OF_A_FOLD = 0.01

SCALE = Block("scale", ["omega"], 1.0, transform=LOGARITHM, rule=(lambda x: x > 0, "positive"))
VANISHING_SCALE = SCALE._replace(
    limits=(0, 16),
    transform=(
        lambda x: x.__array_namespace__().log1p(x / _LINEAR_BELOW),
        lambda x: _LINEAR_BELOW * x.__array_namespace__().expm1(x),
    ),
    rule=(lambda x: x >= 0, "zero or more"),
    may_vanish=True,
    information=0.1,
)
"""It moves as a logarithm does, but can reach zero."""
MEMORY = Block(
    "d_vol",
    ["d.vol"],
    start=0.4,
    limits=(0, 1),
    rule=between(0, 1),
    may_vanish=True,
    information=0.1,
    advice="A shock to the variance then never fades. Look for a break in the series.",
)


def lag_names(kind: str, count: int) -> list[str]:
    return [f"{kind}[{lag + 1}]" for lag in range(count)]


_AT_THE_LARGEST = {
    "alpha": "The variance then overreacts to every shock, which one extreme value can cause. Try dist='t'.",
    "beta": "The variance then never falls back. Look for a break, a trend in the variance or one extreme value.",
}


def lag_block(kind: str, count: int, total: float, largest: float) -> Block:
    """Coefficients such as alpha[1], alpha[2], ... from 0 to `largest`, whose sum is typically `total`."""
    limits = 0, largest
    block = Block(kind, lag_names(kind, count), total / max(count, 1), limits, rule=between(*limits))
    return block._replace(may_vanish=True, advice=_AT_THE_LARGEST.get(kind, ""))


def signed_block(kind: str, count: int, total: float) -> Block:
    """Coefficients of either sign, whose typical sum is all at the first lag."""
    return Block(kind, lag_names(kind, count), (total, *[0.0] * count)[:count])


def stable_block(kind: str, count: int, total: float) -> Block:
    """Of an autoregression. The equation's `faults` keeps one of several lags stable."""
    block = signed_block(kind, count, total)
    if count > 1:
        return block
    return block._replace(
        limits=(-1, 1),
        strict=True,
        rule=between(-1, 1, strictly=True),
        advice="A shock to the variance then never fades. Look for a break, or try a simpler equation.",
        advice_below="The variance then swings from each time to the next. Try a simpler equation.",
    )


def explodes(kind: str, coefficients: Array) -> dict[str, Array]:
    """An entry of `faults`."""
    broken = ~is_stable(coefficients) & ~jnp.isnan(coefficients).any()
    return {f"the roots of 1 - {kind}[1] B - {kind}[2] B^2 - ... must lie outside the unit circle": broken}


def fold(x: Array, low: Any, high: Any) -> Array:
    """x itself well inside limits that depend on other parameters, and beyond them its mirror image.

    The corners are parabolas, so that a maximum on a limit is an ordinary one in x.
    """
    width = jnp.maximum(high - low, 1e-9)
    corner = jnp.minimum(_ROUNDING_OF_A_FOLD, width / 2)
    span = width + corner
    along = span - jnp.abs((x - low + corner / 2) % (2 * span) - span)
    bends = jnp.maximum(corner - along, 0) ** 2 - jnp.maximum(along - width, 0) ** 2
    return low + along - corner / 2 + bends / (2 * corner)
