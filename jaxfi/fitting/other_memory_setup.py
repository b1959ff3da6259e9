"""What a sample and its settings need for seasons, cycles and noise."""

from typing import Any

import numpy as np

from jaxfi.estimation.problem import Problem, Settings
from jaxfi.estimation.sample import Sample
from jaxfi.fitting.differences_and_gaps import difference_coefficients
from jaxfi.fitting.specification import Specification
from jaxfi.likelihood.whittle import ON_A_POLE
from jaxfi.numerics.polynomials import pad_to
from jaxfi.parts.other_memory import noise_shape


def for_other_memory(spec: Specification, problem: Problem, diff: int, sample: Sample) -> Sample:
    if spec.other_memory.noise:  # Room for two differences lets every choice of diff share one program.
        shape = pad_to(noise_shape(difference_coefficients(spec.difference_lags(diff))), spec.lost(2) + 1)
        shapes: Any = np.tile(shape, (len(sample.nobs), 1))
        sample = sample._replace(noise_shape=shapes, coarse=sample.coarse._replace(noise_shape=shapes))
    if not problem.method.spectral:
        return sample
    # Whittle's likelihood has no term for a frequency at which the spectrum is infinite.
    data, spacing = sample.data, 2 * np.pi / int(sample.nobs[0])
    poles = spec.other_memory.frequencies(spec.fixed_vector[spec.slices["period"]])
    kept = ~(np.abs(data.freqs[0, :, None] - poles) < ON_A_POLE * spacing).any(axis=1)
    data = data._replace(
        freqs=np.where(kept, data.freqs, data.freqs - spacing / 2),
        weights=data.weights * kept,
        power=data.power * kept,
        log_length=np.vecdot(data.weights * kept, data.log_gain) / 2,
        parts=None if data.parts is None else data.parts * kept,
    )
    return sample._replace(data=data)


def with_noise_as_ratio(problem: Problem, settings: Settings, scale: np.ndarray) -> Settings:
    """From settings whose sigma2 is in the sample's units already, and whose noise is in the user's."""
    at, sigma2 = problem.structure.slices["noise"].start, problem.structure.scale_index
    fixed, start = np.array(settings.fixed), np.array(settings.start)
    held = fixed[:, at] / scale**2
    for vectors in (fixed, start):
        vectors[:, at] = np.where(vectors[:, at] == 0, 0, vectors[:, at] / scale**2 / vectors[:, sigma2])
    if problem.holds_noise:
        fixed[:, sigma2] = held
    return settings._replace(fixed=fixed, start=start)  # type: ignore[arg-type]
