"""What fitting an `FCVAR` returns."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_count
from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.multivariate import plots
from jaxfi.multivariate.fcvar_doubts import (
    ONLY_NORMALISED,
    doubts_of_data,
    doubts_of_estimates,
    only_normalises,
)
from jaxfi.multivariate.fcvar_likelihood import ORDER_LIMITS, filters
from jaxfi.multivariate.fcvar_restrictions import for_each_relation
from jaxfi.multivariate.result import JointResult, inverted
from jaxfi.multivariate.screening import Doubt
from jaxfi.report.restrictions import parse_restrictions
from jaxfi.runtime.evaluate import evaluate
from jaxfi.runtime.programs import padded_size

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FCVARResult(JointResult):
    """A fitted `FCVAR`. As in R's FCVAR, the criteria do not count the innovations' covariances as parameters."""

    _UNDERFITS = "Try more lags."

    def __init__(self, model: Any, fit: PanelFit) -> None:
        super().__init__(model, fit)
        self._orders, self._lags = ["d", "b"][: 1 + (model.b == "free")], model.lags
        self._dynamic_terms = len(self._series) * (len(self._series) * model.lags + model.rank)
        self._values = self._parts(fit.vector[0])
        if np.abs(self._values["orders"] - np.mean(ORDER_LIMITS)).max() > np.ptp(ORDER_LIMITS) / 2 + 1e-9:
            raise InputError("d or b lies outside its range.")

    @property
    def rank(self) -> int:
        """The number of cointegrating relations."""
        return self.model.rank

    @property
    def lags(self) -> int:
        """The number of lags."""
        return self._lags

    @property
    def alpha(self) -> pd.DataFrame:
        """How each series adjusts to each relation. The relations are the columns, numbered from 1."""
        return self._by_relation(self._values["alpha"], self._series)

    @property
    def beta(self) -> pd.DataFrame:
        """The cointegrating vectors, in its columns. Unless restricted, its first rows are the identity."""
        return self._by_relation(self._values["beta"][: len(self._series)], self._series)

    @property
    def rho(self) -> pd.Series:
        """The restricted constant of each relation; zero unless the model has one."""
        rho = self._values["beta"][len(self._series) :].sum(axis=0, keepdims=True)
        return self._by_relation(rho, ["rho"]).iloc[0]

    @property
    def mu(self) -> pd.Series:
        """The level of each series; zero unless the model has one."""
        return pd.Series(self._values["mu"], self._series, name="mu", copy=True)

    @property
    def gamma(self) -> np.ndarray:
        """(lags, K, K): `gamma[i][a, b]` is the effect of series b on series a."""
        return self._values["gamma"].copy()

    @property
    def relations(self) -> pd.DataFrame:
        """The distances from equilibrium, beta' (y - mu) + rho, which are integrated of order d - b."""
        return (self.model.endog - self.mu) @ self.beta + self.rho

    def plot_relations(self, lags: int = 30) -> Figure:
        """The `relations` over time, and their autocorrelations."""
        if not self.rank:
            raise InputError("At rank 0 there is no relation to plot. Try plot_diagnostics().")
        title, lags = (
            f"Distances from equilibrium, {self.model.describe()}",
            check_count("lags", lags, least=1),
        )
        return plots.plot_columns(self.relations.add_prefix("relation "), title, lags)

    def _by_relation(self, values: np.ndarray, index: list[str]) -> pd.DataFrame:
        return pd.DataFrame(
            values[:, : self.rank], index, pd.RangeIndex(1, self.rank + 1, name="relation"), copy=True
        )

    def _parts(self, vector: np.ndarray) -> dict[str, np.ndarray]:
        whole = np.zeros(self.model._kept[-1] + 1)
        whole[self.model._kept] = vector
        whole[1] = whole[int(self.model.b == "free")]
        return self.model._layout.split(whole)

    def _autoregression(self, values: dict[str, np.ndarray], n: int) -> tuple[np.ndarray, np.ndarray]:
        """The model as e = Σ_j A_j X_(t-j) - c_t: the matrices (n, K, K), and the restricted constant's part (n, K)."""
        count = len(self._series)
        weights = evaluate(filters, *map(np.asarray, values["orders"]), lags=self._lags, n=padded_size(n))[
            :, :n
        ]
        long_run = values["alpha"] @ values["beta"].T
        matrices = np.tensordot(weights.T, [np.eye(count), -long_run[:, :count], *-values["gamma"]], 1)
        matrices[0] = np.eye(count)
        return matrices, np.outer(weights[1].cumsum(), long_run[:, count:].sum(axis=1))

    def _shocks(self, steps: int) -> np.ndarray:
        """The innovations, and then those that would hold the series at mu for so many further steps."""
        x = np.pad(self.model.endog.to_numpy() - self._values["mu"], [(0, steps), (0, 0)])
        matrices, constants = self._autoregression(self._values, len(x))
        return _filtered(matrices, x) - constants

    @cached_property
    def _errors(self) -> tuple[np.ndarray, np.ndarray]:  # type: ignore[override]
        errors = self._shocks(0)
        errors[: self.model.hold_back] = np.nan
        return errors, np.diag(self.sigma)

    def _forecasts(self, steps: int) -> tuple[np.ndarray, np.ndarray]:
        responses = self._responses(self._fit.vector[0], steps)
        means = self._values["mu"] - _filtered(responses, self._shocks(steps)[-steps:])
        return means, np.cumsum(responses @ self.sigma.to_numpy() @ responses.mT, axis=0)

    def _paths(self, steps: int, count: int, generator: np.random.Generator) -> np.ndarray:
        responses = self._responses(self._fit.vector[0], steps) @ np.linalg.cholesky(self.sigma.to_numpy())
        return self._forecasts(steps)[0] + _filtered(
            responses, generator.normal(size=(count, steps, len(self._series)))
        )

    def _redrawn(self, signs: np.ndarray) -> np.ndarray:
        """The series that the model makes of its own innovations times these signs, (n, 1)."""
        matrices, constants = self._autoregression(self._values, n := len(self.model.endog))
        signs = np.where(np.arange(n)[:, None] < self.model.hold_back, 1, signs)
        return self._values["mu"] + _filtered(inverted(matrices, n), signs * self._shocks(0) + constants)

    def _responses(self, vector: np.ndarray, n: int) -> np.ndarray:
        return inverted(self._autoregression(self._parts(vector), n)[0], n)

    def _nests(self, smaller: FCVARResult) -> bool:
        one, other = self.model, smaller.model
        if (one.rank, one.hold_back) != (other.rank, other.hold_back):
            raise InputError(
                "lr_test needs models of the same rank and hold_back. For the rank, use FCVAR.rank_test()."
            )
        if only_normalises(smaller) and smaller._fit.estimated[0] == self._fit.estimated[0]:
            raise InputError(f"There is nothing to test. {ONLY_NORMALISED}")
        is_within = all(text in ", ".join(other.restrictions) for text in one.restrictions)
        return is_within and other.b in ("d", one.b) and other.constant in ("none", one.constant)

    def _facts(self) -> list[tuple[str, str]]:
        return [("Constant", self.model.constant), ("b", "equal to d" if self.model.b == "d" else "free")]

    def _caption(self) -> tuple[str, ...]:
        d, b = self._values["orders"]
        meaning = f"The series are integrated of order {d:.2f}, and their relations of order {d - b:.2f}."
        if self.model.b == "d":
            meaning = (
                f"The series are integrated of order {d:.2f}. The model takes their relations' order to be 0."
            )
        if self.rank == 0:
            meaning = f"At rank 0 the series are not cointegrated, and each is integrated of order {d:.2f}."
        elif self.rank == len(self._series):
            meaning = f"At full rank the series share no trend, and each is integrated of order {d - b:.2f}."
        return (meaning, *(f"Restricted by {text}." for text in self.model.restrictions))

    def _own_doubts(self) -> Iterable[Doubt]:
        return [*doubts_of_estimates(self), *doubts_of_data(self)]

    def _restrictions(self, given: Any) -> Any:
        """The restrictions as a matrix and its values, with fixed or normalised parameters replaced by numbers."""
        names, has_rho = self._named.names, self.model.constant == "restricted"
        if self.rank and isinstance(given, str):
            matrix, values = for_each_relation(given, names, self._series, self.rank, has_rho)
        else:
            matrix, values = parse_restrictions(given, names)
        is_held = self._fit.is_held[0]
        known = matrix * is_held * matrix[:, ~is_held].any(axis=1, keepdims=True)
        return matrix - known, values - known @ self._fit.vector[0]


def _filtered(matrices: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Σ_j matrices_j x_(t-j) for x (..., n, K), with zeros before its start."""
    size = 2 * len(matrices)
    transform = np.fft.rfft(matrices, size, axis=0) @ np.fft.rfft(x, size, axis=-2)[..., None]
    return np.fft.irfft(transform[..., 0], size, axis=-2)[..., : len(matrices), :]
