"""python -m benchmarks.trends: rates in coloured noise, beside Hector 1.9 if its `estimatetrend` is on the path."""

import re
import shutil
import subprocess
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import numpy as np

import jaxfi
from benchmarks import report
from benchmarks.measure import Row, peak_mebibytes, seconds, seconds_in_turn
from benchmarks.real_series import FOLDER
from benchmarks.stations import FLICKER, station
from jaxfi.runtime import programs

HECTORS_POWER_LAW = {"noise": jaxfi.Tempered() + jaxfi.WhiteNoise(), "fixed": {"tempering": 6.9e-6}}
CONTROL = """DataFile station.mom
DataDirectory ./
OutputFile fitted.mom
interpolate no
PhysicalUnit mm
ScaleFactor 1000
seasonalsignal yes
halfseasonalsignal yes
estimateoffsets yes
NoiseModels GGM White
GGM_1mphi 6.9e-6
LikelihoodMethod AmmarGrag
"""
LONG_FIT = """import jaxfi
from benchmarks.stations import FLICKER, station
jaxfi.Trend(station(FLICKER, 1_000_000).to_numpy()).fit("reml")"""


def thinned(text):
    """About a tenth of the rows are dropped, in no simple pattern."""
    header, rows = (
        [line for line in text.splitlines() if line.startswith("#") == kind] for kind in (True, False)
    )
    return (
        "\n".join(
            header
            + [row for at, row in enumerate(rows) if 7919 * at % 1000 >= 100 or at in (0, len(rows) - 1)]
        )
        + "\n"
    )


def hector(folder):
    """Its time and its log-likelihood; None if it is not installed."""
    if shutil.which("estimatetrend") is None:
        return None, None
    (folder / "estimatetrend.ctl").write_text(CONTROL)
    started = time.perf_counter()
    done = subprocess.run(["estimatetrend"], cwd=folder, capture_output=True, text=True, check=True)
    return time.perf_counter() - started, float(re.search(r"log\(L\)=(\S+)", done.stdout)[1])


def beside_hector(name, text):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "station.mom").write_text(text)
        y, (theirs, their_loglik) = jaxfi.read_series(path), hector(Path(folder))
    plain, same = (
        jaxfi.Trend(1000 * y, breaks=y.attrs["offsets"], **noise) for noise in ({}, HECTORS_POWER_LAW)
    )
    if their_loglik is not None and abs(same.fit("exact").llf - their_loglik) > 0.01:
        raise SystemExit(f"jaxfi and Hector reach different maxima on {name}.")
    works = (lambda: same.fit("exact")), (lambda: plain.fit("reml")), plain.fit
    exact, maximum, posterior = seconds_in_turn(*works, repeat=7)
    yield Row(f"{name}: Hector's own model, `exact`", exact, "Hector", theirs, faster=True)
    yield Row(f"{name}: the default noise, `reml`", maximum, "Hector", theirs, faster=True)
    yield Row(f"{name}: the default interval", posterior, "`reml`", maximum)


def network():
    lengths = np.linspace(3 * 365, 30 * 365, 100).astype(int)
    stations = {f"S{seed}": station(FLICKER, n, seed) for seed, n in enumerate(lengths)}
    breaks = {
        name: list(y.dropna().index[[300, 600]][: at % 3]) for at, (name, y) in enumerate(stations.items())
    }
    programs._programs.clear()
    with mock.patch.object(programs, "_compile", wraps=programs._compile) as compiling:
        jaxfi.trend_many(stations, breaks=breaks, progress=False)
    sizes = {key[4] for key in programs._programs if "_evaluate" in str(key[2][0])}
    yield Row(
        "100 stations of 3 to 30 years: sets of programs",
        len(sizes),
        unit=f"({compiling.call_count} programs)",
    )
    started, busy = time.perf_counter(), time.process_time()
    jaxfi.trend_many(stations, breaks=breaks, progress=False)
    wall = time.perf_counter() - started
    yield Row("The same: processor time", time.process_time() - busy, "elapsed time", wall)


def run():
    if (FOLDER / "trends").is_dir():
        yield from beside_hector("DOBS", (FOLDER / "trends/gnss_dobs_north.mom").read_text())
        yield from beside_hector("COLA thinned", thinned((FOLDER / "trends/gnss_cola_east.mom").read_text()))
    else:
        print("The stations' files are not in JAXFI_DATA, so Hector is left out.")
    models = [[jaxfi.Trend(station(FLICKER, 5600, seed, share)) for seed in range(5)] for share in (0.5, 0)]
    half, none = (
        seconds_in_turn(*(lambda each=each: [one.fit("reml") for one in each] for each in models), repeat=3)
        / 5
    )
    yield Row("5,600 days, half of them missing, `reml`", half, "none missing", none)
    long, short = (
        seconds(lambda n=n: jaxfi.Trend(station(FLICKER, n).to_numpy()).fit("reml"), 1)
        for n in (1_000_000, 100_000)
    )
    yield Row("T = 1,000,000, a fifth missing, `reml`", long, "T = 100,000", short)
    yield Row("Its process: peak memory", peak_mebibytes(LONG_FIT), unit="MiB")
    yield from network()


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    rows = []
    for row in run():
        print(" | ".join(report.cells(row)), flush=True)
        rows.append(row)
    report.publish("benchmarks.md", "trends", report.table(rows))
