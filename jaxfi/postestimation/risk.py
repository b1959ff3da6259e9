"""Value at risk and expected shortfall of one fitted series: a quantile of it, and its mean beyond that."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from jaxfi.checks import check_choice, check_count, check_share
from jaxfi.errors import InputError
from jaxfi.postestimation.panel_forecasts import forecast_panel
from jaxfi.postestimation.residuals_and_paths import FittedSeries
from jaxfi.runtime.keys import Seed, as_seed

_LAGUERRE_NODES = 32
_FEWEST_IN_THE_TAIL = 100
_VALUES_AT_ONCE, _MOST_VALUES = 2**21, 10**8


class Tail(NamedTuple):
    """What is asked for."""

    probability: float
    is_upper: bool
    is_shortfall: bool = False


def check_tail(probability: Any, tail: str) -> Tail:
    check_choice("tail", tail, ("lower", "upper"))
    if isinstance(probability, Real) and 0.5 < float(probability) < 1:
        raise InputError(
            f"probability is that of a breach, so for a confidence of {probability:g} pass {1 - float(probability):g}. "
            "For the other side of the distribution pass tail='upper' too."
        )
    return Tail(check_share("probability", probability), tail == "upper")


def risk_in_sample(series: FittedSeries, tail: Tail) -> np.ndarray:
    """Each time's figure, given the times before it; NaN at gaps."""
    _check_existence(series, tail)
    return _of_one_shock(series, tail, series.predictions, series.one_step.deviations)


def _check_existence(series: FittedSeries, tail: Tail) -> None:
    heavy = series.spec.law(series.point.vector[0]).has_heavy_tails
    if tail.is_shortfall and tail.is_upper and series.spec.transform and heavy:
        raise InputError(
            "With a transform and tails this heavy, the upper tail may have no mean. Use value_at_risk."
        )


def _of_one_shock(series: FittedSeries, tail: Tail, means: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """The shortfall is the mean of the quantiles at p e^-s, for an exponential s: a Gauss-Laguerre rule."""
    law, transform = series.spec.law(series.point.vector[0]), series.spec.transform
    nodes, weights = np.polynomial.laguerre.laggauss(_LAGUERRE_NODES) if tail.is_shortfall else ([0.0], [1.0])
    probabilities = tail.probability * np.exp(-np.asarray(nodes))
    z = -law.mirrored().quantile(probabilities) if tail.is_upper else law.quantile(probabilities)
    if transform is None:
        return means + deviations * (z @ weights)
    return transform.inverse(means[:, None] + deviations[:, None] * z) @ weights


def risk_ahead(
    series: FittedSeries,
    tail: Tail,
    future: np.ndarray,
    places: np.ndarray,
    cumulative: bool,
    repetitions: int,
    key: Seed,
) -> np.ndarray:
    """At `places` among the steps that the `future` regressors (k, steps) cover. Sums begin at the first of all."""
    spec, figures = series.spec, np.empty(len(places))
    check_count("repetitions", repetitions, least=1)
    _check_existence(series, tail)
    if cumulative and series.whole:
        raise InputError(
            "This series is not stationary, so its values already sum its changes. Leave cumulative out."
        )
    exact = ((places == 0) | (spec.gaussian and not cumulative)) & (not series.fit.has_posterior)
    if exact.any():
        found = forecast_panel(
            spec, series.options.estimator, series.panel, series.fit, future[None, :, : places[exact][-1] + 1]
        )
        means, variances = (np.asarray(part)[0, places[exact]] for part in found[:2])
        figures[exact] = _of_one_shock(series, tail, means, np.sqrt(variances))
    if not exact.all():
        sign = -1 if tail.is_upper else 1
        paths = sign * _paths(series, tail, future, places[~exact], cumulative, repetitions, key)
        limits = np.quantile(paths, tail.probability, axis=0)
        figures[~exact] = sign * (paths.mean(axis=0, where=paths <= limits) if tail.is_shortfall else limits)
    return figures


def _paths(
    series: FittedSeries,
    tail: Tail,
    future: np.ndarray,
    places: np.ndarray,
    cumulative: bool,
    count: int,
    key: Seed,
) -> np.ndarray:
    """Simulated values (count, places), in the series' own units."""
    if count < (needed := int(np.ceil(_FEWEST_IN_THE_TAIL / tail.probability))):
        raise InputError(
            f"A probability of {tail.probability:g} needs more paths. Pass repetitions={needed} or more."
        )
    if count * len(places) > _MOST_VALUES:
        raise InputError(f"The paths may hold {_MOST_VALUES:,} values in all. Lower steps or repetitions.")
    batches, rng = -(-count * future.shape[-1] // _VALUES_AT_ONCE), np.random.default_rng(as_seed(key))
    parts, transform = [], series.spec.transform
    for _ in range(batches):
        paths = series.paths(rng.integers(2**62), -(-count // batches), future, in_bulk=True)
        paths = transform.inverse(paths) if transform else paths
        parts.append((paths.cumsum(axis=1) if cumulative else paths)[:, places])
    return np.concatenate(parts)[:count]
