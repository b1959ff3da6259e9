"""Check that a device computes what the CPU does. Run as a module, this saves its own numbers to the named file."""

import os
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

import jax
import numpy as np
from scipy import signal

import jaxfi

LENGTH = 500


def series(count, ar=(), ma=()):
    """ARFIMA with d = 0.3, made in NumPy so that both sides get the same data."""
    lags = np.arange(1, LENGTH)
    weights = np.cumprod(np.r_[1, (lags - 0.7) / lags])
    shocks = np.random.default_rng(0).normal(size=(count, LENGTH))
    return signal.lfilter(np.convolve(weights, [1, *ma]), [1, *-np.array(ar)], shocks)


def of_fits(name, panel, **options):
    many = jaxfi.fit_many(panel, diff=0, progress=False, **options)
    yield f"{name}, estimates", many.params, 1e-3 * many.bse
    yield f"{name}, standard errors", many.bse, 5e-3 * many.bse
    yield f"{name}, log-likelihoods", many.llf, 1e-4
    yield f"{name}, forecasts", many.forecast(5)["mean"], 1e-3


def quantities():
    """The name of each, its values, and by how much those of another device may differ."""
    clustered = -np.poly([0.95] * 3)[1:]
    with jax.enable_x64(True):
        model = jaxfi.Params(0.3, clustered)
        yield "log-likelihood at a triple root", jaxfi.loglik(model, series(1, clustered)[0]), 1e-4
        yield "simulation", jaxfi.simulate(jax.random.key(0), jaxfi.Params(0.3, [0.5]), LENGTH), 1e-8
    noise, holed = series(512), series(4)
    holed[:, 100:103] = np.nan
    yield from of_fits("exact (0,d,0)", noise)
    yield from of_fits("exact (1,d,1)", series(8, [0.5], [0.3]), p=1, q=1)
    tabulated = jaxfi.fit_many(series(16, [0.5], [0.3]), 1, 1, "bayes", diff=0, progress=False)
    yield "tabulated (1,d,1), log-likelihoods", tabulated.llf, 1e-4
    yield "tabulated (1,d,1), posterior medians", tabulated.params, 0.05 * tabulated.bse
    yield from of_fits("Whittle (0,d,0)", noise, method="whittle")
    yield from of_fits("(0,d,0) with gaps", holed)
    returns = np.random.default_rng(1).normal(size=(4, LENGTH)) * (2 + np.sin(np.arange(LENGTH) / 20))
    yield from of_fits("GARCH(1,1)", returns, volatility=jaxfi.GARCH(1, 1), fixed={"d": 0})
    for estimator in (jaxfi.local_whittle, jaxfi.exact_local_whittle):
        found = estimator(noise)
        yield estimator.__name__, found.d, 1e-3 * found.se


def numbers():
    """For each quantity, its values and their tolerances, stacked."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
        return {name: np.array(np.broadcast_arrays(*pair), float) for name, *pair in quantities()}


def numbers_on_cpu():
    """From a process of its own, since JAX chooses its platform once."""
    environment = os.environ | {"JAX_PLATFORMS": "cpu", "JAXFI_AS_ACCELERATOR": ""}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "numbers.npz"
        subprocess.run([sys.executable, "-m", "benchmarks.agreement", path], env=environment, check=True)
        with np.load(path) as saved:
            return dict(saved)


def differences(found, expected):
    """A line for each quantity that differs. NaN agrees only with NaN."""
    for name, (wanted, tolerance) in expected.items():
        values = found[name][0]
        wrong = ~np.isclose(values, wanted, rtol=0, atol=np.nan_to_num(tolerance), equal_nan=True)
        if wrong.any():
            first = np.argmax(wrong)
            yield (
                f"  {name}: {wrong.sum()} of {wrong.size} values, such as {values.flat[first]:.10g} "
                f"where the CPU has {wanted.flat[first]:.10g}"
            )


def check(device):
    """End the process with a message unless the device agrees with the CPU."""
    print(f"Checking the numbers of {device} against the CPU's.", flush=True)
    if lines := list(differences(numbers(), numbers_on_cpu())):
        sys.exit("\n".join([f"The numbers of {device} differ from the CPU's, so nothing was timed.", *lines]))
    print("They agree.", flush=True)


if __name__ == "__main__":
    np.savez(sys.argv[1], **numbers())
