"""The estimates of many series, as arrays with a row for each."""

from typing import Any, NamedTuple

import numpy as np

from jaxfi.fitting.panels.findings import unchecked
from jaxfi.parts.structure import Structure

CRITERIA = ("aic", "aicc", "bic", "hqic")
_TAIL = np.r_[np.array([0.5, 1, 2.5, 5, 7.5, 10, 15, 20, 25, 35, 50, 75]) / 1000, np.arange(2, 10) / 20]
PROBABILITIES = np.r_[_TAIL, 0.5, 1 - _TAIL[::-1]]


class PanelFit(NamedTuple):
    """In the user's units, with the total d. See `estimation.inference.Fit` for the first fields."""

    vector: np.ndarray
    cov: np.ndarray
    loglik: np.ndarray
    converged: np.ndarray
    boundary: np.ndarray
    mode_vectors: np.ndarray
    mode_logliks: np.ndarray
    diff: np.ndarray
    nobs: np.ndarray
    failure: np.ndarray
    """Why there is no estimate, or an empty string."""
    estimated: np.ndarray
    """The number of parameters, for information criteria."""
    outlier: np.ndarray
    """The position of a value or a jump that outweighs all the others, or -1."""
    time_regressor: np.ndarray
    """Which regressor is nearly a straight line, or -1."""
    draws: np.ndarray
    """(series, draws, parameters) from a posterior, if it keeps any. `cov` is then the posterior's too."""
    quantiles: np.ndarray
    """The posterior's, at `PROBABILITIES`."""
    ess: np.ndarray
    misfit: np.ndarray
    """What the model left out, as the fields of a `Misfit`. This and `stepped` are filled in by `with_misfit`."""
    stepped: np.ndarray
    """Whether each parameter is the coefficient of a step or a ramp."""

    @property
    def count(self) -> int:  # type: ignore[override]
        return len(self.loglik)

    def take(self, rows: Any) -> "PanelFit":
        return PanelFit(*(field[rows] for field in self))

    def put(self, rows: Any, other: "PanelFit") -> None:
        for field, values in zip(self, other, strict=True):
            field[rows] = values

    def select(self, kept: np.ndarray) -> "PanelFit":
        """The same fits with only the parameters at these positions."""
        parts = {
            name: getattr(self, name)[..., kept]
            for name in ("vector", "boundary", "mode_vectors", "draws", "quantiles", "stepped")
        }
        return self._replace(cov=self.cov[:, kept[:, None], kept], **parts)

    def fractional(self, structure: Structure) -> np.ndarray:
        """The vectors with d less its whole differences."""
        return self.vector - np.outer(self.diff, structure.mask("d"))

    def fractional_memory(self, structure: Structure) -> np.ndarray:
        """The memory at frequency zero that is left after the whole differences; zero for a family with no d."""
        return structure.memory_at_zero(self.vector) - self.diff * structure.family.has_d

    @property
    def has_posterior(self) -> bool:
        return self.quantiles.shape[1] > 0

    @property
    def draws_kept(self) -> int | None:
        return self.draws.shape[1] if self.has_posterior else None

    @property
    def estimates(self) -> np.ndarray:
        """What is reported: the posterior's medians, or else `vector`, which is the objective's maximum."""
        return self.quantiles[:, len(_TAIL)] if self.has_posterior else self.vector

    @property
    def se(self) -> np.ndarray:
        """The standard errors; NaN for a parameter that is fixed or on a boundary."""
        variances = np.diagonal(self.cov, axis1=1, axis2=2)
        return np.sqrt(np.where(self.boundary | ~(variances > 0), np.nan, variances))

    @property
    def is_held(self) -> np.ndarray:
        """Which parameters have no variance although they are on no boundary."""
        return (np.diagonal(self.cov, axis1=1, axis2=2) == 0) & ~self.boundary

    def se_of_sum(self, terms: np.ndarray) -> np.ndarray:
        """The standard error of the sum of the parameters in this mask; NaN if none of them has one."""
        variances = self.cov[:, terms][:, :, terms].sum(axis=(1, 2))
        return np.sqrt(
            np.where(np.isnan(self.se[:, terms]).all(axis=1) | ~(variances > 0), np.nan, variances)
        )


def blank_fit(count: int, size: int, modes: int, draws: int | None = None) -> PanelFit:
    """Rows with no estimate yet. `draws` is how many a posterior keeps, and None if there is no posterior."""
    return PanelFit(
        vector=np.full((count, size), np.nan),
        cov=np.full((count, size, size), np.nan),
        loglik=np.full(count, np.nan),
        converged=np.zeros(count, bool),
        boundary=np.zeros((count, size), bool),
        mode_vectors=np.full((count, modes, size), np.nan),
        mode_logliks=np.full((count, modes), -np.inf),
        diff=np.zeros(count, np.int64),
        nobs=np.zeros(count, np.int64),
        failure=np.full(count, "", object),
        estimated=np.zeros(count, np.int64),
        outlier=np.full(count, -1),
        time_regressor=np.full(count, -1),
        draws=np.full((count, draws or 0, size), np.nan),
        quantiles=np.full((count, len(PROBABILITIES) * (draws is not None), size), np.nan),
        ess=np.full(count, np.nan),
        misfit=unchecked(count),
        stepped=np.zeros((count, size), bool),
    )


def information_criteria(fits: PanelFit) -> dict[str, np.ndarray]:
    nobs, count = fits.nobs, fits.estimated
    with np.errstate(all="ignore"):
        penalties = 2, 2 * nobs / (nobs - count - 1), np.log(nobs), 2 * np.log(np.log(nobs))
        return {
            name: count * penalty - 2 * fits.loglik for name, penalty in zip(CRITERIA, penalties, strict=True)
        }


def forecast_draws(draws: int) -> int:
    """How many of a posterior's draws its forecasts average over. They come first, and are evenly spread."""
    return min(draws, max(250, draws // 8))
