"""From series of one length to what the compiled programs take."""

import dataclasses
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jaxfi.errors import InputError
from jaxfi.estimation.methods.two_step import first_step
from jaxfi.estimation.problem import Problem, Settings, held_values
from jaxfi.estimation.sample import Sample, Scaling, largest_size, make_sample, standardize_columns
from jaxfi.fitting.chunks import Chunk
from jaxfi.fitting.differences_and_gaps import difference, difference_coefficients, gap_positions, interpolate
from jaxfi.fitting.options import FitOptions, estimated_entries, make_problem
from jaxfi.fitting.panel import Panel
from jaxfi.fitting.screening import screen_values, screen_variation
from jaxfi.fitting.specification import Specification
from jaxfi.likelihood.gaps import Gaps
from jaxfi.likelihood.whittle import taper_inflation
from jaxfi.runtime.lanes import map_chunk


@dataclasses.dataclass(frozen=True)
class Job:
    """One model, fitted one way, to each series of a panel."""

    spec: Specification
    options: FitOptions
    panel: Panel
    settings: Settings
    """A row for each series, in the user's units and with the total d."""

    def with_settings(self, **changes: Any) -> "Job":
        return dataclasses.replace(self, settings=self.settings._replace(**changes))

    @cached_property
    def problem(self) -> Problem:
        return make_problem(self.spec, self.options)

    @cached_property
    def kept(self) -> np.ndarray:
        return estimated_entries(self.spec)


class Prepared(NamedTuple):
    """A row for each series that passed the checks."""

    rows: np.ndarray
    sample: Sample
    scaling: Scaling
    settings: Settings
    inflation: np.ndarray
    d_variance: np.ndarray | None


def prepare(job: Job, rows: np.ndarray, diff: int, chunk: Chunk, failures: np.ndarray) -> Prepared | None:
    """Prepare series of one length. The reason for leaving one out is written to `failures[row]`."""
    spec, problem, lags = job.spec, job.problem, job.spec.difference_lags(diff)

    def passing(reasons: np.ndarray, *arrays: np.ndarray) -> tuple[np.ndarray, ...]:
        failures[rows] = reasons
        good = reasons == ""
        return (rows, *arrays) if good.all() else tuple(array[good] for array in (rows, *arrays))

    y, exog = job.panel.take(rows)
    rows, y, exog = passing(screen_values(y, exog, job.panel.first[rows], spec), y, exog)
    missing = np.isnan(y) if chunk.slots else np.broadcast_to(False, y.shape)
    if chunk.slots:
        interpolate(y, missing)
        interpolate(exog, missing)
    x, regressors, names, constant = _free_regression(spec, difference(y, lags), difference(exog, lags))
    reasons = screen_variation(x, regressors, largest_size(y), names, constant, bool(lags))
    rows, x, regressors, missing = passing(reasons, x, regressors, missing)
    if len(rows) == 0:
        return None

    observed, spectral = ~missing if chunk.slots and not lags else None, problem.method.spectral
    columns, scaling = standardize_columns(x, regressors, constant, observed)
    sample = make_sample(
        problem.structure, columns, chunk.size, spectral, problem.sample_mean, job.options.taper
    )
    if chunk.slots:
        # Room for two differences lets every choice of diff share one program.
        differences = np.pad(difference_coefficients(lags), (0, 2 - diff))
        gaps: tuple[Any, ...] = (
            gap_positions(missing, chunk.slots),
            np.tile(differences, (len(rows), 1)),
            np.full(len(rows), sum(lags), np.int32),
        )
        sample = sample._replace(gaps=Gaps(*gaps))
    settings, d_variance = _in_sample_units(job, rows, diff, np.asarray(scaling.scale)), None
    if problem.method.estimates_d_first:
        try:
            static = job.options.d_estimator, job.options.m
            d, d_variance = map_chunk(first_step, static, (columns[:, -1],), chunk.lanes, chunk.target)
        except InputError as error:
            failures[rows] = str(error)
            return None
        np.asarray(settings.fixed)[:, problem.structure.d_index] = d
        failures[rows[np.isnan(d)]] = "The first step found no estimate of d. Try another d_estimator or m."
    inflation = np.full((len(rows), 1, 1), taper_inflation(x.shape[-1], job.options.taper))
    return Prepared(rows, sample, scaling, settings, inflation, d_variance)


def _free_regression(
    spec: Specification, x: np.ndarray, exog: np.ndarray
) -> tuple[np.ndarray, np.ndarray, list[str], bool]:
    """x less its fixed terms; the free regressors but for the constant, and their names; whether it has one."""
    count, n = x.shape
    fixed, names = spec.fixed_vector[: spec.d_index], list(spec.mean.exog_names)
    constant = spec.mean.trend_terms > 0 and bool(np.isnan(fixed[0]))
    if spec.mean.trend_terms:
        x, fixed = x if constant else x - fixed[0], fixed[1:]
    if spec.mean.trend == "ct":
        exog = np.concatenate([np.broadcast_to(np.arange(1.0, n + 1), (count, 1, n)), exog], axis=1)
        names.insert(0, "trend")
    free = np.isnan(fixed)
    if not free.all():
        x, exog = x - fixed[~free] @ exog[:, ~free], exog[:, free]
    return x, exog, [name for name, is_free in zip(names, free, strict=True) if is_free], constant


def _in_sample_units(job: Job, rows: np.ndarray, diff: int, scale: np.ndarray) -> Settings:
    structure = job.problem.structure

    def convert(vectors: Any) -> Any:
        vectors = vectors[rows][:, job.kept]
        vectors[:, structure.d_index] -= diff
        vectors[:, structure.scale_index] /= scale**2
        return vectors

    fixed, start = convert(job.settings.fixed), convert(job.settings.start)
    fixed[:, : structure.d_index] = held_values(job.problem)[: structure.d_index]
    # Least squares, which is zero in these units, is as good a start for the regression as any.
    start[:, : structure.d_index] *= 0
    return Settings(fixed, start, job.settings.searching[rows], job.settings.twin_margin[rows])
