"""Distributions of the errors, one to a file. Its place in `DISTRIBUTIONS` is all that makes one known."""

from typing import Any

from jaxfi.parts.distributions.base import Distribution
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.distributions.student_t import StudentT

DISTRIBUTIONS: dict[str, type[Distribution]] = {one.name: one for one in (Normal, StudentT)}


def from_nu(nu: Any) -> Distribution:
    """Public classes hold the distribution as `nu`: None if normal, a number if t, and any other as itself."""
    return Normal() if nu is None else nu if isinstance(nu, Distribution) else StudentT(nu)
