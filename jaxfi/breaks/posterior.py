"""From one series and its model to the posterior of its breaks, in the user's units."""

import dataclasses
from typing import NamedTuple

import numpy as np

from jaxfi.breaks.kernels import break_columns, unit_of
from jaxfi.breaks.likelihood import BreakLikelihood, Draws
from jaxfi.breaks.places import Places
from jaxfi.breaks.sampler import Start, sample_counts
from jaxfi.breaks.search import climbed, starting_sets
from jaxfi.errors import InputError
from jaxfi.estimation.coordinates import to_coordinates
from jaxfi.estimation.inference import unit_change
from jaxfi.estimation.prior_scale import PriorScale
from jaxfi.fitting.engine import fit_panel, make_job
from jaxfi.fitting.panels.chunks import plan_chunks
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.posteriors import reported
from jaxfi.fitting.samples.preparation import Job, Prepared, prepare
from jaxfi.postestimation.residuals_and_paths import FittedSeries
from jaxfi.runtime.activity import activity
from jaxfi.sampling.importance import Weighted
from jaxfi.sampling.mixture import systematic


class BreakPosterior(NamedTuple):
    """Times count from the first observed value. The reported breaks are in order of time."""

    probabilities: np.ndarray
    """The posterior probability of each number of breaks."""
    by_time: np.ndarray
    """The probability that a break begins at each time."""
    orders: np.ndarray
    times: np.ndarray
    time_draws: np.ndarray
    """(draws, breaks), among the sets with as many breaks of each kind as are reported."""
    size_draws: np.ndarray
    overall: PanelFit
    """The posterior of the model's parameters, over every number of breaks. Its `vector` ignores the breaks."""
    given_breaks: FittedSeries
    """The restricted maximum with the reported breaks as further regressors."""


def weigh_breaks(job: Job, orders: tuple[int, ...], most: int, shortest: int) -> BreakPosterior:
    """`job` is a posterior of one series with no NaN at its ends, and `most` is the most breaks."""
    problem, rows, rng = job.problem, np.zeros(1, int), np.random.default_rng(job.options.key)
    places = Places(~np.isnan(job.panel.series(rows)[0]), orders, shortest)
    plain = fit_panel(dataclasses.replace(job, options=job.options.at_maximum(), drops_idle=False))
    if plain.failure[0]:
        raise InputError(plain.failure[0])
    (batch,) = prepare(
        job, rows, 0, plan_chunks(job.spec, job.options.estimator, job.panel, rows, 0)[0], plain.failure
    )
    fixed = np.asarray(batch.settings.fixed)
    likelihood = BreakLikelihood(problem, batch.sample, fixed, places, most)
    with activity("weighing the breaks"), np.errstate(divide="ignore", invalid="ignore"):
        sets = starting_sets(likelihood)
        given_sets = _fitted_with(job, places, sets, most).fit
        starts = _starts(job, batch, plain, [np.empty(0, int)]) + _starts(job, batch, given_sets, sets)
        scale = PriorScale(problem, fixed[0])
        probabilities, found = sample_counts(likelihood, scale, starts, job.options.wanted_ess, rng)
        chosen, alike = _reported(likelihood, found[_reported_count(probabilities)], job.options.draws, rng)
    sizes = _with_closed_forms(likelihood, alike, rng)[1]
    sizes *= unit_of(places.orders[chosen], np.asarray(batch.sample.nobs)) * np.asarray(batch.scaling.scale)
    by_time = np.zeros(job.panel.lengths[0])
    for share, one in zip(probabilities, found, strict=True):
        np.add.at(by_time, places.times[one.extras.sets], share * one.weights[:, None])
    order = np.argsort(places.times[chosen], kind="stable")
    return BreakPosterior(
        probabilities,
        by_time.clip(max=1),
        places.orders[chosen[order]],
        places.times[chosen[order]],
        places.times[alike.sets[:, order]],
        sizes[:, order],
        _overall(job, batch, plain, likelihood, probabilities, found, rng),
        _fitted_with(job, places, [chosen[order]], most),
    )


def _fitted_with(job: Job, places: Places, sets: list[np.ndarray], slots: int) -> FittedSeries:
    """A fit for each set. Empty slots are regressors of zeros, so that all the sets share their programs."""
    y, exog = job.panel.take(np.zeros(len(sets), int))
    padded = np.array([np.r_[chosen, np.full(slots - len(chosen), -1)] for chosen in sets])
    columns = break_columns(places.orders[padded], places.times[padded], y.shape[1])
    names = *job.spec.mean.exog_names, *(f"break {slot + 1}" for slot in range(slots))
    spec = dataclasses.replace(job.spec, mean=dataclasses.replace(job.spec.mean, exog_names=names))
    options, panel = job.options.at_maximum(), make_panel(y, np.concatenate([exog, columns], axis=1))
    panel = dataclasses.replace(panel, errors=job.panel.errors_of(np.zeros(len(sets), int)))
    fits = fit_panel(make_job(spec, options, panel))
    if any("exact combination" in reason for reason in fits.failure):
        raise InputError(
            "The series is exactly a few steps or lines, with no noise whose memory could be measured."
        )
    return FittedSeries(spec, options, panel, fits)


