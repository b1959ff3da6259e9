"""The parametric bootstrap."""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_choice, check_share
from jaxfi.model.draws import as_key, draw_series
from jaxfi.model.fitting.chunks import progress_bar
from jaxfi.model.fitting.engine import fit_panel, make_job
from jaxfi.model.fitting.panel import make_panel
from jaxfi.model.fitting.transforms import integrate
from jaxfi.model.history import mean_path
from jaxfi.model.warn import warn

if TYPE_CHECKING:
    from jaxfi.model.result import ARFIMAResult

_BURN_IN = 500
"""A persistent variance equation starts far from its typical level."""


@dataclasses.dataclass(frozen=True, eq=False)
class BootstrapResult:
    """Estimates from series simulated with the fitted model.

    Attributes:
        params: The original estimates.
        draws: The estimates from each replication that converged.
        failures: How many did not.
    """

    params: pd.Series
    draws: pd.DataFrame
    failures: int

    @property
    def bse(self) -> pd.Series:
        """The draws' standard deviations."""
        return self.draws.std()

    @property
    def bias(self) -> pd.Series:
        """The draws' mean less the estimates that produced them."""
        return self.draws.mean() - self.params

    def conf_int(self, alpha: float = 0.05, *, kind: str = "percentile") -> pd.DataFrame:
        """The draws' quantiles, or with kind="basic" their reflection in the estimates, which corrects bias."""
        check_choice("kind", kind, ("percentile", "basic"))
        low, high = self.draws.quantile(check_share("alpha", alpha) / 2), self.draws.quantile(1 - alpha / 2)
        if kind == "basic":
            low, high = 2 * self.params - high, 2 * self.params - low
        return pd.DataFrame({0: low, 1: high})

    def __repr__(self) -> str:
        table = pd.DataFrame({"estimate": self.params, "bias": self.bias, "bse": self.bse})
        table = table.join(self.conf_int().set_axis(["2.5%", "97.5%"], axis=1))
        return f"Parametric bootstrap: {len(self.draws)} replications, {self.failures} failed\n{table}"


def bootstrap(result: ARFIMAResult, replications: int, key: Any, progress: bool | None) -> BootstrapResult:
    spec, vector = dataclasses.replace(result._spec, diff=result.diff), result._fit.vector
    y, exog = result._series.panel.take(np.array([0]))
    volatility = None if spec.layout.gaussian else spec.layout.volatility_params(vector[0])
    n, burn_in = y.shape[1] - spec.lost(result.diff), 0 if spec.layout.volatility is None else _BURN_IN
    errors = draw_series(as_key(key), result.process, volatility, n, replications, burn_in)
    series = integrate(errors, spec.difference_lags(result.diff)) + mean_path(spec, vector, result.diff, exog)
    series[:, np.isnan(y[0])] = np.nan
    with progress_bar(replications, progress) as bar:
        fits = fit_panel(make_job(spec, result._options, make_panel(series, exog[0])), bar=bar)
    failures = int((~fits.converged).sum())
    if failures > 0.05 * replications:
        warn(
            f"{failures} of {replications} replications did not converge and are left out. Try lower orders."
        )
    return BootstrapResult(
        result.params, pd.DataFrame(fits.vector[fits.converged], columns=result._names), failures
    )
