"""Parameters that the series of a panel share.

With those held, the series are fitted one by one, and the sum of their log-likelihoods is the profile likelihood
of the shared values. Newton's method maximises it, with derivatives from differences.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

import numpy as np

from jaxfi.errors import InputError, warn
from jaxfi.fitting.options import FitOptions, make_problem
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.fitting.specification import Specification
from jaxfi.fitting.value_checks import check_values

_STEP, _STEP_AT_KINKS = 0.05, 1.0
"""The differences' step in standard errors. A shorter one drowns in each fit's error, and a longer one is biased."""
_SETTLED = 0.01
"""The search stops once a Newton step is smaller than this share of the finite-difference step."""
_MOST_STEPS, _MOST_HALVINGS = 30, 12
_TOLERABLE_BIAS, _FEWEST_CLUSTERS = 0.3, 30
"""A bias of 0.3 standard errors takes a 95% interval to 94%. A variance from fewer scores errs by over 25%."""


def checked_shared(
    shared: Iterable[str] | str | None, spec: Specification, options: FitOptions
) -> tuple[str, ...]:
    if shared is None:
        return ()
    if isinstance(shared, Mapping):
        raise InputError(
            f"shared lists names, as in {list(shared)}. To hold values use fixed=, and to start from them start=."
        )
    given = shared if isinstance(shared, Iterable) and not isinstance(shared, str) else [shared]
    for name in (names := tuple(dict.fromkeys(given))):
        if name not in spec.names(0) + spec.names(1):
            raise InputError(
                f"shared names {name!r}, but the parameters are {', '.join(spec.names(spec.first_diff))}."
            )
        if name in spec.fixed:
            raise InputError(
                f"{name} is both fixed and shared. A fixed value is shared already, so give it once."
            )
    if names and options.estimator.samples_posterior:
        raise InputError(
            "method='bayes' samples each series by itself, and shared values would tie all the posteriors together. "
            "Use method='reml', whose pooled likelihood is nearly normal."
        )
    if names and options.estimator.estimates_d_first and "d" in names:
        raise InputError(
            "method='two-step' has no likelihood in d to add up over the series. Use method='reml'."
        )
    return names


class _Derivatives(NamedTuple):
    """The profile likelihood's derivatives, in units of the differences' steps."""

    scores: np.ndarray
    """(series, shared)."""
    information: np.ndarray
    responses: np.ndarray
    """(shared, series, parameters): how each series' estimates follow the shared values."""
    blocked: np.ndarray
    """The values that press on a limit."""


class _Profile:
    """Fits of the panel at given shared values. Only the series that could be fitted at the first values count."""

    def __init__(
        self,
        spec: Specification,
        options: FitOptions,
        fit: Callable[[Specification], PanelFit],
        start: np.ndarray,
    ) -> None:
        self._spec, self._options, self._fit = spec, options, fit
        self.first = fit(self._holding(start))
        self.counted = self.first.failure == ""

    def at(self, values: np.ndarray) -> PanelFit | None:
        """The fits at these shared values; None if they are outside the limits."""
        try:
            spec = self._holding(values)
        except InputError:
            return None
        fits = self._fit(spec)
        return fits if np.isfinite(fits.loglik[self.counted]).all() else None

    def height(self, fits: PanelFit | None) -> float:
        return -np.inf if fits is None else float(fits.loglik[self.counted].sum())

    def derivatives(self, values: np.ndarray, centre: PanelFit, steps: np.ndarray) -> _Derivatives:
        """The derivatives at `values`. Beside a limit they come from differences about a point one step inside."""
        moves, m = np.diag(steps), len(values)
        scores, information = np.zeros((centre.count, m)), np.zeros((m, m))
        responses, sides = np.zeros((m, *centre.vector.shape)), np.zeros(m)
        for at, move in enumerate(moves):
            points = [self.at(values - move), centre, self.at(values + move)]
            sides[at] = (points[0] is None) - (points[2] is None)
            if sides[at]:
                farther = self.at(values + 2 * sides[at] * move)
                points = [*points[1:], farther] if sides[at] > 0 else [farther, *points[:2]]
            behind, middle, ahead = points
            if behind and middle and ahead:
                bends = 2 * middle.loglik - ahead.loglik - behind.loglik
                scores[:, at] = (ahead.loglik - behind.loglik) / 2 + sides[at] * bends
                information[at, at] = bends[self.counted].sum()
                responses[at] = (ahead.vector - behind.vector) / 2
        scores, signs = scores[self.counted], np.where(sides, sides, 1)
        for i, j in itertools.combinations(range(m), 2):
            corner = self.height(self.at(values + signs[i] * moves[i] + signs[j] * moves[j]))
            alone = sum(signs[at] * scores[:, at].sum() - information[at, at] / 2 for at in (i, j))
            bend = self.height(centre) + alone - corner if np.isfinite(corner) else 0
            information[i, j] = information[j, i] = bend * signs[i] * signs[j]
        return _Derivatives(scores, information, responses, sides * scores.sum(axis=0) < 0)

    def _holding(self, values: np.ndarray) -> Specification:
        held = dict(zip(self._spec.shared, values.tolist(), strict=True))
        spec = dataclasses.replace(self._spec, fixed=self._spec.fixed | held, shared=())
        check_values(spec, spec.fixed_vector, "shared")
        make_problem(spec, self._options)
        return spec


