"""Find the series that cannot be fitted, and say why."""

import numpy as np

from jaxfi.estimation.methods.base import Method
from jaxfi.estimation.sample import largest_size
from jaxfi.fitting.panels.panel import regressors_of
from jaxfi.fitting.samples.regression_design import Design
from jaxfi.fitting.specification import Specification
from jaxfi.likelihood.volatility import NEEDS_EVERY_SHOCK
from jaxfi.likelihood.whittle import NEEDS_NO_GAPS
from jaxfi.limits import LONGEST_DENSE, LONGEST_QUADRATIC, LONGEST_SERIES, MOST_GAPS
from jaxfi.parts.short_memory import POLYNOMIALS
from jaxfi.parts.transform import BoxCox
from jaxfi.parts.variance.regressors import refusal_of_idle, refusal_of_negatives

CONSTANT = "The series is constant{}, so there is nothing to fit."
_SPARE_OBSERVATIONS = 5
_ROUNDING = 4 * np.finfo(np.float64).eps
_COLLINEAR, _EXACT = 1e-6, 1e-12


def screen_shape(spec: Specification, method: Method, diff: int, length: int, missing: int) -> str:
    """What is wrong with any series of this length and number of gaps; empty if nothing."""
    if reason := screen_size(length):
        return reason
    lags = [lag for factor in POLYNOMIALS for lag in spec.short_memory.delays(factor)]
    needed = (
        spec.lost(diff) + max(spec.free.sum(), *lags, spec.variance.p, spec.variance.q) + _SPARE_OBSERVATIONS
    )
    needed = max(
        needed,
        spec.lost(diff) + spec.variance.fewest_observations * bool(spec.free[spec.variance_shape].any()),
    )
    if spec.poles:  # Memory at a period takes two of them to show.
        periods = np.nan_to_num(spec.fixed_vector[spec.slices["period"]], nan=10)
        needed = max(needed, spec.lost(diff) + int(2 * max([0, *spec.poles.seasons, *periods])))
    if length - missing < needed:
        return (
            f"The series is too short: it has {length - missing} observations and this model needs at least "
            f"{needed}. Use more data or lower orders."
        )
    return (refusal_of_gaps(spec, method) if missing else "") or _refusal_of_cost(
        spec, method, length, missing
    )


def _refusal_of_cost(spec: Specification, method: Method, length: int, missing: int) -> str:
    """Why a process that the block filter does not serve cannot take a series of this size; empty if it can."""
    if spec.family.recurrence_lags is not None or method.spectral:
        return ""
    served = "Fractional, Tempered, WhiteNoise and their sums have no such limit."
    if spec.has_errors and length > LONGEST_DENSE:
        return (
            f"The series has {length:,} values; with errors= this process takes O(n³), and the limit is "
            f"{LONGEST_DENSE:,}. Leave errors out. {served}"
        )
    if length > LONGEST_QUADRATIC:
        return (
            f"The series has {length:,} values; the likelihood of this process takes O(n²), and the limit is "
            f"{LONGEST_QUADRATIC:,}. Use method='whittle'. {served}"
        )
    if missing > MOST_GAPS:
        return (
            f"The series has {missing:,} missing values; the limit for this process is {MOST_GAPS:,}. Aggregate it or "
            f"use a part. {served}"
        )
    return ""


def most_gaps(spec: Specification) -> int:
    return MOST_GAPS if spec.family.recurrence_lags is None else LONGEST_SERIES


def refusal_of_gaps(spec: Specification, method: Method) -> str:
    if not spec.gaussian:
        return (
            "The series has missing values, which volatility models and heavy tails do not allow, since "
            f"{NEEDS_EVERY_SHOCK}. Drop or fill them."
        )
    reason = NEEDS_NO_GAPS if method.spectral else "its filter needs a value at every time"
    refusal = f"The series has missing values, which method={method.name!r} does not allow, since {reason}."
    return "" if method.allows_gaps else f"{refusal} Use method='exact'."


def screen_size(length: int) -> str:
    """Why no model can take a series of this length; empty if one can."""
    if length == 0:
        return "The series is empty: all its values are missing."
    if length > LONGEST_SERIES:
        return f"The series has {length:,} values; the limit is {LONGEST_SERIES:,}. Aggregate it."
    return ""


def screen_shapes(
    spec: Specification, method: Method, diff: int, lengths: np.ndarray, missing: np.ndarray
) -> np.ndarray:
    """`screen_shape` for many series, each distinct shape judged once."""
    span = int(missing.max(initial=0)) + 1
    shapes, inverse = np.unique(lengths * span + missing, return_inverse=True)
    reasons = [screen_shape(spec, method, diff, *divmod(shape, span)) for shape in shapes.tolist()]
    return np.array(reasons, object)[inverse]


