"""Where the search begins for seasons, cycles and noise. In NumPy, for a batch."""

from typing import Any

import numpy as np

from jaxfi.estimation.coordinates import to_coordinates
from jaxfi.estimation.modes.starts import typical_vector
from jaxfi.estimation.problem import Problem
from jaxfi.likelihood.whittle import Ordinates
from jaxfi.parts.other_memory import FREQUENCY_SCALE

_NOISE_RATIOS = (0.1, 5.0, 200.0)
_PEAKS, _CRESTS = 16, 6
_ONE_CREST = 8
"""The Fourier frequencies on each side of a peak that belong to the same cycle."""


def with_other_memory(
    problem: Problem, plain: np.ndarray, coarse: Ordinates, fixed: np.ndarray
) -> np.ndarray:
    """(series, starts, coordinates) of a coarse problem, from the `plain` ones for d and the ARMA part."""
    structure, width = problem.structure, plain.shape[-1]

    def point(d: float, ratio: float = 1.0) -> Any:
        vector: Any = typical_vector(structure, {"d": d, "noise": ratio})
        return to_coordinates(problem, vector)

    usual = np.broadcast_to(point(0.0), (*plain.shape[:-1], structure.size - 1)).copy()
    usual[..., :width] = plain
    # Other poles may leave no room for the d that the periodogram suggests.
    extra = [point(0.0), point(-0.4)] + [
        point(0.4, ratio) for ratio in _NOISE_RATIOS
    ] * structure.other_memory.noise
    starts = np.concatenate([usual, np.broadcast_to(extra, (len(plain), *np.shape(extra)))], axis=1)
    if (
        structure.other_memory.noise and width > 1
    ):  # A persistent AR root is all that shows through much noise.
        noisy = usual.copy()
        noisy[..., structure.slices["noise"]] = point(0.0, _NOISE_RATIOS[1])[structure.slices["noise"]]
        starts = np.concatenate([starts, noisy], axis=1)
    if structure.other_memory.seasons:
        starts[:, plain.shape[1]] = _beside_a_fixed_d(problem, fixed)
    periods = structure.slices["period"]
    if not (unknown := np.isnan(fixed[:, periods]).any(axis=0)).any():
        return starts
    places = np.arange(structure.size)[periods][unknown]
    choices = np.array(
        [
            _frequencies(
                structure.other_memory.frequencies(fixed[row, periods]),
                len(places),
                *(np.asarray(part[row]) for part in coarse[:4]),
            )
            for row in range(len(plain))
        ]
    )
    at_peaks = np.broadcast_to(point(0.0), (*choices.shape[:2], starts.shape[-1])).copy()
    starts[..., places], at_peaks[..., places] = FREQUENCY_SCALE * choices[:, :1], FREQUENCY_SCALE * choices
    return np.concatenate([starts, at_peaks], axis=1)


def _beside_a_fixed_d(problem: Problem, fixed: np.ndarray) -> Any:
    """No memory at zero; or, if d is held, the seasons' that keeps its sum with them well inside the limits."""
    structure = problem.structure
    vectors: Any = np.tile(typical_vector(structure, {"d": 0.0}), (len(fixed), 1))
    d, seasons = np.nan_to_num(fixed[:, structure.d_index, None]), len(structure.other_memory.seasons)
    vectors[:, structure.slices["d_season"]] = (d.clip(-0.75, 0.25) - d) / seasons
    return to_coordinates(problem, vectors)


def _frequencies(
    taken: np.ndarray,
    count: int,
    freqs: np.ndarray,
    log_gain: np.ndarray,
    weights: np.ndarray,
    power: np.ndarray,
) -> np.ndarray:
    """(choices, count): for that many cycles, the best first. Each choice moves one cycle to another peak."""
    used = weights > 0
    freqs, log_gain, log_power = freqs[used], log_gain[used], np.log(power[used] / weights[used] + 1e-300)
    spacing = np.median(np.diff(freqs))
    heights = log_power - np.polyval(
        np.polyfit(log_gain, log_power.clip(np.median(log_power) - 20), 1), log_gain
    )
    apart = np.nanmin(np.abs(freqs[:, None] - np.r_[0, np.pi, taken]), axis=1)
    heights = np.where(apart > spacing / 2, heights, -np.inf)
    # A pole may stand out against the slope of the spectrum, or be its highest point and so make that slope.
    by_height = np.argsort(-np.where(np.isfinite(heights), log_power, -np.inf))
    crests: list[float] = []
    for _ in range(max(_CRESTS, count)):
        free = (
            np.abs(freqs[:, None] - np.array(crests)).min(axis=1, initial=np.inf)
            > min(_ONE_CREST, len(freqs) / 24) * spacing
        )
        crests.append(freqs[np.argmax(np.where(free, heights, -np.inf))])
    peaks = np.r_[
        crests, freqs[np.resize(np.argsort(-heights), _PEAKS)], freqs[np.resize(by_height, _PEAKS // 4)]
    ]
    choices = np.tile(crests[:count], (len(peaks), 1))
    distances = np.abs(choices - peaks[:, None])
    moved = np.where(distances.min(axis=1) <= _ONE_CREST * spacing, distances.argmin(axis=1), count - 1)
    choices[np.arange(len(peaks)), moved] = peaks
    # No two cycles, and no cycle and Fourier frequency, may coincide.
    return np.minimum(np.sort(choices, axis=1), np.pi - spacing) + spacing * np.linspace(0.1, 0.2, count)
