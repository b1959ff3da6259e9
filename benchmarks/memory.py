"""Local Whittle and exact local Whittle against pyelw."""

import importlib.util
from functools import partial

import jaxfi
from benchmarks.measure import NOISE, Row, seconds, simulated

# The work, our function, and the pyelw class and options that compute the same estimate.
CASES = (
    ("local Whittle", jaxfi.local_whittle, "LW", {}),
    ("exact local Whittle", partial(jaxfi.exact_local_whittle, mean="sample"), "ELW", {"mean_est": "mean"}),
    ("two-step exact local Whittle", jaxfi.exact_local_whittle, "TwoStepELW", {}),
)


def pyelw_seconds(name, options, panel):
    if importlib.util.find_spec("pyelw") is None:
        return None
    estimator = getattr(importlib.import_module("pyelw"), name)(**options)
    return seconds(lambda: [estimator.fit(series) for series in panel], repeat=1)


def run():
    panel = simulated(NOISE, 500, 1000)
    for work, ours, name, options in CASES:
        theirs = pyelw_seconds(name, options, panel)
        yield Row(f"1,000 × 500, {work}", seconds(partial(ours, panel)), "pyelw", theirs, faster=True)
