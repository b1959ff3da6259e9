import gc
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import jax
import pandas as pd
import pytest
from hypothesis import settings

from jaxfi.runtime import accelerator

os.environ.setdefault("MPLBACKEND", "Agg")
# For the workers: with every core taken, BLAS's threads spend the dense references' time waiting for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A batched LAPACK call waits for XLA's pool from inside it, so an accelerator's code needs spare threads on a CPU.
if accelerator.IS_FORCED:
    os.environ.setdefault("NPROC", "16")
if "PYTEST_XDIST_WORKER" not in os.environ:
    # A run has a cache of its own, which its workers and child processes share, and never the user's.
    # JAXFI_TEST_CACHE lets several runs share one.
    CACHE = tempfile.TemporaryDirectory(prefix="jaxfi-tests-", ignore_cleanup_errors=True)
    os.environ["JAXFI_CACHE_DIR"] = os.environ.get("JAXFI_TEST_CACHE", CACHE.name)
    # These make compiling a third quicker. XLA aborts on a flag that it does not know, so each is tried first.
    for flag in ("use_fusion_emitters=false", "parallel_codegen_split_count=1", "opt_preset=FAST_COMPILE"):
        flags = {"XLA_FLAGS": f"{os.environ.get('XLA_FLAGS', '')} --xla_cpu_{flag}".strip()}
        probe = [sys.executable, "-c", "import jax; jax.jit(abs)(1.0)"]
        if subprocess.run(probe, env=os.environ | flags, capture_output=True).returncode == 0:
            os.environ.update(flags)
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_configure():
    # Tracing makes millions of small objects, and lowering records where each operation came from.
    gc.set_threshold(100_000, 20, 100)
    jax.config.update("jax_traceback_in_locations_limit", 0)


@pytest.fixture(autouse=True)
def optimised_only_where_it_pays(request):
    """Nearly all of a test's time goes to compiling, so XLA optimises only for those that then compute for long."""
    jax.config.update("jax_disable_most_optimizations", not request.node.get_closest_marker("optimised"))


@pytest.fixture(autouse=True)
def strict_promotion(request):
    """The pure layer is tested as the most careful users run JAX."""
    is_pure = request.path.parent.name in (
        "numerics",
        "process",
        "likelihood",
        "prediction",
        "memory",
        "parts",
    )
    if not is_pure or request.node.get_closest_marker("inner"):
        yield
        return
    with jax.numpy_dtype_promotion("strict"), jax.numpy_rank_promotion("raise"):
        yield


@pytest.fixture
def x64():
    """Double precision for the pure functions. The model layer must not need this."""
    with jax.enable_x64(True):
        yield


@pytest.fixture(scope="session")
def data_dir():
    folder = Path(os.environ.get("JAXFI_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs real series that jaxfi does not ship: set JAXFI_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def real_series(data_dir):
    """Read the last column of a file in the data folder, indexed by its first."""
    return lambda name: pd.read_csv(data_dir / f"{name}.csv", index_col=0).iloc[:, -1]
