"""A model as the user describes it, checked: its parts, and the values that are held fixed."""

import dataclasses
import math
from collections.abc import Mapping
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np

from jaxfi.errors import InputError
from jaxfi.estimation.methods.base import Method
from jaxfi.fitting.value_checks import check_covariances, check_values
from jaxfi.parts.curve import Curve
from jaxfi.parts.differences import Differences, nearest_diff
from jaxfi.parts.distributions.normal import Normal
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.families.combinations import with_known_errors
from jaxfi.parts.families.options import family_from
from jaxfi.parts.mean import Mean
from jaxfi.parts.structure import Structure, error_parts
from jaxfi.parts.transform import BoxCox, as_transform
from jaxfi.parts.variance.base import VarianceEquation


@dataclasses.dataclass(frozen=True)
class Specification(Structure):
    """Build one with `specify`."""

    fixed: dict[str, float]
    transform: BoxCox | None = None
    """Of the series, before anything else. Whoever makes a panel applies it."""
    shared: tuple[str, ...] = ()
    """The parameters that were estimated from a whole panel."""

    def names(self, diff: int) -> list[str]:
        """The parameters' names after `diff` whole differences."""
        others = [name for block in self.blocks[1:] for name in block.names]
        return self.mean.names(differenced=self.lost(diff) > 0) + others

    def vector(self, values: Mapping[str, float], option: str) -> np.ndarray:
        """A parameter vector with NaN for those not named."""
        vector, given = np.full(self.size, np.nan), self.differences.diff
        known = [self.names(diff) for diff in ((0, 1) if given == "auto" else (int(given),))]
        rules = [block.rule for block in self.blocks for _ in block.names]
        for name, value in values.items():
            index = next((names.index(name) for names in known if name in names), None)
            if index is None:
                raise InputError(f"{option} names {name!r}, but the parameters are {', '.join(known[0])}.")
            if not isinstance(value, Real) or not math.isfinite(value):
                raise InputError(f"{option}[{name!r}] must be a finite number, not {value!r}.")
            vector[index] = value
            if (rule := rules[index]) and not rule[0](value):
                raise InputError(f"{option}[{name!r}] must be {rule[1]}, not {vector[index]:g}.")
        return vector

    @cached_property
    def fixed_vector(self) -> np.ndarray:
        return self.vector(self.fixed, "fixed")

    @property
    def free(self) -> np.ndarray:
        return np.isnan(self.fixed_vector)

    @property
    def holds_d(self) -> bool:
        """Whether the d at frequency zero is fixed. A family without one may use that name for another value."""
        return self.family.has_d and "d" in self.fixed

    @property
    def estimates_d(self) -> bool:
        return self.family.has_d and "d" not in self.fixed

    @property
    def held_d_and_variances(self) -> list[str]:
        """The names of the fixed values that some methods must estimate."""
        return np.array(self.names(0))[(self.mask("d", "scale") | self.relative) & ~self.free].tolist()

    @property
    def first_diff(self) -> int:
        """The number of whole differences, or with "auto" the number to try first."""
        if self.differences.left_to_method:
            return 0
        if isinstance(self.differences.diff, int):
            return self.differences.diff
        if self.holds_d:
            return nearest_diff(float(self.memory_at_zero(np.nan_to_num(self.fixed_vector))))
        return int("drift" in self.fixed and "drift" not in self.names(0))

    @property
    def chooses_diff(self) -> bool:
        """A fixed d settles the differencing, and a fixed constant means something else after it."""
        trend_is_free = bool(self.free[: min(self.mean.trend_terms, 1)].all())
        return self.differences == Differences("auto") and self.estimates_d and trend_is_free

    @property
    def sought_periods(self) -> tuple[int, ...]:
        """Which of the cycles have a period that is to be estimated."""
        return tuple(np.flatnonzero(self.free[self.slices["period"]]).tolist())

    @property
    def given_poles(self) -> np.ndarray:
        """The frequencies of the seasons' poles, and of the cycles whose periods are held."""
        poles = self.poles.frequencies(self.fixed_vector[self.slices["period"]])
        return poles[np.isfinite(poles)]

    def slope_is_drift(self, diff: int) -> bool:
        """Whether differencing leaves of a linear trend at most a constant, so that `trend` only repeats it."""
        return self.mean.in_levels and self.mean.trend == "ct" and self.lost(diff) > 0

    def with_trend_in_levels(self, in_levels: bool = True) -> Self:
        return dataclasses.replace(self, mean=dataclasses.replace(self.mean, in_levels=in_levels))

    def moved_on(self, rows: int) -> Self:
        """The same model for data that begin so many rows later, so that a curve keeps its times."""
        elapsed = (self.mean.elapsed + int(rows)) * bool(self.mean.curve)
        return dataclasses.replace(self, mean=dataclasses.replace(self.mean, elapsed=elapsed))

    def for_method(self, method: Method) -> Self:
        """A method that spans the differences has no use for `diff`, and its trend is the series' own."""
        if not (method.spans_differences and self.family.has_d):
            return self
        differences = Differences(self.differences.diff, left_to_method=True)
        spec = dataclasses.replace(self.with_trend_in_levels(), differences=differences)
        if "drift" in self.fixed and "drift" not in spec.names(0):
            if self.fixed["drift"] or self.mean.trend == "ct":
                raise InputError(
                    f"method={method.name!r} has no drift to fix. Use trend='ct', and fix 'trend'."
                )
            return dataclasses.replace(
                spec, fixed={name: x for name, x in self.fixed.items() if name != "drift"}
            )
        return spec

    def changed(self, **options: Any) -> "Specification":
        """The specification with these options of `ARFIMA` changed. The mean stays as it is."""
        options = self.arguments() | options
        spec = specify(self.mean.exog_names, self.variance_names if options["volatility"] else (), **options)
        differences = Differences(spec.differences.diff, self.differences.left_to_method)
        return dataclasses.replace(spec, mean=self.mean, differences=differences)

    def with_diff(self, diff: int) -> Self:
        return dataclasses.replace(self, differences=Differences(diff, self.differences.left_to_method))

    @property
    def direct(self) -> tuple[str, ...]:
        """The factors whose free coefficients are not simply the first few, with zeros after them."""

        def is_direct(kind: str) -> bool:
            fixed = self.fixed_vector[self.slices[kind]]
            free_lags = np.array(self.polynomials[kind][0])[np.isnan(fixed)]
            return len(free_lags) > 0 and (
                free_lags[-1] != len(free_lags) or bool(np.nan_to_num(fixed).any())
            )

        return tuple(filter(is_direct, self.polynomials))

    def lost(self, diff: int) -> int:
        """How many observations differencing takes."""
        return sum(self.difference_lags(diff))

    def difference_lags(self, diff: int) -> list[int]:
        """The lags of the differencing operator, which is the product of 1 - B^lag over them."""
        return [1] * diff + [self.short_memory.period] * self.short_memory.seasonal_diff

    def describe(self) -> str:
        """The model's title, such as ARFIMA(1,d,1)(0,1,1)[12]-GARCH(1,1)."""
        text = self.family.describe(self.fixed)
        text += f"-{self.variance.describe()}" * self.has_volatility
        text += f", {self.distribution.name} errors" * (self.distribution is not Normal)
        text += " around a curve" * bool(self.mean.curve)
        return f"{text} in {self.transform.describe()}" if self.transform else text

    def arguments(self) -> dict[str, Any]:
        """The options of `ARFIMA`, or with `process` those of `Model`, that give this specification."""
        options = {name: value for part in self.parts for name, value in part.arguments().items()}
        return options | {"fixed": dict(self.fixed), "transform": self.transform and self.transform.argument}


