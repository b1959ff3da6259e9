"""Distributions of the errors, one to a file. Its place in `DISTRIBUTIONS` is all that makes one known."""

from typing import Any

from jaxfi.errors import InputError
from jaxfi.messages import alternatives
from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.distributions.generalized_error import GeneralizedError
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.distributions.skewed_t import SkewedT
from jaxfi.parts.distributions.student_t import StudentT

DISTRIBUTIONS: dict[str, type[Distribution]] = {
    one.name: one for one in (Normal, StudentT, SkewedT, GeneralizedError)
}


def find_distribution(dist: Any) -> type[Distribution]:
    if not isinstance(dist, str) or dist not in DISTRIBUTIONS:
        raise InputError(f"dist must be {alternatives(DISTRIBUTIONS)}, not {dist!r}.")
    return DISTRIBUTIONS[dist]


def from_nu(nu: Any) -> Distribution:
    """Public classes hold the distribution as `nu`: None if normal, a number if t, and any other as itself."""
    return Normal() if nu is None else nu if isinstance(nu, Distribution) else StudentT(nu)


def for_many_draws(law: Distribution) -> Distribution:
    """The same law with its quickest sampler. `StudentT` keeps its own, on which users' seeds depend."""
    return SkewedT(law.nu, 0 * law.nu) if isinstance(law, StudentT) else law
