"""The estimates of one fit, labelled: the part of a result that needs no further computing."""

from typing import Any

import numpy as np
import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import InputError
from jaxfi.parts.variance.coefficients import Volatility
from jaxfi.postestimation.persistence import long_run_of
from jaxfi.postestimation.rival_modes import mode_table
from jaxfi.process.base import Process
from jaxfi.report.doubts import describe_doubts
from jaxfi.report.hypothesis_tests import (
    HypothesisTest,
    likelihood_ratio_test,
    wald_test,
    warn_of_narrow_errors,
)
from jaxfi.report.linear_effects import LinearEffects, t_test
from jaxfi.report.posterior import to_arviz
from jaxfi.report.side_by_side import Entry, entry_of_several
from jaxfi.report.tables import NamedFit, coefficient_table, criteria_table, draws_table


class Estimates:
    """What every fitted model says of its parameters."""

    def __init__(self, named: NamedFit) -> None:
        self._named, self._fit = named, named.fit

    @property
    def params(self) -> pd.Series:
        """The estimates, or a posterior's medians. `d` is the total: whole differences plus the fractional part."""
        return self._column("estimate")

    @property
    def bse(self) -> pd.Series:
        """Standard errors or posterior deviations; NaN for a parameter that is fixed or on a boundary."""
        return self._column("se")

    @property
    def tvalues(self) -> pd.Series:
        """The estimates over their standard errors."""
        return self._column("z")

    @property
    def pvalues(self) -> pd.Series:
        """Two-sided p-values for each parameter's being zero. A posterior's is twice its mass beyond zero."""
        return self._column("pvalue")

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Normal 1 - alpha intervals, or a posterior's equal-tailed ones. As in statsmodels, column 0 is the lower."""
        return coefficient_table(self._named, alpha)[["lower", "upper"]].set_axis([0, 1], axis=1)

    def cov_params(self) -> pd.DataFrame:
        """The estimates' covariance matrix. What is fixed or on a boundary is taken as known."""
        return pd.DataFrame(self._fit.cov[0], index=self._named.names, columns=self._named.names, copy=True)

    def wald_test(self, restrictions: Any) -> HypothesisTest:
        """Wald's χ² test of linear restrictions, with the covariance that `cov_type` chose.

        Args:
            restrictions: Text such as "d = 0.4, ar.L1 = 0" or "x1 = 2 * x2"; a dict from names to values; a list
                of names that are zero; or, as in statsmodels, a matrix R or a pair (R, q) for R params = q.
        """
        return wald_test(self._named, self._restrictions(restrictions), self._caution)

    def t_test(self, restrictions: Any) -> LinearEffects:
        """Each linear combination of the parameters, with its standard error, its interval and its own test.

        `restrictions` are as in `wald_test`: "trend + ramp = 0" gives the slope after a break. A posterior uses its
        draws.
        """
        return t_test(self._named, self._restrictions(restrictions), self._caution)

    @property
    def llf(self) -> float:
        """The objective at the estimates, which `objective` names. Compare it only at the same `diff`."""
        return float(self._fit.loglik[0])

    @property
    def nobs(self) -> int:
        """The observations in the likelihood: not those missing or lost to differencing."""
        return int(self._fit.nobs[0])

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

    def _column(self, name: str) -> pd.Series:
        return coefficient_table(self._named)[name].rename(None)

    def _criterion(self, name: str) -> float:
        return float(criteria_table(self._fit)[name][0])

    def _restrictions(self, given: Any) -> Any:
        """A user's restrictions, in any form that `parse_restrictions` reads."""
        return given

    def _caution(self, used: np.ndarray) -> None:
        """Warn if the standard errors of the `used` parameters are in doubt."""


class JointEstimates(Estimates):
    """The estimates of a model of several series."""

    model: Any


def entry_of_joint(result: JointEstimates) -> Entry:
    return entry_of_several(result._named, result.model.describe())


class ResultEstimates(Estimates):
    """The base of `ARFIMAResult`."""

    def __init__(self, record: FitRecord) -> None:
        super().__init__(record)
        self._record, self._spec, self._options = record, record.spec, record.options

    def lr_test(self, smaller: "ResultEstimates") -> HypothesisTest:
        """The likelihood-ratio test of a model that is nested in this one.

        Raises:
            InputError: The two likelihoods are not comparable, or `smaller` is not nested in this model.
        """
        if not isinstance(smaller, ResultEstimates):
            raise InputError(
                f"lr_test needs the result of fitting a smaller model, not {type(smaller).__name__}."
            )
        return likelihood_ratio_test(self._record, smaller._record)

    @property
    def draws(self) -> pd.DataFrame:
        """For "bayes": draws from the posterior, of equal weight, with a column for each parameter."""
        return draws_table(self._record)

    @property
    def ess(self) -> float:
        """For "bayes": how many independent draws these are worth. NaN for other methods."""
        return float(self._fit.ess[0])

    def to_arviz(self) -> Any:
        """For "bayes": the draws as one chain, with the observed series, in ArviZ's container."""
        return to_arviz(self._record)

    @property
    def method(self) -> str:
        """The method of estimation."""
        return self._options.method

    @property
    def objective(self) -> str:
        """What `llf` is."""
        return self._record.scoring.objective

    @property
    def diff(self) -> int:
        """The whole differences that were taken, seasonal ones aside."""
        return int(self._fit.diff[0])

    @property
    def modes(self) -> pd.DataFrame:
        """`llf` and the parameters at each distinct local maximum found, the highest first.

        Row 0 is the reported one, unless a higher mode was passed over, which `notes` then says. Modes far
        below the best are not pursued.
        """
        return pd.DataFrame(mode_table(self._spec, self._fit), columns=["llf", *self._record.names])

    @property
    def notes(self) -> list[str]:
        """What to know before trusting the fit: boundaries, rival modes, cancelling roots, non-convergence."""
        return [sentence for sentence, _ in describe_doubts(self._record)]

    @property
    def persistence(self) -> float:
        """Of the variance equation: the model is stationary if it is below 1. Zero without one."""
        return float(long_run_of(self._spec, self._fit).persistence[0])

    @property
    def process(self) -> Process:
        """The model of the differenced series for the pure functions, with seasonal factors multiplied out."""
        return self._record.series.process

    @property
    def volatility(self) -> Volatility:
        """The variance equation and the errors' distribution, for the pure functions and `monte_carlo`."""
        return self._record.series.volatility

    def _caution(self, used: np.ndarray) -> None:
        warn_of_narrow_errors(self._record, used)
