"""python -m benchmarks.mapped_panel FILE: the time and memory of posteriors with a trend for a memory map (Linux)."""

import json
import sys
import threading
import time
import warnings
from pathlib import Path

import numpy as np

import jaxfi


def private_bytes():
    """Resident memory without the pages of mapped files, which the system drops when it needs room."""
    line = next(line for line in Path("/proc/self/status").read_text().splitlines() if "RssAnon" in line)
    return 1024 * int(line.split()[1])


def measure(path):
    readings, done = [], threading.Event()

    def watch():
        while not done.wait(0.01):
            readings.append(private_bytes())

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    many = jaxfi.fit_many(np.load(path, mmap_mode="r"), method="bayes", trend="ct", progress=False)
    elapsed = time.perf_counter() - began
    done.set()
    results = sum(field.nbytes for field in many._fits)
    return {"seconds": elapsed, "results": results / 2**20, "beyond": (max(readings) - results) / 2**20}


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    print(json.dumps(measure(sys.argv[1])))
