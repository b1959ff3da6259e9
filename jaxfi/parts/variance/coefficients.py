"""A variance equation with values for its parameters, as the pure functions take it."""

from collections.abc import Iterator
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.numerics.pytrees import register_fields
from jaxfi.parts.distributions import from_nu
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.part import Block
from jaxfi.process.base import SUM_HAS_NO_SHOCKS, Process, as_arrays, or_white_noise


def field_of(block: Block) -> str:
    return {"scale": "omega", "d_vol": "d"}.get(block.kind, block.kind)


def is_scalar(block: Block) -> bool:
    return len(block.names) == 1 and "[" not in block.names[0]


class Volatility:
    """The coefficients of a variance equation and of its errors' distribution, as a pytree.

    An equation's `coefficients` makes one, and so does a result's `volatility`. Each kind of parameter is an
    attribute: `omega`, `delta` and `d` are numbers, and `alpha`, `gamma`, `phi` and `beta` have an entry for each lag.
    """

    nu: Any
    """The errors' distribution, as `from_nu` reads it."""

    def __init__(self, equation: Any, values: dict[str, Any], nu: Any) -> None:
        vars(self).update(_equation=equation, values=values, nu=nu)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("values", ()):
            raise AttributeError(f"These coefficients have no {name!r}.")
        return self.values[name]

    def equation(self) -> Any:
        """The `VarianceEquation` that these coefficients belong to."""
        return self._equation

    @property
    def law(self) -> Distribution:
        """The errors' distribution."""
        return from_nu(self.nu)

    def replace(self, **values: Any) -> "Volatility":
        """The same but for these values, which are not checked."""
        return Volatility(self.equation(), self.values | values, self.nu)

    def blocks_and_values(self) -> Iterator[tuple[Block, Any]]:
        yield from ((block, getattr(self, field_of(block))) for block in self.equation().blocks)
        yield from ((block, getattr(self.law, block.kind)) for block in self.law.blocks)

    def named(self) -> dict[str, float]:
        """The values under the names that a fit gives them."""
        return {
            name: float(value)
            for block, values in self.blocks_and_values()
            for name, value in zip(block.names, np.atleast_1d(values), strict=True)
        }

    def is_valid(self) -> Array:
        valid = jnp.all(jnp.isfinite(jnp.hstack(jax.tree.leaves(self)))) & self.equation().is_admissible(self)
        for block, values in self.blocks_and_values():
            valid &= jnp.all(block.rule[0](values)) if block.rule else True
        return valid

    def or_harmless(self) -> tuple[Array, Self]:
        """Whether the coefficients are valid, and a stand-in that keeps gradients finite where they are not."""
        valid, equation = self.is_valid(), self.equation()
        values = {block.kind: np.full(len(block.names), block.start) for block in equation.blocks}
        law = type(self.law)(*(block.start for block in self.law.blocks))
        harmless = jax.tree.leaves(equation.bind(values, law.as_nu()))
        leaves, form = jax.tree.flatten(self)
        pairs = zip(leaves, harmless, strict=True)
        return valid, jax.tree.unflatten(
            form, [jnp.where(valid, leaf, jnp.asarray(other, leaf.dtype)) for leaf, other in pairs]
        )

    def __repr__(self) -> str:
        listed = ", ".join(f"{field_of(block)}={values}" for block, values in self.blocks_and_values())
        return f"<{self.equation().describe()}, {self.law.name} errors: {listed}>"


register_fields(Volatility, ("values", "nu"), static=("_equation",))


def check_volatility(volatility: Any) -> Any:
    """Refuse anything but one equation's coefficients, before `jit` does so in its own words."""
    if not isinstance(volatility, Volatility):
        raise InputError(
            "volatility must hold coefficients, as in jaxfi.VolatilityParams(0.1, alpha=[0.2]) or "
            "jaxfi.GJR(1, 1).coefficients(omega=0.1, alpha=[0.05], gamma=[0.1], beta=[0.8])."
        )
    if any(jnp.ndim(values) != 1 - is_scalar(block) for block, values in volatility.blocks_and_values()):
        raise InputError(
            f"{type(volatility).__name__} must hold one equation: scalar omega and nu, one-dimensional alpha and "
            "beta. Use jax.vmap to evaluate many."
        )
    return volatility


def as_offset(offset: Any, shape: tuple[int, ...]) -> Array:
    offset = jnp.asarray(offset)
    if offset.ndim > len(shape) or any(
        size not in (1, own) for size, own in zip(offset.shape[::-1], shape[::-1], strict=False)
    ):
        raise InputError(f"offset has shape {offset.shape}; it needs one value for each time, as in {shape}.")
    return offset


def with_volatility(
    params: Process, volatility: Volatility, *data: Array
) -> tuple[Array, Process, Volatility]:
    """Whether both parts are valid, and both as arrays of one precision, harmless where they are not.

    The equation sets the scale, so sigma2 becomes 1.
    """
    if (params := as_arrays(params, volatility.omega, *data)).is_sum:
        raise InputError(
            f"A variance equation takes no noise= and no sum of processes, since {SUM_HAS_NO_SHOCKS}."
        )
    stationary, params = or_white_noise(params.with_sigma2(jnp.ones_like(params.sigma2)))
    valid, volatility = jax.tree.map(lambda leaf: jnp.asarray(leaf, params.dtype), volatility).or_harmless()
    return stationary & valid, params, volatility
