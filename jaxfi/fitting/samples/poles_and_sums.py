"""What a sample and its settings need for poles and for sums. For NumPy rows, or for one traced series."""

from typing import Any

import numpy as np
from jax import Array

from jaxfi.estimation.problem import Problem
from jaxfi.estimation.sample import Sample
from jaxfi.likelihood.whittle import ON_A_POLE
from jaxfi.numerics.polynomials import pad_to


def without_poles(sample: Sample, poles: np.ndarray, n: int) -> Sample:
    """The sample without the frequencies at which the spectrum is infinite, where Whittle's likelihood has no term."""
    data, spacing = sample.data, 2 * np.pi / n
    freqs = data.freqs.reshape(-1, data.freqs.shape[-1])[0]
    kept = ~(np.abs(freqs[:, None] - poles) < ON_A_POLE * spacing).any(axis=1)
    data = data._replace(
        freqs=np.where(kept, data.freqs, data.freqs - spacing / 2),
        weights=data.weights * kept,
        power=data.power * kept,
        log_length=np.vecdot(data.weights * kept, data.log_gain) / 2,
        parts=None if data.parts is None else data.parts * kept,
    )
    return sample._replace(data=data)


def variances_in_sample_units(problem: Problem, vectors: Array, scale: Array) -> Array:
    """sigma2 for the series over `scale`, and the variances of a sum's later terms as multiples of sigma2."""
    xp, structure = vectors.__array_namespace__(), problem.structure
    if structure.has_volatility:  # See `variance_units`.
        return vectors
    ratios = xp.where(vectors == 0, 0, vectors / vectors[..., structure.scale_index, None])
    vectors = xp.where(structure.relative, ratios, vectors)
    # NaN marks a free value, and must not reach the gradient in the data.
    return xp.where(
        structure.mask("scale") & ~xp.isnan(vectors), xp.nan_to_num(vectors) / scale[..., None] ** 2, vectors
    )


def with_held_values(problem: Problem, sample: Sample, fixed: Array, scale: Array) -> tuple[Sample, Array]:
    """The sample, and `Settings.fixed` in its units, from fixed values in the user's. See `Problem.held_variances`."""
    xp, converted = fixed.__array_namespace__(), variances_in_sample_units(problem, fixed, scale)
    if not problem.held_variances:
        return sample, converted
    first = int(problem.held_variance_mask.argmax())
    is_later = problem.held_variance_mask & (np.arange(problem.structure.size) > first)
    converted = xp.where(is_later, fixed / fixed[..., first, None], converted)
    return sample._replace(held_variance=fixed[..., first] / scale**2), converted


def with_error_variances(
    sample: Sample, variances: np.ndarray, scale: np.ndarray
) -> tuple[Sample, np.ndarray]:
    """NumPy rows of samples with these variances of measurement, and the unit in which each row holds them.

    The optimiser moves the unit's ratio to sigma2. So the unit is about the variance of a step, however small the
    errors are.
    """
    assert sample.gaps is not None
    steps = np.diff(sample.data[:, -1, : sample.nobs[0]])
    mean: Any = np.nanmean(variances, axis=1)
    unit = mean + scale**2 * np.mean(steps**2, axis=1)
    gaps = sample.gaps._replace(
        errors=pad_to(np.nan_to_num(variances / unit[:, None]), sample.data.shape[-1])
    )
    return sample._replace(gaps=gaps, coarse=sample.coarse._replace(mean_error=mean / unit)), unit
