"""No call hangs, on any number of cores and from any thread. Each runs in a process of its own, with a time limit."""

import os
import subprocess
import sys

import pytest

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not hasattr(os, "sched_setaffinity"), reason="needs to choose the cores of a process"),
]

PANEL_FORECAST = """
import numpy as np, pandas as pd, jaxfi
rng = np.random.default_rng(0)
values = 20 + 5 * np.sin(np.arange(735) * 2 * np.pi / 7)[:, None] + rng.normal(size=(735, 26))
for column in values.T:
    column[rng.choice(np.arange(5, 730), rng.integers(8, 24), replace=False)] = np.nan
many = jaxfi.auto_many(pd.DataFrame(values, pd.date_range("2021-01-04", periods=735)), period=7, progress=False)
assert np.isfinite(many.forecast(56)["mean"]).sum() == 26 * 56
"""
USERS_THREADS = """
from concurrent.futures import ThreadPoolExecutor
import jax, numpy as np, jaxfi
x, mask = np.random.default_rng(0).normal(size=256), np.arange(256) % 4 > 0
slopes = jax.jit(jax.vmap(jax.grad(lambda d: jaxfi.loglik(jaxfi.Params(d), x, mask=mask))))
grid = np.linspace(0, 0.4, 64)
first = np.asarray(slopes(grid))
with ThreadPoolExecutor(12) as pool:
    assert all((found == first).all() for found in pool.map(lambda _: np.asarray(slopes(grid)), range(48)))
"""


def run(code, cores):
    """XLA sizes its pool by NPROC, so that stands in for cores that the machine lacks."""
    limit = f"import os; os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:{cores}])"
    environment = os.environ | {"NPROC": str(cores)}
    done = subprocess.run(
        [sys.executable, "-c", limit + code], env=environment, capture_output=True, text=True, timeout=300
    )
    assert done.returncode == 0, done.stderr


def test_a_panel_with_gaps_is_forecast_on_two_cores():
    run(PANEL_FORECAST, cores=2)


@pytest.mark.parametrize("cores", [1, 2, 8])
def test_users_threads_map_over_models_at_once(cores):
    run(USERS_THREADS, cores)
