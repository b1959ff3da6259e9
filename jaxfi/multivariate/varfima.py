"""`VARFIMA`, and what fitting it returns."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from jax import Array

from jaxfi.calendar.skipped import calendar_notes
from jaxfi.checks import check_choice, check_count
from jaxfi.errors import InputError, JaxfiWarning
from jaxfi.estimation.twin_modes import HIGH_ROOT, TWINS_OF_STATIONARY_D
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.foreign_arguments import refuses
from jaxfi.messages import listing
from jaxfi.model.many import fit_many
from jaxfi.multivariate.covariances import VectorParams
from jaxfi.multivariate.filtering import Predictions, colored, predictions, vector_system
from jaxfi.multivariate.frames import as_joint_frame, check_enough
from jaxfi.multivariate.result import (
    JointResult,
    checked_orders,
    covariance_names,
    inverted,
    lag_names,
    warn_of_doubts,
    with_options,
)
from jaxfi.multivariate.screening import Doubt, series_doubts
from jaxfi.multivariate.varfima_fit import D_LIMITS, fit_varfima, inverse_roots
from jaxfi.report.hypothesis_tests import HypothesisTest, chi_squared_test
from jaxfi.runtime.evaluate import evaluate
from jaxfi.runtime.programs import padded_size

_NEAR_LIMIT = 0.02
_LONG_ENOUGH = 1000
"""At half this length, estimating the mean lowers d by 0.4 standard errors, and 95% intervals cover about 90%."""
_PATHS_AT_A_TIME = 128


@refuses(
    order="Write p= for the autoregression. There are no MA terms.",
    q="There are no MA terms. Raise p instead.",
    lags="Write p=.",
    exog="Fit the residuals of a regression, or add the regressor as a series.",
)
class VARFIMA:
    """Vector ARFIMA(p, d, 0), with a d for each series, by exact maximum likelihood.

        (I - A_1 B - ... - A_p B^p) diag((1 - B)^d) (y - const) = e

    The fractional filter acts on the series, and the autoregression on what it leaves, so each d is that series' own
    order of integration. The series are not cointegrated; for that see `FCVAR`.

    Args:
        y: A DataFrame with a series in each column. It may have gaps, and the series may begin and end apart.
        p: The order of the autoregression, which is stationary by construction.
        trend: "c" for a constant in each series, which after a difference is a drift; or "n" for none.
        diff: The whole differences, 0 or 1: one number, or a list or a dict with one for each series. "auto" takes
            those that `ARFIMA` would choose. Each d includes them.
        fixed: The d's to hold, as in {"d.inflation": 0.4}; "d" holds all.

    Examples:
        >>> flow = jaxfi.datasets.load("nile_flow")
        >>> jaxfi.VARFIMA({"flow": flow, "size": (flow - 900).abs()}, p=1).param_names[2:6]
        ['d.flow', 'd.size', 'ar.L1.flow.flow', 'ar.L1.size.flow']
    """

    def __init__(
        self,
        y: Any,
        p: int = 0,
        *,
        trend: str = "c",
        diff: Any = "auto",
        fixed: Mapping[str, float] | None = None,
    ) -> None:
        check_choice("trend", trend, ("c", "n"))
        self.endog, self.p, self.trend = as_joint_frame(y, least=1), check_count("p", p), trend
        self._remarks: list[str] = []
        names = [f"d.{name}" for name in self.endog]
        fixed = checked_orders(
            fixed, ["d", *names], (D_LIMITS[0], 1 + D_LIMITS[1]), "To test another parameter, use wald_test."
        )
        self.fixed = {
            name: fixed.get(name, fixed.get("d", 0)) for name in names if name in fixed or "d" in fixed
        }
        self._held = np.array([self.fixed.get(name, np.nan) for name in names])
        self.diff = "auto" if isinstance(diff, str) and diff == "auto" else self._checked_diff(diff)
        count = len(names)
        check_enough(
            int(self.endog.count().min()), count, count * self.p + 2, "Lower p, or leave a series out."
        )
        if len(set(self.param_names)) < len(self.param_names):
            raise InputError(
                f"The names {listing(list(self.endog))} give two parameters one name. Rename a column."
            )

    @refuses(maxlags="Give the order to the model, as in VARFIMA(y, p=2), and compare the fits' bic.")
    def fit(self) -> VARFIMAResult:
        """Search for the modes. Serious doubts are warnings, and all are in the result's `notes`."""
        diff = self._first_diff()
        fit = self._fit_with(diff)
        # A d that presses on 1/2 in the joint model needs a difference, whatever that series alone suggested.
        d = fit.vector[0, len(diff) * (self.trend == "c") :][: len(diff)]
        if self.diff == "auto" and (pressing := ~diff & (d > 0.5 - _NEAR_LIMIT) & np.isnan(self._held)).any():
            fit = self._fit_with(diff := diff | pressing)
        model = with_options(self, diff=diff.astype(int).tolist())
        warn_of_doubts(result := model._result_of(fit))
        return result

    @property
    def param_names(self) -> list[str]:
        """The parameters' names. `ar.L1.x.y` is the effect of x on y."""
        series = self.endog.columns.tolist()
        diffs = [0] * len(series) if self.diff == "auto" else self.diff
        constants = [
            f"{'drift' if diff else 'const'}.{name}" for name, diff in zip(series, diffs, strict=True)
        ]
        memory = [f"d.{name}" for name in series]
        return (
            constants * (self.trend == "c")
            + memory
            + lag_names("ar", series, self.p)
            + covariance_names(series)
        )

    def _arguments(self) -> dict[str, Any]:
        """The options that give this model."""
        return {"p": self.p, "trend": self.trend, "diff": self.diff, "fixed": dict(self.fixed)}

    def describe(self) -> str:
        """The model's title."""
        return f"VARFIMA({self.p},d,0)"

    def _result_of(self, fit: PanelFit) -> VARFIMAResult:
        return VARFIMAResult(self, fit)

    def _checked_diff(self, diff: Any) -> list[int]:
        names = self.endog.columns.tolist()
        if isinstance(diff, Mapping | pd.Series):
            diff = [{str(name): one for name, one in diff.items()}.get(name) for name in names]
        diffs = list(diff) if isinstance(diff, list | tuple | np.ndarray) else [diff] * len(names)
        if len(diffs) != len(names) or not all(
            isinstance(one, int | np.integer) and one in (0, 1) for one in diffs
        ):
            raise InputError(
                f"diff must be 'auto', 0, 1, or a 0 or a 1 for each of {listing(names)}, not {diff!r}. "
                "For a second difference, take the first yourself."
            )
        for name, part, whole in zip(names, self._held - diffs, diffs, strict=True):
            if part < D_LIMITS[0] or part > D_LIMITS[1]:
                raise InputError(
                    f"The d that is held for {name!r} is impossible with diff={whole}. Leave diff out."
                )
        return [int(one) for one in diffs]

    def _first_diff(self) -> np.ndarray:
        if self.diff != "auto":
            return np.array(self.diff, bool)
        diff, is_free = self._held > D_LIMITS[1], np.isnan(self._held)
        if is_free.any():
            with warnings.catch_warnings(
                action="ignore", category=JaxfiWarning
            ):  # The joint fit gives its own.
                alone = fit_many(self.endog.to_numpy().T[is_free], p=self.p, trend=self.trend, progress=False)
            diff[is_free] = np.asarray(alone.diff, float) > 0
        return diff

    def _fit_with(self, diff: np.ndarray) -> PanelFit:
        return fit_varfima(self.endog.to_numpy(), self.p, diff, self.trend == "c", self._held)

    def __repr__(self) -> str:
        return f"<{self.describe()} of {self.endog.shape[1]} series of {len(self.endog)} values>"


