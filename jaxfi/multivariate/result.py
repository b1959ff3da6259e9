"""What every fitted model of several series can do."""

from __future__ import annotations

import abc
import copy
import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from jaxfi.atomic import atomic_write
from jaxfi.checks import check_count, check_share
from jaxfi.data.further_rows import asked_for, plan_future
from jaxfi.errors import InputError, warn_of_serious
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.foreign_arguments import refuses
from jaxfi.limits import MOST_JOINT_STEPS
from jaxfi.messages import for_console, listing
from jaxfi.model.result_estimates import JointEstimates
from jaxfi.multivariate import plots
from jaxfi.multivariate.forecasts import JointForecast
from jaxfi.multivariate.saving import encode_joint
from jaxfi.multivariate.screening import Doubt
from jaxfi.multivariate.search import symmetric
from jaxfi.postestimation.impulse_responses import delta_band
from jaxfi.report.figures import format_number
from jaxfi.report.hypothesis_tests import HypothesisTest, chi_squared_test, gain_over
from jaxfi.report.rendering import Summary
from jaxfi.report.residual_tests import lags_to_test, portmanteau, tests_of
from jaxfi.report.summary import coefficient_rows
from jaxfi.report.tables import coefficient_table
from jaxfi.runtime.keys import Seed, as_seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CLOSE_MODE = 3.0
"""A mode within so much of the reported log-likelihood is inside a 95% region for two parameters."""
_MOST_PATH_VALUES = 10**8
_UNCONVERGED = (
    "The optimiser did not converge to a maximum, so do not rely on these estimates. Try fewer lags."
)
_FLAT = "There are no standard errors: the likelihood is flat in some direction. Try fewer lags."
_AT_LIMIT = "{} = {:.3f} is at an end of its range, and has no standard error."
_AUTOCORRELATED = (
    "The residuals are autocorrelated (portmanteau p = {:.1g}), which can bias d. {} A season or a changing variance "
    "has this effect too."
)
_IN_PLACE_OF = {
    "irf": "Use impulse_responses() or plot_impulse_responses().",
    "fevd": "To decompose the forecast variance, sum the squares of impulse_responses(orthogonalized=True).",
    "predict": "Use forecast(steps) for the future, and fittedvalues for the past.",
    "sigma_u": "Use sigma.",
    "test_whiteness": "Use diagnostics().",
    "test_normality": "Use diagnostics().",
    "test_causality": "Use wald_test on the alpha and gamma of the series that is caused.",
}
"""Remedies for the names that users bring from statsmodels' VAR and VECM."""


class JointModel(Protocol):
    endog: pd.DataFrame
    _remarks: list[str]
    """Notes on which rows were used and how the lags and the rank were chosen. They are saved with the result."""

    @property
    def param_names(self) -> list[str]: ...
    def _arguments(self) -> dict[str, Any]: ...
    def describe(self) -> str: ...


class _Named(NamedTuple):
    names: list[str]
    fit: PanelFit


AnyModel = TypeVar("AnyModel", bound=JointModel)


def with_options(model: AnyModel, **options: Any) -> AnyModel:
    """A copy of the model with these options changed. Its data are not checked again."""
    changed = copy.copy(model)
    vars(changed).update(options, _remarks=list(model._remarks))
    return changed


def covariance_names(series: Sequence[str]) -> list[str]:
    rows, columns = np.tril_indices(len(series))
    return [
        f"sigma2.{series[a]}" if a == b else f"cov.{series[b]}.{series[a]}"
        for a, b in zip(rows.tolist(), columns.tolist(), strict=True)
    ]


def lag_names(kind: str, series: Sequence[str], lags: int) -> list[str]:
    """Such as ar.L1.x.y, which is the effect of x on y."""
    return [
        f"{kind}.L{lag + 1}.{cause}.{effect}" for lag in range(lags) for effect in series for cause in series
    ]


def checked_orders(
    fixed: Any, names: Sequence[str], limits: tuple[float, float], otherwise: str
) -> dict[str, float]:
    """The option `fixed`, checked to hold only these orders of integration. `otherwise` is the error's remedy."""
    if not isinstance(fixed := {} if fixed is None else fixed, Mapping) or not set(fixed) <= set(names):
        raise InputError(
            f"fixed can hold only {listing(names)}, as in {{'d': 1.0}}, not {fixed!r}. {otherwise}"
        )
    for name, value in fixed.items():
        if not isinstance(value, Real) or not limits[0] <= float(value) <= limits[1]:
            raise InputError(
                f"fixed[{name!r}] must be a number from {limits[0]:g} to {limits[1]:g}, not {value!r}."
            )
    return {name: float(value) for name, value in fixed.items()}


