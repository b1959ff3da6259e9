"""Data as the objectives want it: standardised, transformed and padded.

This works on NumPy arrays of one length with a leading batch axis, which keeps the length out of the
compiled programs, and equally on one traced JAX series.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.estimation.variance_units import VarianceData
from jaxfi.likelihood.tables.lookup import Tabulated
from jaxfi.numerics import linalg
from jaxfi.numerics.periodogram import Ordinates, ordinates
from jaxfi.numerics.polynomials import pad_to
from jaxfi.parts.short_memory import ShortMemory
from jaxfi.parts.structure import Structure
from jaxfi.process.solvers.gaps import Gaps

_LONGEST_UNBANDED = 1024
"""Beyond this length a sum or a tempered process is searched in bands too. Their spectra have no narrow peaks."""


class Sample(NamedTuple):
    """One series. `data` holds its regressors, then its least-squares residual, all of unit size."""

    data: Any
    """Columns (k + 1, size), or their `Ordinates` for a spectral method."""
    nobs: Array
    """The length before padding, gaps included."""
    coarse: Ordinates
    """The residual's periodogram, averaged in bands, on which the search for modes runs."""
    gaps: Gaps | None = None
    variance: VarianceData | None = None
    difference_acvf: Array | None = None
    """The autocovariances that differencing gave unit white noise, if the model is a sum."""
    held_variance: Array | None = None
    """The value of the first of `Problem.held_variances`."""
    table: Tabulated | None = None
    """The exact Gram matrix at every model, which then takes the place of a solver."""

    @property
    def is_in_blocks(self) -> bool:
        """Whether it was laid out for the block filter, with room for a gap at every time."""
        return self.gaps is not None and self.gaps.positions.shape[-1] == self.data.shape[-1]


class Scaling(NamedTuple):
    """The way back: the coefficients are offset + scale · transform @ (those of the sample)."""

    offset: Array
    transform: Array
    scale: Array
    log_sizes: Array
    """The sum of the logs of what the regressors were divided by."""


def standardize_columns(
    y: Array | np.ndarray, regressors: Array | np.ndarray, constant: bool, observed: Any = None
) -> tuple[Any, Scaling]:
    """Columns (..., k + 1, n) from y (..., n) and its other regressors (..., k, n), constant aside.

    A Gram matrix squares the condition number, so levels and units are taken out first. The regressors broadcast
    against y, so those that a batch shares are standardised once.
    """
    xp, batch, (k, n) = y.__array_namespace__(), y.shape[:-1], regressors.shape[-2:]
    columns, level, scale = _standardized(y[..., None, :], constant, observed)
    design, means, sizes = _standardized(regressors, constant, observed)
    transform = xp.broadcast_to(xp.eye(k, dtype=y.dtype) / sizes[..., None, :], (*batch, k, k))
    offset = xp.zeros((*batch, k), y.dtype)
    if k:
        slopes = linalg.solve(design @ design.mT, design @ columns.mT)
        columns, _, left = _standardized(columns - xp.einsum("...kj,...kn->...jn", slopes, design), False)
        offset, scale = scale * (transform @ slopes)[..., 0], scale * left
        columns = xp.concatenate([xp.broadcast_to(design, (*batch, k, n)), columns], axis=-2)
    if constant:
        offset = xp.concatenate([level - xp.sum(means * offset, axis=-1, keepdims=True), offset], axis=-1)
        transform = xp.concatenate([-means[..., None, :] @ transform, transform], axis=-2)
        first = xp.broadcast_to(xp.eye(k + 1, 1, dtype=y.dtype), (*batch, k + 1, 1))
        transform = xp.concatenate([first, transform], axis=-1)
    log_sizes = xp.broadcast_to(xp.sum(xp.log(sizes), axis=-1), batch)
    return columns, Scaling(offset, transform, scale[..., 0], log_sizes)