def _starts(job: Job, batch: Prepared, fits: PanelFit, sets: list[np.ndarray]) -> list[Start]:
    """A set whose fit failed, as when a regressor is the same step, starts from the middle of each range."""
    structure, starts = job.problem.structure, []
    for chosen, vectors, logliks in zip(sets, fits.mode_vectors, fits.mode_logliks, strict=True):
        order = np.argsort(-logliks.round(3), kind="stable")[: np.isfinite(logliks).sum()]
        vectors = vectors[order, -structure.size :]  # The regression, which comes first, has no coordinate.
        if structure.has_errors:  # The sample holds the error bars in a unit of its own.
            vectors[:, structure.slices["errors"]] = (
                np.asarray(batch.sample.held_variance) * batch.scaling.scale**2
            )
        vectors = np.where(structure.relative, vectors / vectors[:, -1:], vectors)
        # Rounded, so that the optimiser's last digits, which depend on how it was compiled, change no draw.
        modes = np.asarray(to_coordinates(job.problem, vectors)).round(3)
        starts.append(Start(chosen, modes if len(modes) else np.zeros((1, modes.shape[1]))))
    return starts


def _reported_count(probabilities: np.ndarray) -> int:
    """The number of breaks to report: the likeliest above 0 if a break is more likely than not, or else 0."""
    return 0 if probabilities[0] >= 0.5 else 1 + int(probabilities[1:].argmax())


def _reported(
    likelihood: BreakLikelihood, found: Weighted, count: int, rng: np.random.Generator
) -> tuple[np.ndarray, Draws]:
    """The likeliest set of the likeliest kinds, and `count` draws of equal weight that have those kinds."""
    draws = found.extras
    slopes = (likelihood.places.orders[draws.sets] == 2).sum(axis=1)
    is_alike = slopes == np.bincount(slopes, found.weights).argmax()
    draws = draws.take(systematic(found.weights * is_alike, count, rng))
    if draws.sets.size == 0:
        return draws.sets[0], draws
    # The climb starts from the draw whose places are the commonest, under the most typical process.
    frequencies = np.bincount(draws.sets.ravel())[draws.sets]
    distances = np.abs(draws.vectors - np.median(draws.vectors, axis=0)) / (draws.vectors.std(axis=0) + 1e-9)
    process = likelihood.processes(draws.vectors[[distances.sum(axis=1).argmin()]])
    start = draws.sets[np.log(frequencies).sum(axis=1).argmax()]
    return climbed(likelihood, process, start, np.median(draws.scales, axis=0), keeps_kinds=True), draws


def _with_closed_forms(
    likelihood: BreakLikelihood, draws: Draws, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The parameters and the sizes in the sample's units, with sigma2 and every coefficient drawn."""
    problem, structure, k = likelihood.problem, likelihood.problem.structure, likelihood.regressors
    sigma2 = draws.squares / rng.chisquare(likelihood.freedom, len(draws.squares))
    sigma2 = likelihood.held_sigma2(draws.vectors) if problem.held_variances else sigma2
    shocks = rng.standard_normal((*draws.coefficients.shape, 1))
    errors = np.linalg.solve(np.linalg.cholesky(draws.precisions).mT, shocks)[..., 0]
    errors *= np.sqrt(sigma2)[:, None]
    # A constant or a slope that the differences annihilate keeps its least-squares value.
    annihilated = problem.method.differences(structure.memory_at_zero(draws.vectors))
    errors[:, :k] *= np.arange(k) >= annihilated[:, None]
    is_variance = structure.relative | structure.mask("scale")
    vectors = np.where(is_variance, draws.vectors * sigma2[:, None], draws.vectors)
    vectors[:, :k], sizes = np.split(draws.coefficients + errors, [k], axis=1)
    return vectors, sizes


def _overall(
    job: Job,
    batch: Prepared,
    plain: PanelFit,
    likelihood: BreakLikelihood,
    probabilities: np.ndarray,
    found: list[Weighted],
    rng: np.random.Generator,
) -> PanelFit:
    counts = np.bincount(systematic(probabilities, job.options.draws, rng), minlength=len(found))
    parts = [
        one.extras.take(systematic(one.weights, count, rng))
        for one, count in zip(found, counts, strict=True)
        if count
    ]
    vectors = rng.permutation(np.vstack([_with_closed_forms(likelihood, part, rng)[0] for part in parts]))
    draws, quantiles, cov = reported(job, *unit_change(job.problem, batch.scaling), vectors.T[None])
    ess = 1 / sum(share**2 / one.ess for share, one in zip(probabilities, found, strict=True) if share > 0)
    return plain._replace(
        draws=draws,
        quantiles=quantiles,
        cov=cov,
        ess=np.array([min(ess, job.options.draws)]),
        boundary=np.zeros_like(plain.boundary),
    )
