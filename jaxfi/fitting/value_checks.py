"""The limits that involve several of a model's values, checked as far as those are given. The others are NaN."""

import functools

import jax.numpy as jnp
import numpy as np
from jax import Array

from jaxfi.errors import InputError
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.part import starts_of
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.toeplitz import first_of_inverse
from jaxfi.runtime.evaluate import evaluate

_CHECKED_LAGS = 256


def check_values(structure: Structure, vector: np.ndarray, option: str) -> None:
    """Refuse values that no model has. `option` is where the user gave them, such as "fixed"."""
    _check_factors(structure, vector, option)
    _check_poles(structure, vector, option)
    given = structure.has_volatility and not np.isnan(vector[structure.variance_shape]).all()
    if given and (fault := structure.variance.first_fault(structure.volatility(vector))):
        raise InputError(
            f"The values in {option} are impossible for {structure.variance.describe()}: {fault}."
        )


def _check_factors(structure: Structure, vector: np.ndarray, option: str) -> None:
    """Each factor whose coefficients are all given must be stationary or invertible."""
    for kind, (_, sign) in structure.polynomials.items():
        coefficients = structure.polynomial(vector, kind)
        if np.isnan(coefficients).any():
            continue
        largest = np.abs(np.roots(np.r_[1, -coefficients])).max(initial=0)
        if sign > 0 and largest >= 1:
            raise InputError(
                f"The AR coefficients in {option} are not stationary. For a unit root use diff=1."
            )
        if largest > 1 + 1e-8:
            raise InputError(
                f"The MA coefficients in {option} are not invertible. Use the factor with inverted roots."
            )


def _check_poles(structure: Structure, vector: np.ndarray, option: str) -> None:
    if not structure.poles:
        return
    structure.poles.check_periods(vector[structure.slices["period"]])
    names = np.array([name for block in structure.blocks for name in block.names])
    for pole in structure.other_poles():
        if abs(vector[pole].sum() + 0.25) >= 0.75:
            raise InputError(
                f"In {option}, {' + '.join(names[pole])} must lie strictly between -1 and 0.5, "
                f"not at {vector[pole].sum():g}. For more, take a seasonal difference and give 1 less."
            )


def check_covariances(structure: Structure, fixed: np.ndarray) -> None:
    """A user's family, or a product, must give a process at its starts, beside the values that are held."""
    family = structure.family
    if not family.own_leaves and len(family.leaves) - family.has_noise < 2:
        return
    idle = [
        name
        for at, name in enumerate(family.names, structure.mean_size)
        if np.isnan(fixed[at]) and name in family.scale_parameters
    ]
    if idle and np.isnan(fixed[structure.mask("scale") | structure.relative]).all():
        raise InputError(
            f"The parameter {idle[0]} changes at most the scale of the process, which sigma2 is for. Leave it out, and "
            "write the function for sigma2 = 1."
        )
    is_held = ~np.isnan(fixed) & structure.own
    values = np.where(is_held, fixed, starts_of(structure.blocks))[structure.dynamics]
    if fault := _fault_of(family, tuple(values.tolist())):
        shown = ", ".join(f"{name}={value:g}" for name, value in zip(family.names, values, strict=True))
        raise InputError(
            f"At the start values ({shown}) the autocovariances of {family.describe({})} {fault}"
        )


@functools.lru_cache(maxsize=64)
def _fault_of(family: ProcessFamily, values: tuple[float, ...]) -> str:
    acvf, logdet = evaluate(_acvf_and_logdet, np.array(values, float), family=family)
    if not np.isfinite(acvf).all():
        return (
            "are not finite. Change the starts. A spectrum must have a finite integral, and that of a factor in a "
            "product must be bounded and smooth, with autocovariances that die out within 2,048 lags."
        )
    remedy = "Check the formula and the starts. A very smooth process needs `+ jaxfi.WhiteNoise()` to survive rounding."
    return "" if np.isfinite(logdet) else f"are not positive definite. {remedy}"


def _acvf_and_logdet(values: Array, family: ProcessFamily) -> tuple[Array, Array]:
    acvf = family.acvf(values, _CHECKED_LAGS)
    return acvf, first_of_inverse(acvf, jnp.ones_like(acvf))[1]