@np.errstate(over="ignore", under="ignore", divide="ignore")
def _standardized(columns: Any, constant: bool, observed: Any = None) -> tuple[Any, Any, Any]:
    """Columns of unit size, centred if there is a constant; and the means and sizes that were taken out."""
    xp = columns.__array_namespace__()
    means, peak = xp.zeros(columns.shape[:-1], columns.dtype), 1
    if not columns.size:
        return columns, means, means
    if constant:
        means = xp.mean(columns, axis=-1, **({} if observed is None else {"where": observed[..., None, :]}))
        columns = columns - means[..., None]
    if xp is not np or not (np.abs(np.log10(np.vecdot(columns, columns))) < 200).all():
        peak = largest_size(columns)  # Squares of very large or small values overflow.
        columns = columns / peak[..., None]
    size = xp.sqrt(xp.vecdot(columns, columns) / columns.shape[-1])
    return columns * (1 / size[..., None]), means, peak * size


def largest_size(values: Array | np.ndarray) -> Any:
    """The largest absolute value along the last axis, found without a copy. It has no derivative."""
    if isinstance(values, Array):  # JAX's rule compares with the values, which XLA may round in two ways.
        values = jax.lax.stop_gradient(values)
    return values.__array_namespace__().maximum(values.max(axis=-1), -values.min(axis=-1))


class SampleForm(NamedTuple):
    """How an objective wants its sample."""

    spectral: bool
    sample_mean: bool
    most_differences: int
    """How many whole differences it may take itself."""
    frequency_zero: bool


