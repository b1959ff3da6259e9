"""A cycle that the model lacks: a peak that stands far above the ordinates around it."""

import functools

import numpy as np

from jaxfi.fitting.misfit.residual_spectrum import ResidualSpectrum, centred_differences, power_of
from jaxfi.memory.gph import LOG_ORDINATE_VARIANCE

_FEWEST_CYCLES = 4
"""A peak at a lower frequency cannot be told from memory or a trend."""
_AROUND, _BESIDE = np.r_[-22:-1, 3:24], np.r_[-4:-1, 3:6]
"""The places of the ordinates that give a peak's level, and of those that it must stand clear of."""
_WORTH_A_LOOK, _CLEAR_OF_NEIGHBOURS = 4.0, 3.0
"""The least height of a peak beyond the log of its `_tries`, and the least ratio of it to its nearest neighbours."""
_FUNDAMENTAL_ALPHA, _FAINTEST_FUNDAMENTAL = 0.003, 0.1
"""A subharmonic is the fundamental if it has this p-value, and this share of the peak's height."""
_EFFICIENCY = 0.8
"""The efficiency of the local spectral level beside a mean of independent ordinates. Tapering and capping lower it."""
_TRIES_OF_A_USUAL_PERIOD = 5
_PLAIN_TILT = 3.0
"""The least slope of the log spectrum that is removed, in standard errors. Removing less would only add noise."""
_ECHO = 3.5
"""The autocorrelation, in standard errors, that chance exceeds at both a lag and its double once in 5 million."""
_MOST_HARMONICS = 12
_LEAST_EFFECT = 0.5
"""A peak is reported only if it moves an estimate by this many standard errors, to first order."""
USUAL_PERIODS = (365.25, 365, 365.25 / 7, 52, 365.25 * 24, 12, 24, 7, 168)
"""A series can seldom tell these from the whole numbers near them, so the first that fits is taken."""


def find_cycles(
    spectrum: ResidualSpectrum, correlations: np.ndarray, band: int, alpha: float
) -> tuple[np.ndarray, np.ndarray]:
    """The p-value of each series' cycle, and its period if that is below `alpha`.

    A cycle counts only if it would move an estimate that uses the Fourier frequencies 1..band.
    """
    pvalues, periods = _by_peaks(spectrum, band, alpha)
    echoes = _by_echoes(correlations, spectrum.grid.n, band)
    is_other = (echoes > 0) & ~(np.abs(periods - echoes) < 1)  # A peak gives the same period more exactly.
    return np.where(echoes > 0, 0, pvalues), np.where(is_other, echoes, periods)


