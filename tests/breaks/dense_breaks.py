"""The posterior of breaks by dense algebra, a grid and the enumeration of every set."""

import itertools
import math

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import gammaln, logsumexp

SCALES, WEIGHTS = np.array([1, 3, 10, 100, 1e3, 1e5]), np.array([0.32, 0.32, 0.32, 0.03, 0.007, 0.003])


def noise_covariance(d, n):
    lags = np.arange(1, n)
    return toeplitz(
        np.exp(gammaln(1 - 2 * d) - 2 * gammaln(1 - d)) * np.r_[1, np.cumprod((lags - 1 + d) / (lags - d))]
    )


def precision(d, observed, regressors):
    """Of the observed values with a constant and the regressors projected out; and the two log-determinants."""
    n = len(observed)
    sums = np.tril(np.ones((n, n - 1)), -1)  # From differences to levels, measured from the first value.
    levels = (sums @ noise_covariance(d - 1, n - 1) @ sums.T + 1)[np.ix_(observed, observed)]
    design, inverse = np.column_stack([np.ones(n), *regressors])[observed], np.linalg.inv(levels)
    gram = design.T @ inverse @ design
    logdet = np.linalg.slogdet(levels)[1] + np.linalg.slogdet(gram)[1]
    # Sizes are measured in the geometric mean of the one-step deviations, of the levels or of their differences.
    if d < 0.499:
        own = np.linalg.slogdet(noise_covariance(d, n)[np.ix_(observed, observed)])[1]
    else:
        own = np.linalg.slogdet(levels)[1] + np.log(inverse.sum())
    return (
        inverse - inverse @ design @ np.linalg.solve(gram, design.T @ inverse),
        logdet,
        np.exp(own / observed.sum()),
    )


def column(order, time, n):
    elapsed = np.maximum(np.arange(n) - time + 1.0, 0)
    return np.minimum(elapsed, 1) if order == 1 else elapsed / np.sqrt(n)


def posterior(y, orders, most, shortest, regressors=(), highest=1.5):
    """The probabilities of 0..most breaks, the grid of d with its weights, and each single break's probability."""
    observed, n = ~np.isnan(y), len(y)
    times, x = np.flatnonzero(observed), y[observed]
    places = [(order, rank) for order in orders for rank in range(shortest, len(times) - shortest + 1)]
    columns = np.array([column(order, times[rank], n)[observed] for order, rank in places])
    grid = np.linspace(-1, highest, 61)[:-1] + (highest + 1) / 120
    sets = [
        np.array(
            [
                one
                for one in itertools.combinations(range(len(places)), count)
                if all(places[a][0] != places[b][0] or b - a >= shortest for a, b in itertools.pairwise(one))
            ],
            int,
        )
        for count in range(most + 1)
    ]
    logs = [[] for _ in sets]
    for d in grid:
        inverse, logdet, unit = precision(d, observed, regressors)
        gram, moments, squares = columns @ inverse @ columns.T, columns @ inverse @ x, x @ inverse @ x
        for count, own in enumerate(sets):
            terms = []
            for kinds in map(list, itertools.product(range(len(SCALES)), repeat=count)):
                variances = unit * SCALES[kinds] ** 2
                block = gram[own[:, :, None], own[:, None]] + np.diag(1 / variances)
                left = squares - np.vecdot(
                    moments[own], np.linalg.solve(block, moments[own][..., None])[..., 0]
                )
                total = logdet + np.linalg.slogdet(block)[1] + np.log(variances).sum()
                terms.append(
                    np.log(WEIGHTS[kinds]).sum() - (total + (len(x) - 1 - len(regressors)) * np.log(left)) / 2
                )
            logs[count].append(logsumexp(terms, axis=0) - count * math.log(3) - math.log(len(own)))
    table = np.array([logsumexp(one, axis=1) for one in logs])
    weights = np.exp(table - logsumexp(table))
    singles = np.exp(logsumexp(logs[1], axis=0) - logsumexp(logs[1]))
    return (
        weights.sum(axis=1),
        grid,
        weights.sum(axis=0),
        {(order, times[rank]): share for (order, rank), share in zip(places, singles, strict=True)},
    )