def specify(
    exog_names: tuple[str, ...] = (),
    variance_names: tuple[str, ...] = (),
    *,
    p: Any = 0,
    q: Any = 0,
    trend: str = "c",
    diff: int | str = "auto",
    seasonal: Any = None,
    fixed: Mapping[str, float] | None = None,
    volatility: VarianceEquation | None = None,
    dist: str = "normal",
    transform: str | float | None = None,
    memory: Any = None,
    noise: bool = False,
    process: ProcessFamily | None = None,
    mean: Curve | None = None,
    errors: bool = False,
) -> Specification:
    """Check the options of `ARFIMA` or of `Model`."""
    if fixed is not None and not hasattr(fixed, "items"):
        raise InputError(f"fixed must map names to values, as in {{'d': 0.0}}, not {fixed!r}.")
    given = {} if fixed is None else dict(fixed.items())
    family, values = family_from(process, p, q, seasonal, memory, noise)
    if clashes := [name for name in values if given.get(name, values[name]) != values[name]]:
        source = "memory" if process is None else "The family"
        raise InputError(f"{source} and fixed give {clashes[0]} different values. Give it once.")
    given |= values
    if errors:
        family, given = with_known_errors(family), {"sigma2.errors": 1.0} | given
    parts = Mean(trend, exog_names, curve=mean), Differences(diff), family
    spec = Specification(
        *parts,
        *error_parts(volatility, dist, len(variance_names)),
        given,
        as_transform(transform),
        variance_names=variance_names,
    )
    _check_names(spec)
    if errors and spec.transform:
        raise InputError(
            "errors= are in the units of the series, which transform= would change. Transform the series and its "
            "errors yourself, or leave one option out."
        )
    if diff == "auto" and {"const", "d", "sigma2"} <= set(given) and spec.free.sum() == 0 and spec.first_diff:
        # All the estimates of a restricted fit, whose constant a nonstationary series does not depend on.
        given = {name: value for name, value in given.items() if name != "const"}
        given |= {"drift": 0.0} if trend != "ct" else {}
        spec = dataclasses.replace(spec, fixed=given)
    check_values(spec, spec.fixed_vector, "fixed")
    check_covariances(spec, spec.fixed_vector)
    if unknown := [name for name in given if name not in spec.names(spec.first_diff)]:
        raise InputError(
            f"fixed names {unknown[0]!r}, but with {spec.first_diff} differences the constant is "
            f"{spec.names(spec.first_diff)[0]!r}."
        )
    spec = dataclasses.replace(spec, fixed={name: float(value) for name, value in given.items()})
    return spec.with_trend_in_levels(spec.differences.diff == "auto" and not _fixes_a_quadratic(spec))


