"""What a user waits for in a new process: imports and compilation included."""

import importlib.util
import os
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import jax
import numpy as np
import pandas as pd

import jaxfi
from benchmarks import real_series
from benchmarks.measure import Row, r_seconds, seconds, seconds_in_turn

STEPS = Path(__file__).with_name("eleven_steps.py")
READ = "import pandas, sys; y = pandas.read_csv(sys.argv[1])['y']; "
STATSMODELS = (
    READ + "from statsmodels.tsa.arima.model import ARIMA; print(ARIMA(y, order=(1, 0, 1)).fit().summary())"
)
SELECT = READ + "import jaxfi; jaxfi.select_order(y, 2, 2)"
ESTIMATE = (
    "import sys, jax, jaxfi, numpy; jax.config.update('jax_enable_x64', True); "
    "y = numpy.loadtxt(sys.argv[1], skiprows=1); fit = lambda x: jaxfi.estimate(x, p=1); print(jax.jit({})(y))"
)
# Two starts for each parameter, the least that counts as several.
R_SELECT = "for (p in 0:2) for (q in 0:2) try(arfima(y, order = c(p, 0, q), numeach = c(2, 2), quiet = TRUE))"


def process(*arguments, cache=""):
    environment = os.environ | {"JAXFI_CACHE_DIR": str(cache)}
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, env=environment, capture_output=True, check=True)


def process_seconds(*arguments, cache="", repeat=2):
    return seconds(process(*arguments, cache=cache), repeat)


def compilations_for_a_second_series(y):
    events = []
    jaxfi.ARFIMA(y, p=1, q=1).fit().summary()
    jax.monitoring.register_event_duration_secs_listener(lambda name, *_, **__: events.append(name))
    jaxfi.ARFIMA(y[:-60], p=1, q=1).fit().summary()
    return sum("backend_compile" in name for name in events)


def eleven_steps(name, y):
    """The three kinds of process take turns, so that a slow spell of the machine falls on all of them."""
    monthly = 100 * np.diff(np.log(jaxfi.datasets.load("us_core_cpi").to_numpy()))
    has_peer, times = importlib.util.find_spec("statsmodels") is not None, []
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "series.npz", yearly=y, monthly=monthly)
        for turn in range(3):
            kinds = ["jaxfi", "jaxfi"] + ["statsmodels"] * has_peer
            runs = [process(STEPS, kind, path, cache=Path(folder) / str(turn)) for kind in kinds]
            times.append([timeit.timeit(run, number=1) for run in runs])
    cold, warm, theirs = [*np.min(times, axis=0), None][:3]
    yield Row(f"Eleven first steps as one process, {name}, empty cache", cold, "statsmodels", theirs)
    yield Row("The same again", warm, "statsmodels", theirs)


def first_traced_calls(name, path):
    """Whole processes in float64 with no cache, which take turns."""
    traced = {"jit(estimate)": "fit", "jit(grad(estimate))": "jax.grad(lambda x: fit(x).params.d)"}
    runs = [process("-c", ESTIMATE.format(function), path) for function in traced.values()]
    command, *times = seconds_in_turn(process("-m", "jaxfi", "fit", path, "-p", 1), *runs, repeat=2)
    for call, ours in zip(traced, times, strict=True):
        yield Row(f"`{call}` process, (1,d,0), {name}", ours, "`jaxfi fit` process, no cache", command)


def run():
    name, y = real_series.nile()
    yield from eleven_steps(name, y)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"y": y}).to_csv(path := Path(folder) / "series.csv", index=False)
        theirs = process_seconds("-c", STATSMODELS, path) if importlib.util.find_spec("statsmodels") else None
        fit, peer = ("-m", "jaxfi", "fit", path, "-p", 1, "-q", 1), "statsmodels ARIMA(1,0,1) process"
        work = f"`jaxfi fit` process, (1,d,1), {name}"
        yield Row(f"{work}, no cache", process_seconds(*fit), peer, theirs)
        yield Row(f"{work}, cached", process_seconds(*fit, cache=Path(folder) / "cache"), peer, theirs)
        yield from first_traced_calls(name, path)
        ours = process_seconds("-c", SELECT, path, repeat=1)
    theirs = r_seconds("arfima", y, R_SELECT)
    yield Row(
        f"`select_order` process, p, q ≤ 2, {name}", ours, "R arfima, several starts", theirs, faster=True
    )
    count = compilations_for_a_second_series(y)
    yield Row("A second series of similar length", count, "", None, unit="compilations")
