"""What one fitted series says of its own past and future: residuals, gaps and simulated paths."""

import dataclasses
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.batch import map_chunk
from jaxfi.estimation.layout import Layout
from jaxfi.likelihood.filtering import Filtered
from jaxfi.model.draws import as_key
from jaxfi.model.fitting.chunks import Chunk, plan_chunks
from jaxfi.model.fitting.fits import Fits
from jaxfi.model.fitting.panel import Panel
from jaxfi.model.fitting.transforms import difference
from jaxfi.model.forecasting import padded_steps
from jaxfi.model.history import Past, make_past, stationary_diff
from jaxfi.model.specification import Specification
from jaxfi.prediction.forecast import future_paths
from jaxfi.prediction.history import History, fill_gaps


class OneStep(NamedTuple):
    """From the first time that can be predicted to the last one observed; NaN at gaps."""

    start: int
    errors: np.ndarray
    standardized: np.ndarray
    shock_variances: np.ndarray
    loglik: float


@dataclasses.dataclass(frozen=True)
class FittedSeries:
    """A panel of one, with its estimates."""

    spec: Specification
    method: str
    panel: Panel
    fit: Fits

    def one_step(self) -> OneStep:
        truncated = self.method == "css"
        whole = int(self.fit.diff[0]) if truncated else self._whole
        filtered, loglik = self._run(_filter, (truncated,), *self._past(whole))
        n = int(self.panel.lengths[0]) - self.spec.lost(whole)
        errors, inflation, variances = (
            np.where(filtered.observed, part, np.nan)[:n] for part in filtered[:3]
        )
        start = int(self.panel.first[0]) + self.spec.lost(whole)
        return OneStep(
            start, errors * np.sqrt(inflation), errors / np.sqrt(variances), variances, float(loglik)
        )

    def stationary(self) -> np.ndarray:
        """The differenced series less its mean, with straight lines across gaps."""
        history = self._past(self._whole)[1].history
        return difference(
            np.asarray(history.x)[0, : history.length[0]], self.spec.difference_lags(self._whole)
        )

    def missing_values(self) -> tuple[np.ndarray, np.ndarray]:
        """The conditional mean and variance of each NaN, those at the ends included."""
        y, first = self.panel.values[0], int(self.panel.first[0])
        gaps = np.flatnonzero(np.isnan(y))
        panel = dataclasses.replace(
            self.panel, first=np.array([0]), stop=np.array([len(y)]), missing=np.array([len(gaps)])
        )
        chunk, past = dataclasses.replace(self, panel=panel)._past(self._whole, first_time=1 - first)
        x, variances = self._run(_fill, (), chunk, past)
        return past.mean[0, gaps] + x[gaps], variances[: len(gaps)]

    def paths(self, key: Any, count: int, future_exog: np.ndarray) -> np.ndarray:
        """(count, steps) from `future_exog` (k, steps)."""
        steps, bits = future_exog.shape[-1], np.asarray(jax.random.key_data(as_key(key)))
        static = (count, padded_steps(steps)), self.method == "css"
        chunk, past = self._past(self._whole, future_exog)
        return self._run(_paths, static, chunk, past, bits[None])[:, :steps] + past.future_mean

    @property
    def _whole(self) -> int:
        return int(stationary_diff(self.spec, self.fit)[0])

    def _past(self, whole: int, future_exog: Any = None, first_time: int = 1) -> tuple[Chunk, Past]:
        (chunk,) = plan_chunks(self.panel, np.array([0]), order=0)
        future_exog = np.empty((len(self.spec.exog_names), 0)) if future_exog is None else future_exog
        return chunk, make_past(self.spec, self.panel, self.fit, chunk, whole, future_exog[None], first_time)

    def _run(self, function: Any, static: tuple, chunk: Chunk, past: Past, *extra: np.ndarray) -> Any:
        rows = past.vector, past.history, *extra
        found = map_chunk(function, (self.spec.layout, *static), rows, 1, chunk.target)
        return jax.tree.map(lambda leaf: leaf[0], found)


def _filter(layout: Layout, truncated: bool, vector: Array, history: History) -> tuple[Filtered, Array]:
    volatility = layout.volatility_params(vector)
    filtered = history.filtered(layout.params(vector), volatility, truncated)
    return filtered, filtered.log_densities(volatility.nu).sum()


def _fill(layout: Layout, vector: Array, history: History) -> tuple[Array, Array]:
    params = layout.params(vector)
    filled, cov = fill_gaps(params, history)
    return filled.x, params.sigma2 * cov.diagonal()


def _paths(
    layout: Layout, shape: tuple[int, int], truncated: bool, vector: Array, history: History, bits: Array
) -> Array:
    key = jax.random.wrap_key_data(bits)
    return future_paths(
        key, layout.params(vector), layout.volatility_params(vector), history, shape, truncated
    )
