"""Timers for jaxfi, for R and for whole processes, and the row that a measurement becomes."""

import dataclasses
import functools
import shutil
import subprocess
import sys
import tempfile
import timeit
from pathlib import Path

import jax
import numpy as np

import jaxfi

MODEL = jaxfi.Params(d=0.3, ar=[0.5], ma=[0.3])
NOISE = jaxfi.Params(d=0.3)


@dataclasses.dataclass(frozen=True)
class Row:
    """`theirs` is None if the peer is not installed. A row with no `peer` is a plain figure."""

    work: str
    ours: float
    peer: str = ""
    theirs: float | None = None
    faster: bool = False
    """Whether the ratio is theirs / ours, as suits a rival, and not ours / theirs."""
    unit: str = "s"

    @property
    def ratio(self):
        if self.theirs is None:
            return None
        return self.theirs / self.ours if self.faster else self.ours / self.theirs


def simulated(params, n, count=None, seed=0):
    with jax.enable_x64(True):
        return np.asarray(jaxfi.simulate(jax.random.key(seed), params, n, () if count is None else (count,)))


def seconds(work, repeat=5):
    """The best of several runs, after one that compiles."""
    work()
    return min(timeit.repeat(work, number=1, repeat=repeat))


def seconds_in_turn(*works, repeat):
    """`seconds` for each. They take turns, so that a slow spell of the machine falls on all alike."""
    for work in works:
        work()
    return np.min([[timeit.timeit(work, number=1) for work in works] for _ in range(repeat)], axis=0)


@functools.cache
def has_r_package(package):
    if shutil.which("Rscript") is None:
        return False
    return subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode == 0


def r_seconds(package, data, work, setup="", number=1, repeat=1):
    """The best time for one run of the R code `work`. It sees `data` as the matrix Y and its first row as y."""
    if not has_r_package(package):
        return None
    data = np.atleast_2d(data)
    with tempfile.TemporaryDirectory() as folder:
        data.astype(np.float64).tofile(Path(folder) / "data")
        script = f"""
            suppressMessages(library({package}))
            Y <- matrix(readBin("data", "double", {data.size}), {len(data)}, byrow = TRUE); y <- Y[1, ]
            {setup}
            once <- function() system.time(for (run in 1:{number}) {{ {work} }})[["elapsed"]] / {number}
            cat("\\n", min(replicate({repeat}, suppressWarnings(once()))))
        """
        (Path(folder) / "run.R").write_text(script)
        done = subprocess.run(["Rscript", "run.R"], cwd=folder, capture_output=True, text=True, check=True)
    return float(done.stdout.split()[-1])


def peak_mebibytes(code):
    """The peak resident memory of a new Python process that runs `code` (Linux)."""
    report = "\nprint(next(line for line in open('/proc/self/status') if 'VmHWM' in line).split()[1])"
    done = subprocess.run([sys.executable, "-c", code + report], capture_output=True, text=True, check=True)
    return int(done.stdout.split()[-1]) / 1024
