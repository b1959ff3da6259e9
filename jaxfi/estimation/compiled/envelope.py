"""A larger model that holds a small one, so that small models share their compiled programs.

Coefficients of zero, columns of zeros and padding change nothing. So the orders, the lags, the regressors, a few
gaps and the length become data, at the price of arithmetic that is negligible beside a compilation.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np

from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample, padded_ordinates
from jaxfi.numerics.periodogram import Ordinates
from jaxfi.numerics.polynomials import pad_to
from jaxfi.parts.mean import Mean
from jaxfi.parts.short_memory import POLYNOMIALS, OpenLags
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.gaps import FEW_GAPS, Gaps

SHORTEST = 1024
_ORDERS = ((2, 1), (4, 2))
"""Coefficients in each plain and each seasonal factor."""
_REACHES = (2, 4, 8, 32, 64, 192)
_REGRESSORS = (3, 7, 15)


def rounded_up(count: int, rungs: tuple[int, ...]) -> int:
    return next((rung for rung in rungs if rung >= count), count)


def shared_reach(structure: Structure) -> int | None:
    """The longest lag of the envelope that holds this model; None if it has none, or padding would cost too much."""
    reach = rounded_up(max(structure.short_memory.reach(kind) for kind in ("ar", "ma")), _REACHES)
    # One-step errors, unlike the Gaussian likelihood, have no quick gradient at long lags.
    return reach if (structure.gaussian or reach <= 4) and structure.family.is_plain else None


class Envelope(NamedTuple):
    """The larger problem, and the places of the small one's parameters in it."""

    problem: Problem
    places: np.ndarray
    """Where each parameter lies in its vector."""
    coordinates: np.ndarray
    """The same for the coordinates."""
    lags: dict[str, np.ndarray] | None

    def vectors(self, vectors: np.ndarray) -> np.ndarray:
        """With zeros for what the small model lacks. As `fixed`, that holds them there."""
        return _spread(vectors, self.places, self.problem.structure.size)

    def points(self, points: np.ndarray) -> Any:
        return _spread(points, self.coordinates, self.problem.searched.stop - self.problem.searched.start)

    def matrices(self, matrices: np.ndarray) -> Any:
        return self.points(self.points(matrices).mT).mT

    def lags_of(self, rows: int) -> Any:
        return self.lags and {name: np.tile(lags, (rows, 1)) for name, lags in self.lags.items()}


def _spread(values: np.ndarray, places: np.ndarray, size: int) -> np.ndarray:
    if len(places) == size:
        return values
    wide = np.zeros((*values.shape[:-1], size))
    wide[..., places] = values
    return wide


def enclose(problem: Problem, shared: bool, lone_periodogram: bool = False) -> Envelope:
    """The problem's class if `shared`, or else itself. A `lone_periodogram` has no room for regressors."""
    small, searched = problem.structure, np.arange(problem.structure.size)[problem.searched]
    problem = dataclasses.replace(
        problem,
        cov_type="hessian",
        search="full",
        scheme="joint",
        optimizer=None,
        typical=None,
        sought_periods=(),
    )
    if not shared or (reach := shared_reach(small)) is None:
        return Envelope(problem, np.arange(small.size), searched - problem.searched.start, None)
    counts = [len(small.short_memory.lags(name)) for name in POLYNOMIALS]
    needed = max(counts[:2]), max(counts[2:])
    plain, seasonal = next((rung for rung in _ORDERS if np.less_equal(needed, rung).all()), needed)
    lags, seasons = (tuple(range(1, count + 1)) for count in (plain, seasonal))
    regressors = small.mean_size if lone_periodogram else rounded_up(small.mean_size, _REGRESSORS)
    # A periodogram needs the factors multiplied out only to judge direct ones.
    factors = OpenLags(
        lags, lags, seasons, seasons, longest=0 if regressors == 0 and not problem.direct else reach
    )
    large = dataclasses.replace(
        small, mean=Mean("n", ("",) * regressors), family=small.family.changed(short_memory=factors)
    )
    places = np.concatenate(
        [large.slices[kind].start + np.arange(part.stop - part.start) for kind, part in small.slices.items()]
    )
    problem = dataclasses.replace(problem, structure=large)
    given = {
        name: pad_to(small.short_memory.delay_array(name), len(factors.lags(name))) for name in POLYNOMIALS
    }
    return Envelope(problem, places, places[searched] - problem.searched.start, given)


def with_lags(problem: Problem, lags: Any) -> Problem:
    """An envelope's problem with its lags filled in, as it is traced."""
    if lags is None:
        return problem
    factors: Any = problem.structure.short_memory
    family = problem.structure.family.changed(short_memory=dataclasses.replace(factors, given=lags))
    structure = dataclasses.replace(problem.structure, family=family)
    return dataclasses.replace(problem, structure=structure)


def widened_sample(envelope: Envelope, sample: Sample, idle: int) -> Sample:
    """Rows of samples for the larger problem, which has `idle` more regressors."""
    problem, data, gaps, rows = envelope.problem, sample.data, sample.gaps, len(sample.nobs)
    if envelope.lags is None:
        return sample

    def with_idle(columns: np.ndarray) -> np.ndarray:
        return np.insert(columns, [columns.shape[1] - 1] * idle, 0, axis=1)

    if problem.method.spectral:
        data = widened_ordinates(data._replace(parts=None if data.parts is None else with_idle(data.parts)))
    else:
        data = pad_to(with_idle(data), max(data.shape[-1], SHORTEST))
    if gaps is None and problem.method.allows_gaps and problem.structure.gaussian:
        none: Any = np.full((rows, FEW_GAPS), -1, np.int32), np.zeros((rows, 2)), np.zeros(rows, np.int32)
        gaps = Gaps(*none)
    if (variance := sample.variance) is not None:
        variance = variance._replace(regressors=pad_to(variance.regressors, data.shape[-1]))
    return sample._replace(data=data, gaps=gaps, variance=variance)


def widened_ordinates(data: Any) -> Ordinates:
    return padded_ordinates(data, max(data.freqs.shape[-1], SHORTEST // 2), data.freqs.shape[:-1])