def make_sample(
    structure: Structure,
    form: SampleForm,
    columns: Array | np.ndarray,
    constant: bool,
    size: int,
    taper: float,
) -> Sample:
    """Pad the columns of `standardize_columns` to `size`, and with columns of zeros up to the model's number."""
    xp, n, batch = columns.__array_namespace__(), columns.shape[-1], columns.shape[:-2]
    residual, ones = columns[..., -1:, :], int(constant and not form.sample_mean)
    idle = structure.mean_size - form.sample_mean - ones - (columns.shape[-2] - 1)
    first = xp.broadcast_to(xp.ones(n, columns.dtype), (*batch, ones, n))
    parts = [first, columns[..., :-1, :], xp.zeros((*batch, idle, n), columns.dtype), residual]
    if form.spectral:
        spectrum = ordinates(xp.concatenate(parts, axis=-2), taper)
        data = padded_ordinates(spectrum, size // 2, batch)
    else:
        spectrum, data = _prewhitened(residual, form.most_differences), _joined(parts, size)
    is_smooth = structure.family.is_plain or (
        structure.family.recurrence_lags is not None and size > _LONGEST_UNBANDED
    )
    bands = min(size // 2, _band_count(structure.short_memory, size) if is_smooth else size)
    coarse = _in_bands(spectrum, bands - form.frequency_zero)
    coarse = _with_frequency_zero(coarse, residual) if form.frequency_zero else coarse
    return Sample(data, xp.full(batch, n, np.int32), padded_ordinates(coarse, bands, batch))


def _joined(parts: list[Any], size: int) -> Any:
    """Groups of columns (..., k, n) as one array, padded to `size`. NumPy's are copied only once."""
    if not isinstance(last := parts[-1], np.ndarray):
        return pad_to(last.__array_namespace__().concatenate(parts, axis=-2), size)
    padded = np.zeros((*last.shape[:-2], sum(part.shape[-2] for part in parts), size), last.dtype)
    np.concatenate(parts, axis=-2, out=padded[..., : last.shape[-1]])
    return padded


def _with_frequency_zero(spectrum: Ordinates, x: Array | np.ndarray) -> Ordinates:
    """The mean of x (..., 1, n) as one more ordinate, at √12 / n.

    n times its variance is about the spectrum there; for an MA root of 1 and a large n, exactly.
    """
    n = x.shape[-1]
    rest: Any = spectrum[:3]
    first = 12**0.5 / n, np.log(12 / n**2), 1
    freqs, log_gain, weights = (np.insert(part, 0, value) for part, value in zip(rest, first, strict=True))
    power = x.__array_namespace__().concatenate([x.sum(axis=-1) ** 2 / n, spectrum.power], axis=-1)
    return Ordinates(freqs, log_gain, weights, power, spectrum.log_length + log_gain[0] / 2)  # type: ignore[arg-type]


def _prewhitened(x: Array | np.ndarray, most: int) -> Ordinates:
    """The periodogram of x (..., 1, n) by way of its differences of least variance, which leak the least."""
    xp, spectrum, least = x.__array_namespace__(), _by_way_of_ar1(x), x.var(axis=-1) if most else None
    for whole in range(1, most + 1):
        differences = xp.diff(x, n=whole)
        variance, centred = differences.var(axis=-1), differences - differences.mean(axis=-1, keepdims=True)
        power = ordinates(pad_to(centred, x.shape[-1])).power * np.exp(-whole * spectrum.log_gain)
        spectrum = spectrum._replace(power=xp.where(variance < least, power, spectrum.power))
        least = xp.minimum(least, variance)
    return spectrum


def _by_way_of_ar1(x: Array | np.ndarray) -> Ordinates:
    """The periodogram of the errors of an AR(1) over that filter's gain, to which the series' ends leak less."""
    xp = x.__array_namespace__()
    rho = (xp.vecdot(x[..., 1:], x[..., :-1]) / xp.vecdot(x, x))[..., None]
    errors = xp.concatenate([xp.sqrt(1 - rho**2) * x[..., :1], x[..., 1:] - rho * x[..., :-1]], axis=-1)
    spectrum, rho = ordinates(errors), rho[..., 0]
    return spectrum._replace(power=spectrum.power / ((1 - rho) ** 2 + rho * np.exp(spectrum.log_gain)))


def _band_count(factors: ShortMemory, size: int) -> int:
    """How many bands the search needs: most if complex roots can make narrow peaks away from frequency zero."""
    longest = max(factors.ar + factors.ma, default=0)
    if factors.seasonal_ar or factors.seasonal_ma or longest > 4:
        return 2048
    return 1024 if longest > 1 else (64 if longest else 32) * (1 if size <= 2048 else 4)


def _in_bands(spectrum: Ordinates, bands: int) -> Ordinates:
    """The last column's periodogram in bands that are one ordinate wide at first and then widen."""
    xp, m = spectrum.power.__array_namespace__(), len(spectrum.freqs)
    index = np.arange(min(bands, m))
    starts = index + ((m - len(index)) * (index / len(index)) ** 3).astype(int)
    if xp is np:
        power: Any = np.add.reduceat(spectrum.power, starts, axis=-1)
    else:
        band = np.repeat(index, np.diff(starts, append=m))
        power = jax.ops.segment_sum(spectrum.power, band, len(index), indices_are_sorted=True)
    weights: Any = np.add.reduceat(spectrum.weights, starts)
    freqs, log_gain = (np.add.reduceat(spectrum.weights * part, starts) / weights for part in spectrum[:2])
    return Ordinates(freqs, log_gain, weights, power, spectrum.log_length)


def padded_ordinates(spectrum: Ordinates, size: int, batch: tuple[int, ...]) -> Ordinates:
    """Padding has no weight, and repeats a frequency at which the spectrum is known to be finite."""
    freqs = np.take(spectrum.freqs, np.arange(size), axis=-1, mode="clip")
    shared: list[Any] = [freqs, pad_to(spectrum.log_gain, size), pad_to(spectrum.weights, size)]
    freqs, log_gain, weights = (np.broadcast_to(part, (*batch, size)) for part in shared)
    log_length = np.broadcast_to(spectrum.log_length, batch)
    parts = None if spectrum.parts is None else pad_to(spectrum.parts, size)
    fields: list[Any] = [freqs, log_gain, weights, pad_to(spectrum.power, size), log_length, parts]
    return Ordinates(*fields, *spectrum[len(fields) :])
