"""python -m benchmarks.device_calls: how often a panel goes to the device, and how many of the lanes hold a series."""

import json
import warnings
from unittest import mock

import jax
import numpy as np

import jaxfi
from benchmarks.measure import MODEL, simulated
from jaxfi.runtime.programs import Program


def lanes_of_calls(work):
    """For each compiled call that `work` makes, its lanes at work and all its lanes."""
    calls, call = [], Program.__call__

    def counted(program, *arguments):
        is_active = next(leaf for leaf in jax.tree.leaves(arguments) if isinstance(leaf, np.ndarray))
        calls.append((int(is_active.sum()), is_active.size))
        return call(program, *arguments)

    with mock.patch.object(Program, "__call__", counted):
        work()
    return calls


if __name__ == "__main__":
    warnings.simplefilter("ignore", jaxfi.JaxfiWarning)
    panel = simulated(MODEL, 500, 2000)
    print(json.dumps(lanes_of_calls(lambda: jaxfi.fit_many(panel, 1, 1, progress=False))))
