"""Panels of series of 500 points, with the mean estimated."""

import importlib.util
import tempfile
from pathlib import Path

import numpy as np

import jaxfi
from benchmarks.measure import MODEL, NOISE, Row, peak_mebibytes, r_seconds, seconds, simulated

COUNT, LENGTH = 1000, 500
FITTED_BY_R_ARFIMA = 50


def fit_seconds(panel, repeat=5, **options):
    return seconds(lambda: jaxfi.fit_many(panel, progress=False, **options), repeat)


def whittlehurst_seconds(panel):
    if importlib.util.find_spec("whittlehurst") is None:
        return None
    from whittlehurst import whittle

    return seconds(lambda: [whittle(series, "arfima") for series in panel], repeat=3)


def against_peers():
    noise, arma = simulated(NOISE, LENGTH, COUNT), simulated(MODEL, LENGTH, COUNT)
    theirs = r_seconds("fracdiff", noise, "apply(Y, 1, fracdiff)", repeat=3)
    yield Row(
        "1,000 × 500, exact (0,d,0)", fit_seconds(noise), "R fracdiff, approximate", theirs, faster=True
    )
    work = "apply(Y, 1, arfima, order = c(1, 0, 1), quiet = TRUE)"
    theirs = r_seconds("arfima", arma[:FITTED_BY_R_ARFIMA], work)
    theirs = theirs and theirs * COUNT / FITTED_BY_R_ARFIMA
    yield Row("1,000 × 500, exact (1,d,1)", fit_seconds(arma, 2, p=1, q=1), "R arfima", theirs, faster=True)
    ours = fit_seconds(noise, 20, method="whittle")
    yield Row("1,000 × 500, Whittle (0,d,0)", ours, "whittlehurst", whittlehurst_seconds(noise), faster=True)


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
