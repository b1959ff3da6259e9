"""How a model is to be fitted."""

import dataclasses
import inspect
from typing import Any

import numpy as np

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.estimation.first_step import check_d_estimator
from jaxfi.estimation.problem import Problem, Settings, check_taper, uses_sample_mean
from jaxfi.estimation.roots import TWIN_MARGIN
from jaxfi.model.specification import Specification, check_factors, nearest_diff, specify


@dataclasses.dataclass(frozen=True)
class FitOptions:
    """The options of `ARFIMA.fit`, which describes them."""

    method: str = "exact"
    start: Any = None
    optimizer: Any = None
    cov_type: str = "hessian"
    taper: float = 0.0
    search: str = "full"
    scheme: str = "joint"
    d_estimator: str = "gph"
    m: int | None = None

    def __post_init__(self) -> None:
        if self.taper is None:
            object.__setattr__(self, "taper", 0.0)
        check_taper(self.taper, self.method)
        check_d_estimator(self.d_estimator)
        if self.m is not None:
            check_count("The bandwidth m", self.m, least=1)
        if self.method != "two-step" and (self.m is not None or self.d_estimator != "gph"):
            raise InputError(
                "d_estimator and m belong to method='two-step'. Choose that method or leave them out."
            )

    def for_keeping(self) -> "FitOptions":
        """An optimiser is made of closures, which cannot be saved, and neither it nor a start is needed again."""
        return dataclasses.replace(self, optimizer=None, start=None)


_FITTING = [field.name for field in dataclasses.fields(FitOptions)]
_MODELLING = list(inspect.signature(specify).parameters)[1:]


def split_options(options: dict[str, Any], exog_names: tuple[str, ...]) -> tuple[Specification, FitOptions]:
    """Sort keyword arguments into those of `ARFIMA` and those of its `fit`, and check both."""
    if unknown := [name for name in options if name not in _FITTING + _MODELLING]:
        raise InputError(
            f"There is no option {unknown[0]!r}. The options are {', '.join(_MODELLING + _FITTING)}."
        )
    spec = specify(exog_names, **{name: options[name] for name in _MODELLING if name in options})
    fit_options = FitOptions(**{name: options[name] for name in _FITTING if name in options})
    make_problem(spec, fit_options)
    return spec, fit_options


def estimated_entries(spec: Specification) -> np.ndarray:
    """The parameters that reach the estimation path: all but fixed regressors, which are subtracted."""
    return ~(spec.layout.mask("regressors") & np.isfinite(spec.fixed_vector))


def make_problem(spec: Specification, options: FitOptions) -> Problem:
    """Also refuses the combinations that make no sense."""
    kept = estimated_entries(spec)
    layout = dataclasses.replace(spec.layout, regressors=int(kept[: spec.layout.regressors].sum()))
    sample_mean = uses_sample_mean(spec.trend, options.method) and bool(kept[0])
    how = options.cov_type, options.search, options.scheme, options.optimizer
    problem = Problem(layout, options.method, sample_mean, spec.direct, *how)
    if options.method == "mpl" and "sigma2" in spec.fixed:
        raise InputError("method='mpl' needs sigma2 to be free. Use method='exact' to fix it.")
    if "d" in spec.fixed:
        if options.method == "two-step":
            raise InputError("method='two-step' estimates d first, so d cannot be fixed. Use method='exact'.")
        low, high = np.add(problem.d_limits, spec.first_diff)
        if not low < spec.fixed["d"] < high:
            raise InputError(
                f"With diff={spec.first_diff}, a fixed d must lie strictly between {low:g} and {high:g}, "
                f"not at {spec.fixed['d']:g}. d counts the whole differences too: change diff."
            )
    return problem


def common_settings(spec: Specification, options: FitOptions, count: int) -> Settings:
    """The same settings for `count` series, in the user's units and with the total d."""
    layout, given = spec.layout, options.start
    start = np.full(layout.size, np.nan)
    if given is not None:
        start = spec.vector(_named(spec, given), "start")
        start = np.where(np.isnan(spec.fixed_vector), start, spec.fixed_vector)
        start[layout.dynamics][1:] = np.nan_to_num(start[layout.dynamics][1:])
        check_factors(layout, start, "start")
        start[layout.d] = np.nan_to_num(start[layout.d], nan=spec.first_diff)
    rows = spec.fixed_vector, start, np.array(bool(np.isnan(start).all())), np.array(TWIN_MARGIN)
    settings: list[Any] = [np.broadcast_to(row, (count, *row.shape)) for row in rows]
    return Settings(*settings)


def with_diff_of_start(spec: Specification, options: FitOptions) -> Specification:
    """A start for d asks for one particular mode, so it settles diff="auto" as a fixed d does."""
    start = {} if options.start is None else _named(spec, options.start)
    if not spec.chooses_diff or "d" not in start:
        return spec
    differenced = "drift" in start and "drift" not in spec.names(0)
    return dataclasses.replace(spec, diff=max(nearest_diff(start["d"]), int(differenced)))


def _named(spec: Specification, start: Any) -> dict[str, float]:
    if all(hasattr(start, name) for name in ("d", "ar", "ma", "sigma2")):
        named = {
            f"{kind}.L{lag + 1}": float(c)
            for kind in ("ar", "ma")
            for lag, c in enumerate(getattr(start, kind))
        }
        return {"d": float(start.d)} | named
    if hasattr(start, "items"):
        return {name: value for name, value in start.items() if name != "llf"}  # A row of `modes` has it.
    names = spec.names(spec.first_diff)
    if np.ndim(start) != 1 or len(start) != len(names):
        raise InputError(
            f"start must map names to values, as in {{'d': 0.3}}, or list all of {', '.join(names)}."
        )
    return dict(zip(names, np.asarray(start).tolist(), strict=True))
