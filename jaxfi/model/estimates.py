"""The estimates of one fit, labelled: the part of a result that needs no further computing."""

import math
from functools import cached_property

import numpy as np
import pandas as pd

from jaxfi.checks import check_share
from jaxfi.estimation.problem import METHODS
from jaxfi.model.doubts import describe_doubts, distinct_modes, variance_persistence
from jaxfi.model.fitting.fits import Fits
from jaxfi.model.fitting.options import FitOptions
from jaxfi.model.forecasting import critical_value
from jaxfi.model.specification import Specification
from jaxfi.process.params import Params

CRITERIA = ("aic", "aicc", "bic", "hqic")


def information_criteria(
    loglik: np.ndarray, nobs: np.ndarray, count: np.ndarray | int
) -> dict[str, np.ndarray]:
    """For `count` estimated parameters, sigma2 among them."""
    with np.errstate(all="ignore"):
        penalties = 2, 2 * nobs / (nobs - count - 1), np.log(nobs), 2 * np.log(np.log(nobs))
        return {name: count * penalty - 2 * loglik for name, penalty in zip(CRITERIA, penalties, strict=True)}


class Estimates:
    """The base of `ARFIMAResult`."""

    def __init__(self, spec: Specification, options: FitOptions, fit: Fits, applied: bool) -> None:
        self._spec, self._options, self._fit, self._applied = spec, options, fit, applied

    @property
    def params(self) -> pd.Series:
        """The estimates. `d` is the total: whole differences plus the fractional part."""
        return self._labelled(self._fit.vector[0])

    @property
    def bse(self) -> pd.Series:
        """Standard errors; NaN for a parameter that is fixed or on a boundary."""
        return self._labelled(self._fit.se[0])

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self.params / self.bse

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided normal p-values for each parameter's being zero."""
        return self.tvalues.map(lambda z: math.erfc(abs(z) / math.sqrt(2)))

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal 1 - alpha intervals. As in statsmodels, column 0 is the lower limit and 1 the upper."""
        margin = critical_value(check_share("alpha", alpha)) * self.bse
        return pd.DataFrame({0: self.params - margin, 1: self.params + margin})

    def cov_params(self) -> pd.DataFrame:
        """The estimates' covariance matrix. What is fixed or on a boundary is taken as known."""
        return pd.DataFrame(self._fit.cov[0], index=self._names, columns=self._names, copy=True)

    @property
    def llf(self) -> float:
        """The objective at the estimates, which `objective` names. Compare it only at the same `diff`."""
        return float(self._fit.loglik[0])

    @property
    def method(self) -> str:
        """The method of estimation."""
        return self._options.method

    @property
    def objective(self) -> str:
        """What `llf` is."""
        return METHODS["exact" if self._applied and self.method != "css" else self.method]

    @property
    def nobs(self) -> int:
        """The observations in the likelihood: not those missing or lost to differencing."""
        return int(self._fit.nobs[0])

    @property
    def diff(self) -> int:
        """The whole differences that were taken, seasonal ones aside."""
        return int(self._fit.diff[0])

    @property
    def converged(self) -> bool:
        """Whether the gradient and the Hessian show a maximum."""
        return bool(self._fit.converged[0])

    @property
    def aic(self) -> float:
        """Akaike's information criterion."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion, corrected for small samples."""
        return self._criterion("aicc")

    @property
    def bic(self) -> float:
        """Schwarz's information criterion."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's information criterion."""
        return self._criterion("hqic")

    @property
    def modes(self) -> pd.DataFrame:
        """`llf` and the parameters at each distinct local maximum found, the highest first.

        Row 0 is the reported one, unless a higher mode was passed over, which `notes` then says. Modes far
        below the best are not pursued.
        """
        fit, others = self._fit, distinct_modes(self._spec.layout, self._fit)[0]
        table = pd.DataFrame(np.vstack([fit.vector, fit.mode_vectors[0, others]]), columns=self._names)
        table.insert(0, "llf", np.r_[fit.loglik, fit.mode_logliks[0, others]], allow_duplicates=True)
        return table.iloc[np.argsort(-table.iloc[:, 0].to_numpy(), kind="stable")].reset_index(drop=True)

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the fit: boundaries, rival modes, cancelling roots, non-convergence."""
        return [sentence for sentence, _ in self._doubts]

    @property
    def persistence(self) -> float:
        """Of the variance equation: the model is covariance-stationary if it is below 1. Zero without one."""
        return float(variance_persistence(self._spec.layout, self._fit)[0])

    @property
    def process(self) -> Params:
        """The model of the differenced series for the pure functions, with seasonal factors multiplied out."""
        layout, vector = self._spec.layout, self._fit.fractional(self._spec.layout.d)[0]

        # `Layout.params` does this in JAX, which would have to compile.
        def product(name: str) -> np.ndarray:
            seasonal = np.kron(
                np.r_[1, -layout.polynomial(vector, f"seasonal_{name}")], np.eye(1, layout.period)[0]
            )
            factors = (
                np.r_[1, -layout.polynomial(vector, name)],
                seasonal[: len(seasonal) - layout.period + 1],
            )
            return np.convolve(*factors)[1:]

        return Params(float(vector[layout.d]), -product("ar"), product("ma"), float(vector[layout.scale]))

    @cached_property
    def _doubts(self) -> list[tuple[str, bool]]:
        return describe_doubts(self._spec, self.method, self._fit)

    @property
    def _names(self) -> list[str]:
        return self._spec.names(self.diff)

    def _labelled(self, values: np.ndarray) -> pd.Series:
        return pd.Series(values, index=self._names, copy=True)

    def _criterion(self, name: str) -> float:
        estimated = int(np.isnan(self._spec.fixed_vector).sum())
        return float(information_criteria(self._fit.loglik, self._fit.nobs, estimated)[name][0])