def fit_pooled(
    spec: Specification,
    options: FitOptions,
    shared: tuple[str, ...],
    alone: PanelFit,
    fit: Callable[[Specification], PanelFit],
) -> tuple[Specification, PanelFit]:
    """Pool the fits of each series `alone`. All then take the median of the differences that they chose."""
    if not (usable := alone.failure == "").any():
        return spec, alone
    diff = int(np.median(alone.diff[usable])) if spec.chooses_diff else spec.first_diff
    spec = dataclasses.replace(spec.with_diff(diff) if spec.chooses_diff else spec, shared=shared)
    if absent := [name for name in shared if name not in spec.names(diff)]:
        raise InputError(
            f"shared names {absent[0]!r}, but with {diff} differences the constant is {spec.names(diff)[0]!r}."
        )
    places, alike = [spec.names(diff).index(name) for name in shared], usable & (alone.diff == diff)
    alone = alone.take(alike) if alike.any() else fit(dataclasses.replace(spec, shared=())).take(usable)
    values, share = np.nanmedian(alone.vector[:, places], axis=0), _STEP if spec.is_smooth else _STEP_AT_KINKS
    errors = np.ma.median(np.ma.masked_invalid(alone.se[:, places]), axis=0).filled(0)
    steps = share * np.where(errors > 0, errors, 0.1 * np.maximum(np.abs(values), 0.1)) / np.sqrt(alone.count)
    profile = _Profile(spec, options, fit, values)
    fits, converged = profile.first, False
    for _ in range(_MOST_STEPS):
        found = profile.derivatives(values, fits, steps)
        inverse, is_definite = _inverse(found)
        move = inverse @ found.scores.sum(axis=0)
        if converged := is_definite and bool(np.abs(move).max() < _SETTLED):
            break
        for fraction in 0.5 ** np.arange(_MOST_HALVINGS):
            if profile.height(trial := profile.at(values + fraction * move * steps)) > profile.height(fits):
                assert trial
                values, fits = values + fraction * move * steps, trial
                break
        else:  # Nothing is higher, to the precision of the fits.
            converged = is_definite and bool(np.abs(move).max() < 1)
            break
        steps = steps * np.where(found.blocked, 1, share * np.sqrt(np.diag(inverse))).clip(0.1, 10)
    _add_shared_uncertainty(fits, found, inverse if is_definite else np.nan * inverse, options)
    fits.boundary[:, places] = found.blocked & profile.counted[:, None]
    fits.converged[:] &= converged
    _warn_of_bias(spec, options, places, fits.take(profile.counted))
    return spec, fits


def _inverse(found: _Derivatives) -> tuple[np.ndarray, bool]:
    """The inverse information of the values that may move, made definite; and whether it was so already."""
    moving = np.outer(~found.blocked, ~found.blocked)
    curvatures, axes = np.linalg.eigh(np.where(moving, found.information, np.eye(len(moving))))
    return moving * (axes / np.abs(curvatures).clip(1e-9) @ axes.T), bool(curvatures[0] > 1e-9)


def _add_shared_uncertainty(
    fits: PanelFit, found: _Derivatives, cov: np.ndarray, options: FitOptions
) -> None:
    """Add what the shared values' covariance gives to each series'. A robust one is clustered by series."""
    if options.cov_type == "robust":
        count = len(found.scores)
        cov = cov @ found.scores.T @ found.scores @ cov * count / max(count - 1, 1)
        if count < _FEWEST_CLUSTERS:
            warn(
                f"Robust standard errors of shared values rest on the spread among series, and {count} are too few. "
                "Use cov_type='hessian'."
            )
    fits.cov[:] += np.einsum("arp,ab,brq->rpq", found.responses, cov, found.responses)


def _warn_of_bias(spec: Specification, options: FitOptions, places: list[int], fits: PanelFit) -> None:
    """Each series' own mean biases its memory by about log n / n, which pooling does not shrink (Neyman and Scott)."""
    own_terms = np.isin(np.flatnonzero(spec.free[: spec.mean_size]), places, invert=True).sum()
    if options.estimator.integrates_mean or max(places) < spec.mean_size or not fits.count:
        return
    if own_terms * np.log(fits.nobs).sum() / np.sqrt(fits.nobs.sum()) > _TOLERABLE_BIAS:
        remedy = "Use method='reml', which allows for them." if spec.gaussian else "Longer series lessen it."
        warn(
            "Estimating each series' own mean biases the shared values, and in a panel of this shape the bias can be "
            f"larger than their standard errors. {remedy}"
        )