def _fixes_a_quadratic(spec: Specification) -> bool:
    """A fixed drift asks for the trend of the differences, unless it is the one that a fixed slope implies."""
    if "drift" not in spec.fixed:
        return False
    lags = spec.difference_lags(spec.first_diff)
    implied = spec.fixed.get("trend", math.nan) * (lags[0] if len(lags) == 1 else 0)
    return not math.isclose(spec.fixed["drift"], implied, rel_tol=1e-3)


def _check_names(spec: Specification) -> None:
    for names in (spec.names(0), spec.names(1)):
        if repeated := [name for name in spec.mean.exog_names if names.count(name) > 1]:
            remedy = "drop it or use trend='n'" if repeated[0] == "const" else "rename it"
            raise InputError(f"The regressor {repeated[0]!r} has the name of another parameter: {remedy}.")
        if repeated := [name for name in spec.variance_names if names.count(f"{name}.vol") > 1]:
            raise InputError(f"The variance regressor {repeated[0]!r} would name two parameters. Rename it.")
        if repeated := [name for name in names if names.count(name) > 1]:
            raise InputError(
                f"Two of the model's parameters are called {repeated[0]!r}. Rename the one that you chose."
            )
    if "llf" in np.array(spec.names(0))[spec.own]:
        raise InputError(
            "A parameter cannot be called 'llf', which names the log-likelihood in `modes`. Rename it."
        )
