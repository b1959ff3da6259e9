"""One long series: the likelihood, the whole fit, and how both grow."""

import tempfile
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np

import jaxfi
from benchmarks.measure import MODEL, Row, peak_mebibytes, r_seconds, seconds, simulated

# R's arfima has the opposite MA sign.
R_MODEL = "phi = 0.5, theta = -0.3, dfrac = 0.3"
LEVINSON = """
import jax, jaxfi
jax.config.update("jax_enable_x64", True)
x = jax.random.normal(jax.random.key(0), (10_000,))
value = lambda params: jaxfi.loglik(params, x, engine="levinson")
jax.block_until_ready(jax.jit({function})(jaxfi.Params(0.3, [0.5], [0.3])))
"""


def likelihood():
    y = simulated(MODEL, 10_000)
    with jax.enable_x64(True):
        params, x, value = jax.device_put(MODEL), jnp.asarray(y), jax.jit(jaxfi.loglik)
        ours = seconds(lambda: value(params, x).block_until_ready(), repeat=300)
        covariances = np.asarray(jaxfi.acvf(MODEL, len(y)))
        # The kernel and three columns go forwards, and the three come back.
        ffts = jax.jit(lambda rows: jnp.fft.irfft(jnp.fft.rfft(rows)[1:]))
        rows = jnp.ones((4, 20_480))
        floor = seconds(lambda: ffts(rows).block_until_ready(), repeat=300)
    work = "Log-likelihood, (1,d,1), T = 10,000"
    yield Row(
        work,
        ours,
        "R arfima",
        r_seconds("arfima", y, f"lARFIMA(y, {R_MODEL})", number=3, repeat=3),
        faster=True,
    )
    setup = "density <- NormalToeplitz$new(ncol(Y)); g <- Y[2, ]"
    # It keeps its factorisation until the autocovariances change, as they do in a fit.
    theirs = r_seconds(
        "SuperGauss", [y, covariances], "density$logdens(y, g * (1 + run / 1e6))", setup, 30, 5
    )
    yield Row(work, ours, "R SuperGauss, given the autocovariances", theirs, faster=True)
    yield Row(work, ours, "its FFTs alone", floor)


def fit():
    y = simulated(MODEL, 10_000)
    ours = seconds(lambda: jaxfi.ARFIMA(y, p=1, q=1).fit().bse)
    theirs = r_seconds("arfima", y, "vcov(arfima(y, order = c(1, 0, 1), quiet = TRUE))")
    yield Row("Fit with standard errors, (1,d,1), T = 10,000", ours, "R arfima", theirs, faster=True)


def growth():
    y = simulated(MODEL, 1_000_000)
    long, short = (seconds(jaxfi.ARFIMA(part, p=1, q=1).fit, repeat=2) for part in (y, y[:100_000]))
    work = "Fit, (1,d,1), T = 1,000,000"
    yield Row(work, long, "T = 100,000", short)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "y.npy", y)
        peak = peak_mebibytes(f"import jaxfi, numpy; jaxfi.ARFIMA(numpy.load({str(path)!r}), p=1, q=1).fit()")
    yield Row(f"{work}: peak memory", peak, unit="MiB")
    value, gradient = (
        peak_mebibytes(LEVINSON.format(function=name)) for name in ("value", "jax.grad(value)")
    )
    work = "Levinson's gradient, T = 10,000: memory beyond its value's"
    yield Row(work, gradient - value, unit="MiB")


def run():
    yield from likelihood()
    yield from fit()
    yield from growth()
