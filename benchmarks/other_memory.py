"""python -m benchmarks.other_memory: seasonal memory against R's `arfima`, and fluctuation analysis against `nolds`."""

import warnings

import jaxfi
from benchmarks import real_series, report
from benchmarks.measure import NOISE, Row, peak_mebibytes, r_seconds, seconds, simulated

try:
    import nolds
except ImportError:
    nolds = None

WINDOWS = [8, 16, 32, 64, 128]
SEASONAL = jaxfi.Params(0.1, memory=[jaxfi.Seasonal(12, 0.2)])
GRADIENT = """
import jax, numpy as np, jaxfi
jax.config.update("jax_enable_x64", True)
params = jaxfi.Params(0.1, memory=[jaxfi.Seasonal(12, 0.2)])
jax.block_until_ready(jax.jit(jax.grad(jaxfi.loglik))(params, np.random.default_rng(0).normal(size={})))
"""


def seasonal_fit(y, repeat=5):
    return seconds(lambda: jaxfi.ARFIMA(y, memory=[jaxfi.Seasonal(12)], trend="mean").fit().bse, repeat)


def run():
    label, y = real_series.temperatures()
    work = "arfima(y, seasonal = list(order = c(0, 0, 0), period = 12), dmean = FALSE, quiet = TRUE)"
    theirs = r_seconds("arfima", y, work, repeat=2)
    yield Row(f"Seasonal fit, 1,632 {label}", seasonal_fit(y), "R arfima", theirs, faster=True)
    long = simulated(SEASONAL, 16_320)
    yield Row("Seasonal fit, T = 16,320", seasonal_fit(long, 1), "T = 1,632", seasonal_fit(long[:1632]))
    # A process's peak varies by some 10 MiB, which would swamp a shorter series.
    least, half, whole = (peak_mebibytes(GRADIENT.format(n)) for n in (100, 50_000, 100_000))
    work = "Its gradient, T = 100,000: memory beyond that at T = 100"
    yield Row(work, whole - least, "T = 50,000", half - least, unit="MiB")

    panel = simulated(NOISE, 1000, 1000)
    theirs = nolds and seconds(
        lambda: [nolds.dfa(row, WINDOWS, overlap=False, fit_exp="poly") for row in panel], 1
    )
    ours = seconds(lambda: jaxfi.dfa(panel, windows=WINDOWS).se)
    yield Row("Fluctuation analysis, 1,000 × 1,000", ours, "nolds", theirs, faster=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    print(table := report.table(list(run())))
    report.publish("benchmarks.md", "other memory", table)
