"""Panels of series of 500 points, with the mean estimated."""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import jaxfi
from benchmarks.measure import MODEL, NOISE, Row, peak_mebibytes, r_seconds, seconds, simulated

COUNT, LENGTH = 10_000, 500
FITTED_BY_R_ARFIMA = 200


def fit_seconds(panel, repeat=5, **options):
    return seconds(lambda: jaxfi.fit_many(panel, progress=False, **options), repeat)


def whittlehurst_seconds(panel):
    if importlib.util.find_spec("whittlehurst") is None:
        return None
    from whittlehurst import whittle

    return seconds(lambda: [whittle(series, "arfima") for series in panel], repeat=3)


def against_peers():
    noise, arma = simulated(NOISE, LENGTH, COUNT), simulated(MODEL, LENGTH, COUNT)
    peer = "R fracdiff, approximate", r_seconds("fracdiff", noise, "apply(Y, 1, fracdiff)", repeat=3)
    yield Row("10,000 × 500, exact (0,d,0)", fit_seconds(noise), *peer, faster=True)
    yield Row("10,000 × 500, posterior of (0,d,0)", fit_seconds(noise, 3, method="bayes"), *peer, faster=True)
    work = "apply(Y, 1, arfima, order = c(1, 0, 1), quiet = TRUE)"
    theirs = r_seconds("arfima", arma[:FITTED_BY_R_ARFIMA], work)
    peer = "R arfima", theirs and theirs * COUNT / FITTED_BY_R_ARFIMA
    yield Row("10,000 × 500, exact (1,d,1)", fit_seconds(arma, 2, p=1, q=1), *peer, faster=True)
    ours = fit_seconds(arma, 1, p=1, q=1, method="bayes")
    yield Row("10,000 × 500, posterior of (1,d,1)", ours, *peer, faster=True)
    ours, theirs = fit_seconds(noise, 10, method="whittle"), whittlehurst_seconds(noise)
    yield Row("10,000 × 500, Whittle (0,d,0)", ours, "whittlehurst", theirs, faster=True)


def planned_for_a_gpu():
    """These are counts, which a CPU can make with an accelerator's branches."""
    environment = os.environ | {"JAXFI_AS_ACCELERATOR": "1", "NPROC": "16"}
    command = [sys.executable, "-m", "benchmarks.device_calls"]
    calls = json.loads(subprocess.run(command, env=environment, capture_output=True, check=True).stdout)
    at_work, lanes = np.sum(calls, axis=0)
    yield Row("2,000 × 500, exact (1,d,1), planned as for a GPU", len(calls), unit="calls")
    yield Row("The lanes of those calls that hold a series", 100 * at_work / lanes, unit="%")


def growth():
    panel = np.concatenate([simulated(NOISE, LENGTH, 10_000, seed) for seed in range(10)])
    work = "100,000 × 500, exact (0,d,0)"
    yield Row(work, fit_seconds(panel, 1), "10,000 series", fit_seconds(panel[:10_000], 2))
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "panel.npy", panel)
        peak = peak_mebibytes(f"import jaxfi, numpy; jaxfi.fit_many(numpy.load({str(path)!r}))")
    yield Row(
        f"{work}: memory beyond the data",
        peak - panel.nbytes / 2**20,
        unit="MiB",
    )


def run():
    yield from against_peers()
    yield from growth()
    yield from planned_for_a_gpu()