def screen_values(
    y: np.ndarray, exog: np.ndarray, first: np.ndarray, names: tuple[str, ...], transform: BoxCox | None
) -> np.ndarray:
    """A reason for each series (rows, n) with an infinite value or a hole in its regressors (rows or 1, k, n)."""
    reasons = np.full(len(y), "", object)
    holes = ~np.isfinite(exog)
    if holes.any():
        holes = holes & ~np.isnan(y)[:, None]
    for row in np.flatnonzero(holes.any(axis=(1, 2))):
        column, time = np.argwhere(holes[row])[0]
        reasons[row] = (
            f"The regressor {names[column]!r} is missing or infinite at position {first[row] + time}. "
            "Fill it, or set the series to NaN there too."
        )
    infinite = np.isinf(y)
    for row in np.flatnonzero(infinite.any(axis=1)):
        reasons[row] = (
            f"The series has an infinite value at position {first[row] + np.argmax(infinite[row])}. "
            "Correct it, or replace it by NaN to treat it as missing."
        )
        if transform and np.isneginf(y[row]).any():
            reasons[row] = transform.refusal(first[row] + np.argmax(np.isneginf(y[row])))
    return reasons


def screen_variance_regressors(spec: Specification, regressors: np.ndarray) -> np.ndarray:
    """A reason for each series whose variance regressors (rows, k, n) cannot be used."""
    names, free = spec.variance_names, spec.free[spec.slices["variance_exog"]]
    estimated = tuple(name for name, is_free in zip(names, free, strict=True) if is_free)
    reasons = [
        refusal_of_negatives(spec.variance, names, own) or refusal_of_idle(estimated, own[free])
        for own in regressors
    ]
    return np.array(reasons, object)


@np.errstate(all="ignore")
def screen_variation(design: Design, levels: np.ndarray, differenced: bool) -> np.ndarray:
    """A reason for each differenced series that has nothing random left, or whose regressors are collinear.

    `levels` is each series' largest size before differencing, which sets its rounding error.
    """
    x, regressors, names, constant = design[:4]
    reasons, after = np.full(len(x), "", object), " after differencing" * differenced
    spread = np.ptp(x, axis=-1)
    if names:
        columns, centred = _variation(regressors, constant), x - constant * x.mean(axis=-1, keepdims=True)
        basis, triangles = np.linalg.qr(columns.mT)
        explained = np.sum((centred[:, None] @ basis) ** 2, axis=(1, 2))
        # Sums of squares lose half the digits, but spare nearly every series a closer look.
        rows = np.flatnonzero(np.vecdot(centred, centred) - explained <= 1e-9 * np.vecdot(x, x))
        series, basis = _variation(x[rows], constant), regressors_of(basis, rows)
        left = series - (series[:, None] @ basis @ basis.mT)[:, 0]
        reasons[rows[np.vecdot(left, left) <= _EXACT**2 * np.vecdot(series, series)]] = (
            f"The series is an exact combination of {', '.join(names)}{after}, so nothing is left to fit."
        )
        unexplained = np.abs(np.diagonal(triangles, axis1=1, axis2=2))
        dependent = unexplained <= _COLLINEAR * np.linalg.norm(columns, axis=-1)
        for row in np.flatnonzero(dependent.any(axis=1)):
            reasons[row if len(columns) > 1 else slice(None)] = _collinearity(
                triangles[row], int(np.argmax(dependent[row])), names, constant, after
            )
    reasons[spread <= _ROUNDING * levels] = CONSTANT.format(after)
    reasons[(spread > 0) & ((spread < 1e-70) | (spread > 1e70))] = (
        "The series is too large or too small for the variance of its variance to be computed. Rescale it."
    )
    return reasons


def _variation(columns: np.ndarray, constant: bool) -> np.ndarray:
    """Each column less any constant, with a largest size of 1. One that varies only by rounding becomes zero."""
    centred = columns - columns.mean(axis=-1, keepdims=True) if constant else columns
    peaks = largest_size(centred)
    return centred / np.where(peaks > 1e3 * _ROUNDING * largest_size(columns), peaks, np.inf)[..., None]


def _collinearity(triangle: np.ndarray, column: int, names: list[str], constant: bool, after: str) -> str:
    weights = np.linalg.solve(triangle[:column, :column], triangle[:column, column])
    partners = [repr(name) for name, weight in zip(names, weights, strict=False) if abs(weight) > 1e-4]
    if not partners:
        state = "constant, and so collinear with the model's constant" if constant else "zero"
        return f"The regressor {names[column]!r} is {state}{after}. Drop it."
    return (
        f"The regressor {names[column]!r} is collinear with {', '.join(partners)}{after}. Drop one of them."
    )