class VARFIMAResult(JointResult):
    """A fitted `VARFIMA`. Each `d.<series>` in `params` is the total: whole differences plus the fractional part."""

    _UNDERFITS = "Raise p."

    def __init__(self, model: VARFIMA, fit: PanelFit) -> None:
        super().__init__(model, fit)
        self._diff, count = np.array(model.diff, bool), len(self._series)
        self._orders, self._lags = [f"d.{name}" for name in self._series], model.p
        self._dynamic_terms = model.p * count**2 + count - len(model.fixed)
        if self._largest_root >= 1 or np.abs(self.process.d + 0.25).max() >= 0.75:
            raise InputError("The estimates are not those of a stationary process. Difference the series.")

    @property
    def d(self) -> pd.Series:
        """Each series' order of integration."""
        return pd.Series(self.params[self._orders].to_numpy(), self._series, name="d")

    @property
    def diff(self) -> pd.Series:
        """The whole differences that were taken of each series."""
        return pd.Series(self.model.diff, self._series, name="diff")

    @property
    def process(self) -> VectorParams:
        """The model of the differenced series, for the pure functions."""
        _, d, ar = self._parts(self._fit.vector[0])
        return VectorParams(d - self._diff, ar, self.sigma.to_numpy())

    def test_causality(self, caused: Any, causing: Any = None) -> HypothesisTest:
        """Wald's test that the past of the `causing` series does not help to predict the `caused`, in Granger's sense.

        Each is a name or a list of names. By default all the other series are the causing ones.
        """
        effects = self._chosen(caused)
        causes = (
            [name for name in self._series if name not in effects]
            if causing is None
            else self._chosen(causing)
        )
        if not self._lags or not causes or set(causes) & set(effects):
            raise InputError(
                "A test of causality needs p of at least 1, and two different series or groups of series."
            )
        names = [
            f"ar.L{lag + 1}.{one}.{other}" for lag in range(self._lags) for one in causes for other in effects
        ]
        found = self.wald_test(dict.fromkeys(names, 0))
        title = f"Granger causality from {', '.join(causes)} to {', '.join(effects)}"
        return chi_squared_test(found.statistic, found.df, title)

    def _chosen(self, names: Any) -> list[str]:
        chosen = list(
            dict.fromkeys(map(str, names if isinstance(names, list | tuple | pd.Index) else [names]))
        )
        if not chosen or not set(chosen) <= set(self._series):
            raise InputError(f"There is no series {names!r}. The series are {listing(self._series)}.")
        return chosen

    def _parts(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The constants, the total d's and the autoregression."""
        count = len(self._series)
        vector = np.pad(vector, (count * (self.model.trend == "n"), 0))
        constants, d, ar, _ = np.split(vector, np.cumsum([count, count, self._lags * count**2]))
        return constants, d, ar.reshape(-1, count, count)

    @property
    def _largest_root(self) -> float:
        return float(np.abs(inverse_roots(self.process.ar)).max())

    def _is_twin(self, mode: pd.Series) -> bool:
        is_low = mode[self._orders].to_numpy() - self._diff < TWINS_OF_STATIONARY_D
        return bool(self._lags and (is_low & (self.process.d >= TWINS_OF_STATIONARY_D)).any())

    def _trend(self, n: int) -> np.ndarray:
        """The constants and the drifts. A differenced series is measured from its first value."""
        constants, y = self._parts(self._fit.vector[0])[0], self.model.endog.to_numpy()
        first = (~np.isnan(y)).argmax(axis=0)
        drifting = y[first, np.arange(len(first))] + constants * (np.arange(n)[:, None] - first)
        return np.where(self._diff, drifting, constants)

    def _arguments(self) -> list[np.ndarray]:
        d, ar, cov = vars(self.process).values()
        return [d, ar if len(ar) else 0 * cov[None], cov, self._diff]

    def _predicted(self, columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For columns (k, n, K) that are seen where the data are: each time's prediction, and its covariance matrix.

        The unknown level of a differenced series is a regressor, which is estimated from the earlier times.
        """
        (_, n, count), observed = columns.shape, self.model.endog.notna().to_numpy()
        size, identity = padded_size(n), np.eye(count)
        levels = np.tile((identity * self._diff)[:, None], (1, size, 1))
        padded = np.concatenate([levels, np.pad(columns, [(0, 0), (0, size - n), (0, 0)])])
        seen = np.pad(observed, [(0, size - len(observed)), (0, 0)])
        means, covariances, white = evaluate(_predictions, *self._arguments(), padded, seen)
        products = np.einsum("ita,jta->tij", white[:count, :n], white[:, :n])
        earlier = np.concatenate([0 * products[:1], products[:-1].cumsum(axis=0)])
        information = earlier[..., :count]
        information = information + identity * (information == 0)
        exposure = (levels - means[:count])[:, :n].transpose(1, 2, 0)
        gains = exposure @ np.linalg.inv(information)
        return means[count:, :n] + (gains @ earlier[..., count:]).transpose(2, 0, 1), covariances[
            :n
        ] + gains @ exposure.mT

    def _in_and_after_sample(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        y = np.pad(self.model.endog.to_numpy(), [(0, steps), (0, 0)])
        means, covariances = self._predicted((y - (trend := self._trend(len(y))))[None])
        return trend + means[0], covariances

    @cached_property
    def _errors(self) -> tuple[np.ndarray, np.ndarray]:  # type: ignore[override]
        (means, covariances), y = self._in_and_after_sample(0), self.model.endog.to_numpy()
        is_first = self._diff & (np.cumsum(~np.isnan(y), axis=0) <= 1)
        return np.where(is_first, np.nan, y - means), np.einsum("taa->ta", covariances)

    def _forecasts(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        means, covariances = self._in_and_after_sample(steps)
        return means[-steps:], covariances[-steps:]

    def _paths(self, steps: int, count: int, generator: np.random.Generator) -> np.ndarray:
        """The forecasts, plus the errors of the same forecasts for series that are drawn from the model."""
        n, errors = len(self.model.endog) + steps, []
        for _ in range(0, count, _PATHS_AT_A_TIME):
            noise = generator.normal(
                size=(1 if count == 1 else _PATHS_AT_A_TIME, padded_size(n), len(self._series))
            )
            drawn = evaluate(_colored, *self._arguments(), noise)[:, :n]
            errors.append((drawn - self._predicted(drawn)[0])[:, -steps:])
        return self._forecasts(steps)[0] + np.concatenate(errors)[:count]

    def _responses(self, vector: np.ndarray, n: int) -> np.ndarray:
        from scipy.signal import fftconvolve

        _, d, ar = self._parts(vector)
        lags = np.arange(1, n)[:, None]
        weights = np.vstack([np.ones_like(d), np.cumprod((lags - 1 + d) / lags, axis=0)])
        found = fftconvolve(weights[..., None], inverted(np.vstack([np.eye(len(d))[None], -ar]), n), axes=0)[
            :n
        ]
        return np.vstack([np.eye(len(d))[None], found[1:]])

    def _nests(self, smaller: VARFIMAResult) -> bool:
        if smaller.model.diff != self.model.diff:
            raise InputError(
                "These are likelihoods of differently differenced series. Use wald_test on the larger model, or give "
                "both models the same diff."
            )
        return smaller.model.trend in ("n", self.model.trend)

    def _facts(self) -> list[tuple[str, str]]:
        missing = int(self.model.endog.isna().to_numpy().sum())
        return [("Differences", ", ".join(map(str, self.model.diff))), ("Missing", str(missing))]

    def _caption(self) -> tuple[str, ...]:
        return (
            "llf is the exact log-likelihood." + " ar.L1.x.y is the effect of x on y." * bool(self._lags),
        )

    def _own_doubts(self) -> list[Doubt]:
        doubts, is_free = [], ~np.isin(self._orders, list(self.model.fixed))
        for name, d, whole in zip(self.d.index[is_free], self.d[is_free], self._diff[is_free], strict=True):
            remedy = "Take its logarithm or its differences first." if whole else "Try diff=1 for it."
            if d - whole > 0.5 - _NEAR_LIMIT:
                doubts.append(
                    (
                        f"d.{name} = {d:.3f} is near the most that this fit can report, and may be larger. {remedy}",
                        True,
                    )
                )
        if is_free.any() and self._largest_root > HIGH_ROOT:
            doubts.append((_ROOT_NEAR_ONE.format(self._largest_root), True))
        elif self._diff.sum() > 1:
            text = "This model takes it that the nonstationary series share no trend. If they do, use jaxfi.FCVAR."
            doubts.append((text, False))
        if is_free.any() and (self._lags or self.nobs < _LONG_ENOUGH):
            doubts.append((_NARROW_INTERVALS.format(" and the autoregression" * bool(self._lags)), False))
        skipped = [(note, True) for note in calendar_notes(self.model.endog.index)]
        return [*doubts, *series_doubts(self.model.endog), *skipped]


_ROOT_NEAR_ONE = (
    "The autoregression has a root of {:.3f}, which is hard to tell from one more unit of d. It is also how series "
    "that share a trend look to this model, so check jaxfi.cointegration_rank, and use jaxfi.FCVAR if they do."
)
_NARROW_INTERVALS = (
    "The intervals for d may cover less often than they say: d is hard to tell from the mean{}, and tends to come out "
    "too low."
)


def _predictions(d: Array, ar: Array, cov: Array, diff: Array, columns: Array, seen: Array) -> Predictions:
    return predictions(vector_system(VectorParams(d, ar, cov), len(seen), diff), columns, seen)


def _colored(d: Array, ar: Array, cov: Array, diff: Array, noise: Array) -> Array:
    return colored(vector_system(VectorParams(d, ar, cov), noise.shape[1], diff), noise)
