"""The distribution of the likelihood ratio for the cointegration rank, by simulation.

With q common trends and b above 1/2 it tends to that of the sum of squares that is explained when q white noises are
regressed on their own past, integrated to the order b (Johansen and Nielsen, 2012). Below 1/2 it is χ².
"""

import numpy as np

from jaxfi.runtime.progress import map_on_cores

_BATCHES, _IN_A_BATCH, _LENGTH = 20, 500, 512


def rank_pvalue(statistic: float, trends: int, d: float, b: float, constant: str, seed: int) -> float:
    """`constant` is the model's option of that name."""
    from scipy.special import chdtrc

    if b <= 0.5:
        return float(chdtrc(trends * (trends + (constant == "restricted")), statistic))
    # The level of a nonstationary series cannot be estimated consistently, so it acts as a restricted constant.
    draws = rank_draws(trends, d, b, constant == "restricted" or (constant == "level" and d > 0.5), seed)
    return float((1 + np.sum(draws >= statistic)) / (1 + len(draws)))


def rank_draws(trends: int, d: float, b: float, has_constant: bool, seed: int) -> np.ndarray:
    """Quantiles of the limit. Their error falls as 1 / n, so they are extrapolated from one path on two grids."""

    def of_batch(generator: np.random.Generator) -> list[np.ndarray]:
        noise = generator.standard_normal((_IN_A_BATCH, trends, _LENGTH), np.float32)
        wiggles = generator.standard_normal((_IN_A_BATCH, trends, trends))
        coarse = (noise[..., ::2] + noise[..., 1::2]) / np.float32(np.sqrt(2))
        return [_explained(one, wiggles, d, b, has_constant) for one in (noise, coarse)]

    batches = map_on_cores(of_batch, np.random.default_rng(seed).spawn(_BATCHES))
    fine, coarse = np.sort(np.concatenate(batches, axis=1), axis=1)
    return 2 * fine - coarse


def _explained(noise: np.ndarray, wiggles: np.ndarray, d: float, b: float, has_constant: bool) -> np.ndarray:
    """On a grid the integrated noise lacks the variance of its finest wiggles, which near b = 1/2 is most of it.

    That part acts as further white noise, so its sums of squares and of products are added in closed form.
    """
    from scipy.signal import fftconvolve
    from scipy.special import gamma

    (count, trends, n), lags = noise.shape, np.arange(1, noise.shape[-1] - 1)
    weights = np.r_[0, 1, np.cumprod((lags - 1 + b) / lags)].astype(noise.dtype)
    constant = np.broadcast_to((np.arange(n) + 0.5) ** (b - d), (count, int(has_constant), n))
    rows = np.concatenate([fftconvolve(noise, weights[None, None], axes=-1)[..., :n], constant], axis=1)
    lacking = -n * gamma(1 - 2 * b) / gamma(1 - b) ** 2 if b < 1 else 0.0
    squares, products = rows @ rows.mT, rows @ noise.mT
    squares[:, :trends, :trends] += lacking * np.eye(trends)
    products[:, :trends] += np.sqrt(lacking) * wiggles
    return np.sum(products * np.linalg.solve(squares, products), axis=(1, 2))
