"""Which columns a differenced series is regressed on, and how their coefficients give the mean's parameters."""

from typing import Any, NamedTuple

import numpy as np

from jaxfi.estimation.sample import Scaling, largest_size
from jaxfi.fitting.panels.differences_and_gaps import difference
from jaxfi.fitting.panels.panel import regressors_of
from jaxfi.fitting.specification import Specification
from jaxfi.parts.mean import source_of


class Design(NamedTuple):
    """For series (rows, n) of one length. The mean's parameters are offset + effects @ coefficients."""

    x: np.ndarray
    """The differenced series less its fixed terms."""
    regressors: np.ndarray
    """The free ones but for the constant: (rows, k, n), or (1, k, n) if the series share them."""
    names: list[str]
    constant: bool
    effects: np.ndarray
    offset: np.ndarray

    def take(self, rows: np.ndarray) -> "Design":
        return self._replace(
            x=self.x[rows], regressors=regressors_of(self.regressors, rows), offset=self.offset[rows]
        )

    def without_constant(self) -> "Design":
        return self._replace(constant=False, effects=self.effects[:, 1:])

    def without_idle(self) -> list[tuple[Any, "Design"]]:
        """Groups of rows, each without the regressors that are zero there, or that only repeat the constant."""
        idle, sources = self._is_idle(self.regressors), np.array([source_of(name) for name in self.names])
        for source in {source for source, name in zip(sources, self.names, strict=True) if source != name}:
            # Where the first category never occurs, the next that does takes its place.
            dummies = np.flatnonzero(sources == source)
            rows = np.flatnonzero(self._is_idle(self.regressors[:, dummies].sum(axis=1)))
            idle[rows, dummies[idle[rows][:, dummies].argmin(axis=1)]] = True
        if not idle.any():
            return [(slice(None), self)]
        patterns, numbers = np.unique(idle, axis=0, return_inverse=True)
        groups, numbers = [], np.broadcast_to(numbers.ravel(), len(self.x))
        for number, kept in enumerate(~patterns):
            part = self.take(rows := np.flatnonzero(numbers == number))
            names = [name for name, stays in zip(self.names, kept, strict=True) if stays]
            effects = self.effects[:, np.r_[np.ones(int(self.constant), bool), kept]]
            groups.append(
                (rows, part._replace(regressors=part.regressors[:, kept], names=names, effects=effects))
            )
        return groups

    def _is_idle(self, columns: np.ndarray) -> np.ndarray:
        return (columns == columns[..., :1]).all(axis=-1) & ((columns[..., 0] == 0) | self.constant)

    def spans_constant(self) -> np.ndarray:
        """Whether each series' regressors add up to a constant, as the differences of a time trend do."""
        sizes = np.abs(self.regressors).max(axis=-1, keepdims=True)
        columns = (self.regressors / np.where(sizes > 0, sizes, 1)).mT
        errors = columns @ np.linalg.pinv(columns, 1e-10).sum(axis=-1)[..., None] - 1
        return np.broadcast_to(np.abs(errors).max(axis=(1, 2)) < 1e-6, len(self.x))

    def widened(self, scaling: Scaling, first: int) -> Scaling:
        """For a sample with a place for each parameter, whose coefficients begin at `first`."""
        size, used = self.effects.shape
        transform: Any = np.zeros((len(self.x), size, size))
        transform[..., first : first + used] = self.effects @ scaling.transform
        return scaling._replace(offset=self.offset + scaling.offset @ self.effects.T, transform=transform)


def make_design(spec: Specification, diff: int, y: np.ndarray, exog: np.ndarray) -> Design:
    """From series (rows, n) and their regressors (rows or 1, k, n), with no gaps and not yet differenced."""
    lags, terms, size = spec.difference_lags(diff), spec.mean.trend_terms, spec.mean_size
    x, exog = difference(y, lags), _differenced(exog, lags)
    (count, n), fixed, names = x.shape, spec.fixed_vector[:size].copy(), spec.names(diff)[:size]
    effects, offset, free = np.eye(size), np.zeros((count, size)), np.isnan(fixed)
    if terms and spec.mean.in_levels and diff and len(lags) > 1:
        fixed[0] = 0  # A constant of second differences is a quadratic.
    if spec.slope_is_drift(diff):
        if len(lags) > 1:  # The slope itself wanders, so its average can only describe the sample.
            offset[:, 1] = np.polyfit(np.arange(y.shape[1]), y.T, 1)[0]
        elif free[0] and free[1]:
            effects[1, 0] = 1 / lags[0]
        else:
            fixed[0] = offset[:, 0] = fixed[0] if free[1] else fixed[1] * lags[0]
            offset[:, 1] = fixed[0] / lags[0]
        fixed[1] = 0
    estimated = np.isnan(fixed)
    constant = terms > 0 and bool(estimated[0])
    if terms and not constant:
        x = x - fixed[0]
    if terms == 2:
        exog = np.concatenate([np.broadcast_to(np.arange(1.0, n + 1), (len(exog), 1, n)), exog], axis=1)
    others = slice(min(terms, 1), None)
    varying = estimated[others]
    if not varying.all():
        x, exog = x - fixed[others][~varying] @ exog[:, ~varying], exog[:, varying]
    names = [name for name, is_free in zip(names[others], varying, strict=True) if is_free]
    return Design(x, exog, names, constant, effects[np.ix_(free, estimated)], offset[:, free])


def _differenced(exog: np.ndarray, lags: list[int]) -> np.ndarray:
    """The differenced regressors. One that is left with nothing but rounding error is set to zero."""
    differenced = difference(exog, lags)
    if not (lags and differenced.size):
        return differenced
    rounding = 2 ** (len(lags) + 1) * np.finfo(np.float64).eps * largest_size(exog)
    return differenced * (largest_size(differenced) > rounding)[..., None]
