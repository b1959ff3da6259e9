"""A likely shift in level. This only says where `find_breaks` is worth its time."""

import numpy as np

from jaxfi.fitting.misfit.residual_spectrum import ResidualSpectrum, cosine_sums, power_of, tapered_transform

_MOST_STEPS, _MOST_JUMPS, _SHORTEST_REGIME = 4, 2, 5
_CHANGES_OF_D = np.linspace(-0.9, 0.1, 21, dtype=np.float32)
_WORTH_A_LOOK, _PLAIN_JUMP, _COST_OF_A_STEP = (-3.0, 1.0), 9.0, 5.0
"""Each is added to 2 log n, about the largest of n squared normals. They trade false notes against missed shifts.
The first pair is for levels and for differences, whose scores are less correlated and so reach higher by chance."""


def find_shifts(spectrum: ResidualSpectrum, trusts_jumps: bool) -> np.ndarray:
    """Whether a step stands out under the model, or a few steps with a lower d fit much better.

    Under heavy tails one jump proves nothing, so `trusts_jumps` is then False.
    """
    if spectrum.lags not in ([], [1]):
        return np.zeros(len(spectrum.levels), bool)
    scores, by_chance = _squared_scores(spectrum), 2 * np.log(spectrum.grid.n)
    excess = scores.max(axis=1) - by_chance
    found = (excess > _PLAIN_JUMP) & trusts_jumps
    if found.any():  # Many jumps are heavy tails or a changing variance.
        peaks = scores[found] > by_chance
        found[found] = np.sum(peaks[:, 1:] & ~peaks[:, :-1], axis=1) <= _MOST_JUMPS
    if len(rows := np.flatnonzero((excess > _WORTH_A_LOOK[len(spectrum.lags)]) & ~found)):
        found[rows] = _steps_fit_better(spectrum.take(rows))
    return found


def _squared_scores(spectrum: ResidualSpectrum) -> np.ndarray:
    """The squared score statistic for a level shift at each time, with the fitted model held fixed."""
    grid, weights = spectrum.grid, spectrum.weights[:, : spectrum.band + 1]
    transform = spectrum.transform[:, : spectrum.band + 1] * weights
    if spectrum.lags:  # In the differences a step is an impulse.
        scores = np.fft.irfft(transform, grid.n)
        variances = 2 * weights.sum(axis=1, keepdims=True) / grid.n**2
    else:  # Dividing by 1 - exp(-iλ) gives cumulative sums but for a constant, far sooner than `cumsum` does.
        transform *= (-1 / np.expm1(-1j * grid.freqs[: spectrum.band + 1])).astype(np.complex64)
        scores = np.fft.irfft(transform, grid.n)
        scores -= scores[:, -1:].copy()
        overlaps = cosine_sums(weights * (2 / grid.n * np.exp(-grid.log_gain[: spectrum.band + 1])), grid.n)
        variances = overlaps[:, :1] - overlaps
    scores *= scores
    scores /= variances
    return scores[:, _SHORTEST_REGIME:-_SHORTEST_REGIME]


def _steps_fit_better(spectrum: ResidualSpectrum) -> np.ndarray:
    """Steps are added by least squares, one at a time, and judged by Whittle's likelihood with d estimated again."""
    grid, band = spectrum.grid, slice(1, spectrum.band + 1)
    tilts = np.exp(np.outer(grid.log_gain[band] - grid.log_gain[band].mean(), _CHANGES_OF_D))
    # One matrix product for each row is too small to wake BLAS's threads.
    before = ((power_of(spectrum.transform) * spectrum.weights)[:, None, band] @ tilts).min(axis=(1, 2))
    left = (spectrum.levels - spectrum.levels.mean(axis=1, keepdims=True)).astype(np.float32)
    (count, n), found = left.shape, np.zeros(len(left), bool)
    times, rows = np.arange(1, n + 1, dtype=np.float32), np.arange(count)[:, None]
    # How many values of its regime lie up to each time, and after it.
    earlier, later = np.tile(times, (count, 1)), np.tile(n - times, (count, 1))
    for steps in range(1, _MOST_STEPS + 1):
        sums, is_allowed = np.cumsum(left, axis=1), np.minimum(earlier, later) >= _SHORTEST_REGIME
        gains = sums**2 * (earlier + later) / np.maximum(earlier * later, 1) * is_allowed
        at = gains.argmax(axis=1, keepdims=True)
        total, back, ahead, distances = sums[rows, at], earlier[rows, at], later[rows, at], times - times[at]
        first, second = (distances <= 0) & (distances > -back), (distances > 0) & (distances <= ahead)
        left += second * (total / np.maximum(ahead, 1)) - first * (total / back)
        earlier, later = earlier - second * back, later - first * ahead
        ratios = power_of(tapered_transform(left, spectrum.lags, grid)) * spectrum.weights
        after = (ratios[:, None, band] @ tilts).min(axis=(1, 2))
        found |= 2 * spectrum.band * np.log(before / after) > steps * (2 * np.log(n) + _COST_OF_A_STEP)
    return found
