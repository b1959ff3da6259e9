"""An estimation problem: what is fixed when it is compiled, and what may change between calls."""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxfi.checks import check_choice
from jaxfi.errors import InputError
from jaxfi.estimation.methods import methods_with
from jaxfi.estimation.methods.base import Method
from jaxfi.estimation.sample import Form
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.structure import Structure
from jaxfi.parts.variance.garch import GARCH


@dataclasses.dataclass(frozen=True)
class Problem:
    """Everything that shapes the compiled program."""

    structure: Structure
    method: Method
    sample_mean: bool = False
    """The first regressor is a constant that the sample mean estimates, outside the objective."""
    direct: tuple[str, ...] = ()
    """Factors with holes or fixed coefficients, which partial autocorrelations cannot describe."""
    cov_type: str = "hessian"
    search: str = "full"
    scheme: str = "joint"
    optimizer: Any = None
    typical: tuple[float, ...] | None = None
    """A start for the parameters from omega on, if the usual one does not go with those that are fixed."""
    seeks_periods: bool = False
    """Whether some cycle's period is free."""
    holds_noise: bool = False
    """Whether the noise's variance is fixed and sigma2 is not. `Settings.fixed` then has it in sigma2's place."""
    is_white: bool = False
    """Whether d is held at zero with no ARMA part, so that the errors need no filtering."""

    def __post_init__(self) -> None:
        check_choice("cov_type", self.cov_type, ("hessian", "robust"))
        check_choice("search", self.search, ("full", "single"))
        check_choice("scheme", self.scheme, ("joint", "alternating"))
        if not self.structure.gaussian and not self.method.allows_volatility:
            raise InputError(
                f"method={self.method.name!r} assumes normal errors of constant variance. "
                f"Use {methods_with('allows_volatility')} with volatility or another dist."
            )
        if self.structure.other_memory and not self.structure.gaussian:
            raise InputError(
                "memory= and noise= need normal errors of constant variance. Leave out volatility and dist; "
                "cov_type='robust' allows for other errors."
            )
        if self.structure.other_memory and not self.method.allows_other_memory:
            raise InputError(
                f"method={self.method.name!r} takes no memory= or noise=. Use {methods_with('allows_other_memory')}."
            )
        if self.cov_type == "robust" and not self.method.has_scores:
            raise InputError(
                f"cov_type='robust' needs a score for each observation: use {methods_with('has_scores')}."
            )
        if reason := self.method.refusal(self.sample_mean, fixed=()):
            raise InputError(reason)
        normal_arch = type(self.structure.variance) is GARCH and self.structure.distribution is Normal
        if self.scheme == "alternating" and not normal_arch:
            raise InputError(
                "scheme='alternating' needs a volatility model of the GARCH kind with normal errors, such as ARCH(1)."
            )
        if self.optimizer is not None and not all(
            hasattr(self.optimizer, name) for name in ("init", "update")
        ):
            raise InputError(
                f"optimizer must be an optax optimiser such as optax.lbfgs(), not {self.optimizer!r}."
            )

    @property
    def form(self) -> Form:
        most = int(self.method.differences(np.float64(self.method.d_limits[1])))
        return Form(self.method.spectral, self.sample_mean, most, self.method.counts_frequency_zero)

    @property
    def searched(self) -> slice:
        """The parameters that the optimiser moves. The others have closed forms."""
        return self.structure.dynamics if self.structure.gaussian else slice(0, self.structure.size)


def uses_sample_mean(trend: str, method: Method) -> bool:
    """Whether the constant is the sample mean: by request, or because the objective cannot see it."""
    return trend == "mean" or (trend != "n" and not method.sees_constant)


def held_values(problem: Problem) -> np.ndarray:
    """`Settings.fixed` with nothing fixed by the user. A sample mean is zero in the sample's units."""
    return np.where(np.arange(problem.structure.size) < problem.sample_mean, 0.0, np.nan)


class Settings(NamedTuple):
    """The part of a problem that may differ from series to series with no new compilation."""

    fixed: Array
    """A parameter vector with NaN where a parameter is free."""
    start: Array
    """A parameter vector to start from, with NaN for defaults. All NaN means no such start."""
    searching: Array
    """Whether to search for modes as well."""
