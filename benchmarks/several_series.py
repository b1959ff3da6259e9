"""python -m benchmarks.several_series [speed | varfima | fcvar]: the speed of the joint models, and their accuracy."""

import contextlib
import os
import sys
import warnings
from pathlib import Path

import jax
import numpy as np
import pandas as pd
from scipy import linalg, stats

import jaxfi
from benchmarks import report
from benchmarks.measure import Row, r_seconds, seconds, seconds_in_turn
from jaxfi.multivariate.fcvar_fit import nested_modes
from jaxfi.multivariate.rank_distribution import rank_draws

DATA = Path(os.environ.get("JAXFI_DATA", "../shared/data"))
THREE = jaxfi.VectorParams(
    [0.1, 0.3, 0.4],
    ar=[[0.5, 0.2, 0], [-0.3, 0.4, 0.1], [0.1, 0, 0.3]],
    cov=[[1, 0.6, 0.3], [0.6, 2, -0.4], [0.3, -0.4, 1]],
)
CORRELATED = [[1, 0.5], [0.5, 1]]
LENGTH = 500


def simulated(params, n, shape=()):
    with jax.enable_x64(True):
        return np.asarray(jaxfi.simulate_vector(jax.random.key(0), params, n, shape))


def dense_evaluation(x):
    """Only the factorisation and the solve are timed. The matrix is built beforehand."""
    n = x.shape[1]
    with jax.enable_x64(True):
        blocks = np.asarray(jaxfi.cross_covariances(THREE, n))
    both = np.concatenate([blocks[:0:-1].mT, blocks])[np.subtract.outer(np.arange(n), np.arange(n)) + n - 1]
    matrix = both.swapaxes(1, 2).reshape(x.size, -1)
    return lambda: linalg.cho_solve(linalg.cho_factor(matrix), x.T.ravel())


def speed():
    short, long = (simulated(THREE, n) for n in (1000, 10_000))
    ours, dense = seconds_in_turn(lambda: jaxfi.VARFIMA(short, 1).fit(), dense_evaluation(short), repeat=5)
    yield Row("VARFIMA(1,d,0), 3 series of 1,000", ours, "one dense Cholesky likelihood", dense)
    yield Row("The same, of 10,000", seconds(lambda: jaxfi.VARFIMA(long, 1).fit(), 1), "of 1,000", ours)
    if (path := DATA / "more" / "voting_jnp2014.csv").exists():
        votes = pd.read_csv(path)[["lib", "ir_can", "un_can"]]
        options = "x <- t(Y); o <- FCVARoptions(gridSearch=0, constrained=0, print2screen=0, plotRoots=0)"
        for work, own, call in (
            ("one fit with standard errors", jaxfi.FCVAR(votes, 2, 1).fit, "FCVARestn(x, 2, 1, o)"),
            ("the rank tests", jaxfi.FCVAR(votes, 2).rank_test, "FCVARrankTests(x, 2, o)"),
            ("the choice of lags", jaxfi.FCVAR(votes).select_lags, "FCVARlagSelect(x, 3, 3, 12, o)"),
        ):
            theirs = r_seconds("FCVAR", votes.to_numpy().T, f"suppressMessages({call})", options)
            yield Row(f"FCVAR, 3 series of 316: {work}", seconds(own), "R `FCVAR`", theirs, faster=True)


def varfima_coverage(count=500):
    for d, ar in (
        ([0.1, 0.35], None),
        ([-0.3, 0.2], None),
        ([0.1, 0.35], [[0.0, 0.3], [0.0, -0.3]]),
        ([0.1, 0.35], [[0.5, 0.2], [-0.2, 0.4]]),
    ):
        fits = [
            jaxfi.VARFIMA(x, int(ar is not None), diff=0).fit()
            for x in simulated(jaxfi.VectorParams(d, ar, CORRELATED), LENGTH, (count,))
        ]
        covered = [np.abs(fit.d.to_numpy() - d) < 1.96 * fit.bse[["d.y1", "d.y2"]].to_numpy() for fit in fits]
        own = "none" if ar is None else ", ".join(f"{value:g}" for value in np.diag(ar))
        yield [f"{d[0]}, {d[1]}", own, *(f"{share:.0%}" for share in np.mean(covered, axis=0)), _warned(fits)]


def _warned(fits):
    return f"{np.mean([any('may cover less' in note for note in fit.notes) for fit in fits]):.0%}"


def cointegrated(generator, b, series, lags):
    """One relation, between the first two series. With a lag, each series' own coefficient is 0.3."""
    alpha, beta = np.eye(series)[0] * -0.5, np.eye(series)[0] - np.eye(series)[1]
    steps = np.arange(1, LENGTH)
    own = np.r_[1, np.cumprod((steps - 1 - b) / steps)]
    lag = np.eye(LENGTH)[0] - own
    short = own - 0.3 * lags * np.convolve(own, lag)[:LENGTH]
    x = generator.multivariate_normal(np.zeros(series), (1 + np.eye(series)) / 2, LENGTH)
    for t in steps:
        x[t] += alpha * (lag[t:0:-1] @ x[:t] @ beta) - short[t:0:-1] @ x[:t]
    return 10 + x


def fcvar_accuracy(count=500):
    """Each sample gets one bootstrap replication. Their pooled 5% point stands for each sample's own."""
    for b, series, lags in ((0.4, 2, 0), (0.6, 2, 0), (0.8, 3, 0), (1.0, 3, 1), (0.7, 2, 1)):
        generator, grid = np.random.default_rng(0), np.arange(0.501, 1.31, 0.1)
        # The limit's 5% points are simulated once on a grid of b, and not again for each sample.
        points = [np.quantile(rank_draws(series - 1, at, at, True, 0), 0.95) for at in grid]
        fits, statistics, drawn = [], [], []
        for seed in range(count):
            model = jaxfi.FCVAR(cointegrated(generator, b, series, lags), lags, 1)
            fits.append(model.fit())
            lower, full = nested_modes(design := model._design(lags), (1, series))
            statistics.append(2 * (lower.value - full.value))
            with contextlib.suppress(jaxfi.InputError):  # An explosive estimate is not bootstrapped.
                drawn.extend(model._bootstrap(design, 1, lower, 1, seed))
        d, se = np.transpose([(fit.params["d"], fit.bse["d"]) for fit in fits])
        limits = np.where(d > 0.5, np.interp(d, grid, points), stats.chi2.ppf(0.95, (series - 1) ** 2))
        sizes = (
            f"{np.mean(np.array(statistics) > point):.1%}" for point in (limits, np.quantile(drawn, 0.95))
        )
        yield [b, series, lags, f"{np.mean(np.abs(d - b) < 1.96 * se):.1%}", _warned(fits), *sizes]


def main(parts):
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    columns = {
        "varfima": [
            "d",
            "Own AR coefficients",
            "Covers the first d",
            "The second",
            "Fits that say it may not",
        ],
        "fcvar": [
            "d = b",
            "Series",
            "Lags",
            "Covers d",
            "Fits that say it may not",
            "Asymptotic",
            "Bootstrap",
        ],
    }
    for part in parts:
        if part == "speed":
            page, table = "benchmarks.md", report.table(list(speed()))
        else:
            rows = varfima_coverage() if part == "varfima" else fcvar_accuracy()
            page, table = "accuracy.md", report.markdown(columns[part], list(rows))
        print(table, flush=True)
        report.publish(page, f"several-{part}", table)


if __name__ == "__main__":
    main(sys.argv[1:] or ["speed", "varfima", "fcvar"])