class JointResult(JointEstimates, abc.ABC):
    """The base of `VARFIMAResult` and `FCVARResult`. Its parameters end with the innovations' covariances."""

    _UNDERFITS: str
    """The remedy for autocorrelated residuals."""

    def __init__(self, model: Any, fit: PanelFit) -> None:
        super().__init__(_Named(model.param_names, fit))
        self.model, self._series = model, list(model.endog)
        sigma = self._sigma(fit.vector[0])
        if not (np.diag(sigma) > 0).all() or np.linalg.slogdet(sigma)[0] <= 0:
            raise InputError(
                "The innovations' covariance matrix is not positive definite. Leave a series out."
            )

    @property
    def sigma(self) -> pd.DataFrame:
        """The covariance matrix of the innovations."""
        return pd.DataFrame(self._sigma(self._fit.vector[0]), self._series, self._series)

    @property
    def resid(self) -> pd.DataFrame:
        """The one-step prediction errors, with a column for each series."""
        return self._table(self._errors[0])

    @property
    def std_resid(self) -> pd.DataFrame:
        """Each of those over its standard deviation."""
        return self._table(self._errors[0] / np.sqrt(self._errors[1]))

    @property
    def fittedvalues(self) -> pd.DataFrame:
        """The one-step predictions."""
        return self.model.endog - self.resid

    @property
    def modes(self) -> pd.DataFrame:
        """`llf` and the parameters at each distinct local maximum found, the highest first."""
        rows = np.column_stack([self._fit.mode_logliks[0], self._fit.mode_vectors[0]])
        return pd.DataFrame(rows, columns=["llf", *self._named.names])

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the fit."""
        return [*(sentence for sentence, _ in self._doubts()), *self.model._remarks]

    def diagnostics(self, lags: int | None = None) -> pd.DataFrame:
        """The portmanteau test of all the residuals, and each series' Ljung-Box, Jarque-Bera and ARCH tests."""
        lags = None if lags is None else check_count("lags", lags, least=1)
        joint = self._portmanteau(lags)
        tables = {
            name: tests_of(one.to_numpy(), lambda z: z, self._lags + 1, 0, lags)
            for name, one in self.std_resid.items()
        }
        return pd.concat(
            [pd.DataFrame(joint, ["Portmanteau"]), *tables.values()],
            keys=["all", *tables],
            names=["series", "test"],
        )

    def lr_test(self, smaller: JointResult) -> HypothesisTest:
        """The likelihood-ratio test of a model of the same series that is nested in this one."""
        if type(smaller) is not type(self) or not smaller.model.endog.equals(self.model.endog):
            raise InputError(
                "lr_test needs the result of fitting a smaller model of the same kind to the same series."
            )
        fixed = self.model.fixed.items() <= smaller.model.fixed.items()
        is_nested = self._nests(smaller) and fixed and smaller._lags <= self._lags
        gain, df = gain_over(self._fit, smaller._fit, is_nested, "See its modes.")
        return chi_squared_test(2 * gain, df, "Likelihood-ratio test")

    @refuses(alpha="For intervals, write get_forecast(steps).summary_frame(alpha).")
    def forecast(self, steps: int = 1, *, index: Any = None) -> pd.DataFrame:
        """The forecasts, with a column for each series. The arguments are those of `get_forecast`."""
        return self.get_forecast(steps, index=index).predicted_mean

    def get_forecast(self, steps: int = 1, *, index: Any = None) -> JointForecast:
        """Forecasts from the whole history, with their covariances. `index` gives their dates in place of `steps`."""
        labels, places = self._future(steps, index)
        means, covariances = self._forecasts(int(places[-1]) + 1)
        return JointForecast(
            pd.DataFrame(means[places], labels, self._series), covariances[places], np.diag(self.sigma)
        )

    def simulate(
        self, steps: int = 1, repetitions: int | None = None, *, key: Seed = None, index: Any = None
    ) -> pd.DataFrame:
        """Future paths given the history: a column for each series, or with `repetitions` so many under each name.

        `key` is a seed or a JAX key; without one, each call draws afresh.
        """
        labels, places = self._future(steps, index)
        count = 1 if repetitions is None else check_count("repetitions", repetitions, least=1)
        if count * (places[-1] + 1) * len(self._series) > _MOST_PATH_VALUES:
            raise InputError(f"The paths would hold over {_MOST_PATH_VALUES:,} values. Draw fewer at a time.")
        paths = self._paths(int(places[-1]) + 1, count, np.random.default_rng(as_seed(key)))[:, places]
        columns = (
            self._series if repetitions is None else pd.MultiIndex.from_product([self._series, range(count)])
        )
        return pd.DataFrame(paths.transpose(1, 2, 0).reshape(len(labels), -1), labels, columns)

    def impulse_responses(
        self,
        steps: int = 20,
        *,
        orthogonalized: bool = False,
        cumulative: bool = False,
        alpha: float | None = None,
    ) -> Any:
        """The effect of each `shock` on each undifferenced `series` at each `lag` from 0 to `steps`.

        A shock is one unit of an innovation. If `orthogonalized`, it is one standard deviation of the part that the
        innovations of the earlier columns do not explain, so the order of the columns matters. With `alpha` the
        result is a table of the `response` and the `lower` and `upper` limits of a pointwise band, by the delta method.
        """

        def responses(vector: np.ndarray) -> np.ndarray:
            found = self._responses(vector, steps + 1)
            found = found @ np.linalg.cholesky(self._sigma(vector)) if orthogonalized else found
            return (found.cumsum(axis=0) if cumulative else found).T.ravel()

        steps, fit = _checked_steps(steps), self._fit
        index = pd.MultiIndex.from_product(
            [self._series, self._series, range(steps + 1)], names=["shock", "series", "lag"]
        )
        found = pd.Series(responses(fit.vector[0]), index, name="response")
        if alpha is None:
            return found
        every = np.ones(len(fit.vector[0]), bool)
        band = delta_band(
            lambda rows: np.array(list(map(responses, rows))),
            found.to_numpy(),
            fit,
            every,
            check_share("alpha", alpha),
        )
        return found.to_frame().assign(lower=band[0], upper=band[1])

    def summary(self, alpha: float = 0.05) -> Summary:
        """The estimates, the tests of the residuals and the notes, to print or to show in a notebook."""
        facts = [
            ("Observations", str(self.nobs)),
            *self._facts(),
            ("Converged", "yes" if self.converged else "NO"),
            *((name, f"{getattr(self, name.lower()):.3f}") for name in ("llf", "AIC", "BIC", "HQIC")),
        ]
        table = coefficient_table(self._named, alpha)
        held = table.index[self._fit.is_held[0]]
        tests = [["Residual tests", "statistic", "df", "p-value"]] + [
            [f"{test}: {series}", format_number(statistic, 2), str(df), "-" if np.isnan(p) else f"{p:.3f}"]
            for (series, test), statistic, _, df, p in self.diagnostics().itertuples()
        ]
        title, caption = f"{self.model.describe()} for {', '.join(self._series)}", self._caption()
        return Summary(
            title, facts, [coefficient_rows(table, alpha, held), tests], [*caption, *self.notes], caption
        )

    def plot_forecast(
        self, steps: int = 20, *, level: Sequence[float] = (50, 80, 95), history: int | None = None
    ) -> Figure:
        """Each series' last `history` values and a fan of forecasts, with a band for each coverage in `level`."""
        return plots.plot_forecast(
            self.model.endog, self.model.describe(), self.get_forecast(steps), level, history
        )

    def plot_impulse_responses(
        self, steps: int = 20, *, orthogonalized: bool = False, cumulative: bool = False, alpha: float = 0.05
    ) -> Figure:
        """`impulse_responses` with their bands: a column for each shock, and a row for each series."""
        table = self.impulse_responses(
            steps, orthogonalized=orthogonalized, cumulative=cumulative, alpha=check_share("alpha", alpha)
        )
        subject = f"{'cumulative ' * cumulative}responses to {'orthogonalised' if orthogonalized else 'unit'} shocks"
        return plots.plot_impulse_responses(
            table, f"{self.model.describe()}: {subject}, {100 * (1 - alpha):g}% bands", alpha
        )

    def plot_diagnostics(self, lags: int = 30) -> Figure:
        """Each series' standardised residuals over time, and their autocorrelations."""
        title = f"Standardised residuals, {self.model.describe()}"
        return plots.plot_columns(self.std_resid, title, check_count("lags", lags, least=1))

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model, its data and the estimates to one file, which `jaxfi.load` reads."""
        content = saved_bytes(self)
        with atomic_write(path) as file:
            file.write(content)

    def __repr__(self) -> str:
        orders = "".join(f"{name} = {self.params[name]:.4f}, " for name in self._orders)
        return for_console(f"<{self.model.describe()} result: {orders}llf = {self.llf:.3f}>")

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            if name in _IN_PLACE_OF:
                raise AttributeError(f"{type(self).__name__} has no {name!r}. {_IN_PLACE_OF[name]}")
            return object.__getattribute__(self, name)

    def _table(self, values: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(values, self.model.endog.index, self.model.endog.columns, copy=True)

    def _sigma(self, vector: np.ndarray) -> np.ndarray:
        count = len(self._series)
        return symmetric(vector[-count * (count + 1) // 2 :], count)

    def _future(self, steps: int, index: Any) -> tuple[pd.Index, np.ndarray]:
        future = plan_future(self.model.endog.index, *asked_for(steps, index), None)
        _checked_steps(int(future.horizons[-1]) + 1)
        return future.labels, future.horizons

    def _portmanteau(self, lags: int | None) -> dict[str, Any]:
        residuals = self._errors[0] / np.sqrt(self._errors[1])
        lags = lags_to_test(len(residuals), self._lags + 1, 0, lags)
        statistic, df = portmanteau(residuals, lags), lags * len(self._series) ** 2 - self._dynamic_terms
        pvalue = chi_squared_test(statistic, df, "").pvalue if df > 0 else np.nan
        return {"statistic": statistic, "lags": lags, "df": df, "pvalue": pvalue}

    def _is_twin(self, mode: pd.Series) -> bool:
        return False

    def _doubts(self) -> Iterator[Doubt]:
        if not self.converged:
            yield _UNCONVERGED, True
        if np.isnan(self._fit.cov).any():
            yield _FLAT, True
        for name in itertools.compress(self._named.names, self._fit.boundary[0]):
            yield _AT_LIMIT.format(name, self.params[name]), True
        heights = self._fit.mode_logliks[0]
        for at in np.flatnonzero((heights > self.llf - _CLOSE_MODE) & (heights != self.llf)):
            yield self._doubt_of_rival(self.modes.iloc[at])
        if (pvalue := self._portmanteau(None)["pvalue"]) < 0.01:
            yield _AUTOCORRELATED.format(pvalue, self._UNDERFITS), pvalue < 1e-6
        yield from self._own_doubts()

    def _doubt_of_rival(self, mode: pd.Series) -> Doubt:
        orders, gain = (
            ", ".join(f"{name} = {mode[name]:.3f}" for name in self._orders),
            mode["llf"] - self.llf,
        )
        text = f"A rival mode, with {orders}, has an llf that is {abs(gain):.2f} {'higher' if gain > 0 else 'lower'}."
        if self._is_twin(mode):
            return f"{text} There a root near 1 stands in for a unit of d, so it is passed over.", False
        return f"{text} The standard errors do not allow for it; `modes` lists it.", True

    # What each model supplies.

    _errors: tuple[np.ndarray, np.ndarray]
    """The one-step errors (n, K) and their variances."""
    _orders: list[str]
    """The names of the orders of integration."""
    _lags: int
    _dynamic_terms: int
    """How many estimated coefficients cost the portmanteau test a degree of freedom."""

    @abc.abstractmethod
    def _forecasts(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        """The means (steps, K) and their errors' covariance matrices."""

    @abc.abstractmethod
    def _paths(self, steps: int, count: int, generator: np.random.Generator) -> np.ndarray:
        """(count, steps, K)."""

    @abc.abstractmethod
    def _responses(self, vector: np.ndarray, n: int) -> np.ndarray:
        """(n, series, shocks) for these parameters."""

    @abc.abstractmethod
    def _nests(self, smaller: Any) -> bool:
        """Whether the other options allow `lr_test`."""

    @abc.abstractmethod
    def _facts(self) -> list[tuple[str, str]]: ...

    @abc.abstractmethod
    def _caption(self) -> tuple[str, ...]: ...

    @abc.abstractmethod
    def _own_doubts(self) -> Iterable[Doubt]: ...


def _checked_steps(steps: Any) -> int:
    if check_count("steps", steps, least=1) > MOST_JOINT_STEPS:
        raise InputError(f"steps is {steps:,}; the limit for several series is {MOST_JOINT_STEPS:,}.")
    return int(steps)


def saved_bytes(result: JointResult) -> bytes:
    return encode_joint(result.model, result._fit)


def warn_of_doubts(result: JointResult) -> None:
    warn_of_serious(result._doubts())


def inverted(polynomial: np.ndarray, n: int) -> np.ndarray:
    """The first n coefficients of the inverse of a matrix polynomial (lags, K, K) that begins with the identity."""
    found = np.zeros((n, *polynomial.shape[1:]))
    found[0] = polynomial[0]
    for lag in range(1, n):
        reach = min(lag, len(polynomial) - 1)
        found[lag] = -np.tensordot(polynomial[reach:0:-1], found[lag - reach : lag], ((0, 2), (0, 1)))
    return found
