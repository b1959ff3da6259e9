"""Awkward but honest series each get an estimate or a reason, and no false claim of convergence."""

import gc
import os

import jax
import numpy as np
import pytest

import jaxfi
from tests.dense import simulated

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")]

AWKWARD = {
    "short": lambda rng, n: rng.normal(size=rng.integers(5, 25)),
    "near a unit root": lambda rng, n: np.convolve(rng.normal(size=n), 0.999 ** np.arange(n))[:n],
    "over-differenced": lambda rng, n: np.diff(rng.normal(size=n), rng.integers(1, 3)),
    "heavy-tailed": lambda rng, n: rng.standard_cauchy(n),
    "mostly zero": lambda rng, n: rng.poisson(0.04, n).astype(float),
    "one huge outlier": lambda rng, n: rng.normal(size=n) + 1e6 * (np.arange(n) == rng.integers(n)),
    "a level shift": lambda rng, n: rng.normal(size=n) + 10 * (np.arange(n) > rng.integers(n)),
}


@pytest.mark.parametrize(("order", "count"), [(0, 1000), (1, 430)])
@pytest.mark.parametrize("kind", AWKWARD)
@pytest.mark.optimised
def test_awkward_series(kind, order, count):
    rng = np.random.default_rng(len(kind))
    series = [AWKWARD[kind](rng, rng.integers(40, 129)) for _ in range(count)]
    many = jaxfi.fit_many(series + series[: 1000 - count], p=order, q=order, progress=False)
    estimated = many.params["d"].notna()
    assert (estimated | many.status.str.contains("too short|constant")).all()
    assert ((many.status == "ok") == many.converged).all()
    assert many.converged[estimated].mean() > 0.95

    # No small step may improve a fit that claims to have converged, by the independent likelihood.
    for row in np.flatnonzero(many.converged & ~many.flags["boundary"])[:10]:
        result = many[row]
        x, process = np.diff(series[row], result.diff) - result.params.iloc[0], result.process
        with jax.enable_x64(True):
            for step in (0, 1e-4, -1e-4):
                gamma = jaxfi.acvf(
                    jaxfi.Params(process.d + step, process.ar, process.ma, process.sigma2), 128
                )
                if np.isfinite(gamma).all():
                    assert dense_loglik(np.asarray(gamma), x) < result.llf + 1e-4


def dense_loglik(gamma, x):
    factor = np.linalg.cholesky(gamma[np.abs(np.subtract.outer(np.arange(len(x)), np.arange(len(x))))])
    return (
        -np.log(np.diag(factor)).sum()
        - (len(x) * np.log(2 * np.pi) + np.sum(np.linalg.solve(factor, x) ** 2)) / 2
    )


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="reads the resident size from /proc")
def test_fitting_a_thousand_lengths_one_by_one_keeps_no_memory():
    def resident_mebibytes():
        gc.collect()
        with open("/proc/self/statm") as file:
            return int(file.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 2**20

    y = simulated(jaxfi.Params(0.2), 2048)
    jaxfi.ARFIMA(y).fit().forecast(3)
    before = resident_mebibytes()
    for n in range(1048, 2048):
        jaxfi.ARFIMA(y[:n]).fit().forecast(3)
    assert resident_mebibytes() - before < 50