def _by_echoes(correlations: np.ndarray, n: int, band: int) -> np.ndarray:
    """The first lag at which the residuals repeat twice over, or 0.

    A spike in each of a few cycles, such as a week of Christmas sales, has so many harmonics that none stands out.
    """
    lags = np.arange(max(3, n // (band + 1)), (n // 2 - 2) // 2)
    least = _ECHO * np.sqrt(np.pi / 2) * np.abs(correlations[:, 1:]).mean(axis=1, keepdims=True)
    found = np.zeros(len(correlations), int)
    rows = np.flatnonzero(correlations[:, lags].max(axis=1, initial=0) > least[:, 0])
    if len(rows):
        own = correlations[rows]
        again = np.maximum.reduce([own[:, 2 * lags + offset] for offset in (-1, 0, 1)])
        # A spike is sharp, which the autocorrelations of neglected memory or of a smooth cycle are not.
        rises = own[:, lags] - np.maximum(own[:, lags - 2], own[:, lags + 2]).clip(min=0)
        repeats = np.minimum(rises, again) > least[rows]
        found[rows] = repeats.any(axis=1) * lags[repeats.argmax(axis=1)]
    return found


def _by_peaks(spectrum: ResidualSpectrum, band: int, alpha: float) -> tuple[np.ndarray, np.ndarray]:
    spectrum = _levelled(spectrum)
    ratios, halfway = spectrum.ratios, power_of(np.diff(spectrum.transform)) * spectrum.weights[:, :-1] / 2
    pvalues, periods = np.ones(len(ratios)), np.full(len(ratios), np.nan)
    # Halfway between two Fourier frequencies a cycle shows in the difference of their transforms.
    heights = ratios.copy()
    np.maximum(ratios[:, :-1], halfway, out=heights[:, :-1])
    margins = heights - np.log(_tries(spectrum.grid.n))
    margins[:, :_FEWEST_CYCLES] = 0
    if len(rows := np.flatnonzero(margins.max(axis=1) > _WORTH_A_LOOK)) == 0:
        return pvalues, periods
    spectrum, heights = spectrum.take(rows), heights[rows]
    peaks = _candidates(margins[rows], band)
    chances, rises = _pvalues(spectrum, heights, peaks)
    chances[_effects(spectrum, band, peaks, rises) < _LEAST_EFFECT] = 1
    pvalues[rows] = chances.min(axis=1)
    found = np.flatnonzero(pvalues[rows] < alpha)
    lowest = found, np.where(chances < alpha, peaks, spectrum.grid.n)[found].argmin(axis=1)
    if len(found):
        periods[rows[found]] = _periods(spectrum.take(found), heights[found], peaks[lowest], rises[lowest])
    return pvalues, periods


def _levelled(spectrum: ResidualSpectrum) -> ResidualSpectrum:
    """A peak drags d and the variance with it. A regression of the logarithms, which it hardly moves, undoes that."""
    band = slice(1, spectrum.band + 1)
    logs = np.log(spectrum.ratios[:, band] + 1e-4)
    gains = spectrum.grid.log_gain - spectrum.grid.log_gain[band].mean()
    slopes = np.vecdot(logs, gains[band]) / (gains[band] @ gains[band])
    levels = logs.mean(axis=1, keepdims=True) + np.euler_gamma
    tilted = slopes**2 * (gains[band] @ gains[band]) > _PLAIN_TILT**2 * LOG_ORDINATE_VARIANCE
    factors = np.repeat(np.exp(-levels), len(gains), axis=1)
    factors[tilted] *= np.exp(-np.outer(slopes[tilted], gains))
    return spectrum._replace(ratios=spectrum.ratios * factors, weights=spectrum.weights * factors)


def _candidates(margins: np.ndarray, band: int) -> np.ndarray:
    """(rows, 3): the highest peak, the highest in the band, and the first that is a fifth as high as the highest."""
    is_high = margins >= np.maximum(margins.max(axis=1, keepdims=True) / 5, _WORTH_A_LOOK)
    is_high[:, :-1] &= margins[:, :-1] >= margins[:, 1:]
    peaks = margins.argmax(axis=1), margins[:, : band + 1].argmax(axis=1), is_high.argmax(axis=1)
    return np.stack(peaks, axis=1).clip(min=_FEWEST_CYCLES)


def _near(ratios: np.ndarray, peaks: np.ndarray, offsets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ordinates (rows, peaks, offsets) at these distances, with inf beyond the ends; and how many there are."""
    places = peaks[..., None] + offsets
    inside = (places > 0) & (places < ratios.shape[1])
    found = ratios[np.arange(len(ratios))[:, None, None], places.clip(0, ratios.shape[1] - 1)]
    return np.where(inside, found, np.inf), inside.sum(axis=-1)


def _levels(ratios: np.ndarray, peaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean around each peak, and its number of terms. Other harmonics count as at most four medians."""
    around, counts = _near(ratios, peaks, _AROUND)
    medians = np.take_along_axis(np.sort(around), counts[..., None] // 2, axis=-1)
    totals = np.minimum(around, 4 * medians).sum(axis=-1, where=np.isfinite(around))
    # That cap takes a sixteenth from the mean of an exponential variable.
    return totals / counts * 16 / 15, counts


@functools.lru_cache(maxsize=16)
def _tries(n: int) -> np.ndarray:
    """Bonferroni's factor for each ordinate. Every octave of periods has the same share, and usual ones more."""
    tries = 2 * np.arange(n // 2 + 1).clip(min=1) * np.log(n / 2 / _FEWEST_CYCLES)
    tries[(n / np.array(USUAL_PERIODS) + 0.25).astype(int)] = _TRIES_OF_A_USUAL_PERIOD
    return tries.astype(np.float32)


def _pvalues(
    spectrum: ResidualSpectrum, heights: np.ndarray, peaks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each peak's p-value, and its height over the local level of the spectrum."""
    ratios = spectrum.ratios
    (levels, counts), heights = _levels(ratios, peaks), np.take_along_axis(heights, peaks, axis=1)
    beside = _near(ratios, peaks, _BESIDE)[0]
    is_clear = heights > _CLEAR_OF_NEIGHBOURS * beside.mean(axis=-1, where=np.isfinite(beside))
    # The tail of the F law, which is that of one exponential variable over the mean of others.
    freedom = _EFFICIENCY * counts
    chances = _tries(spectrum.grid.n)[peaks] * (1 + heights / levels / freedom) ** -freedom
    return np.where(is_clear & (chances < 1), chances, 1), heights / levels


def _effects(spectrum: ResidualSpectrum, band: int, peaks: np.ndarray, rises: np.ndarray) -> np.ndarray:
    """How far each peak moves d or the level of the spectrum, in standard errors."""
    band = min(band, spectrum.grid.n // 2)
    gains = spectrum.grid.log_gain[1 : band + 1]
    leverages = np.maximum(np.abs(spectrum.grid.log_gain[peaks] - gains.mean()) / gains.std(), 1)
    # From outside the band a peak leaks into it, by at most the square of 2 / (π distance).
    power = np.take_along_axis(power_of(spectrum.transform), peaks, axis=1)
    in_band = spectrum.weights[:, 1 : band + 1].sum(axis=1, keepdims=True)
    leaks = power * in_band * (2 / np.pi / (peaks - band / 2)) ** 2
    return np.where(peaks <= band + 1, rises * leverages, leaks) / np.sqrt(band)


def _periods(
    spectrum: ResidualSpectrum, heights: np.ndarray, peaks: np.ndarray, rises: np.ndarray
) -> np.ndarray:
    """The period of each peak's fundamental: a usual period or a whole number, if one is within its error."""
    n, rows = spectrum.grid.n, np.arange(len(peaks))[:, None]
    transform = np.fft.fft(centred_differences(spectrum.levels, spectrum.lags))
    cycles = _cycles_at(transform, peaks)
    orders = np.arange(1, _MOST_HARMONICS + 1)
    lower = (cycles[:, None] / orders).astype(int).clip(1, n // 2)
    is_peak = (_pvalues(spectrum, heights, lower)[0] < _FUNDAMENTAL_ALPHA) & (lower >= _FEWEST_CYCLES)
    tallest = heights[rows, lower[:, :1] + [0, -1]].max(axis=1, keepdims=True)
    is_peak &= heights[rows, lower] > _FAINTEST_FUNDAMENTAL * tallest
    order = np.where(is_peak, orders, 1).max(axis=1)
    # Several subharmonics may share an ordinate, so the fundamental's own frequency says which it is.
    order = np.where(order > 1, np.round(cycles / _cycles_at(transform, lower[rows[:, 0], order - 1])), 1)
    periods = np.maximum(n * order / cycles, 2)
    usual = np.column_stack([np.tile(USUAL_PERIODS, (len(periods), 1)), periods.round()])
    # The tolerance is in ordinates: the estimate's bias, and some four times its least possible error.
    fits = np.abs(n * order[:, None] / usual - cycles[:, None]) < (0.02 + 2 / np.sqrt(rises))[:, None]
    return np.where(fits.any(axis=1), usual[rows[:, 0], fits.argmax(axis=1)], periods)


def _cycles_at(transform: np.ndarray, peaks: np.ndarray) -> np.ndarray:
    """A sinusoid's transform falls as 1 / distance, so three ordinates give its number of cycles."""
    rows = np.arange(len(peaks))[:, None]
    peaks = peaks + np.abs(transform[rows, peaks[:, None] + [0, 1]]).argmax(axis=1)
    below, at, above = transform[rows, peaks[:, None] + [-1, 0, 1]].T
    return peaks + np.real((below - above) / (2 * at - below - above)).clip(-0.5, 0.5)
