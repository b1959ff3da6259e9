"""Sharded and distributed batches, in real processes, and the lockstep form that a GPU runs."""

import json
import os
import socket
import subprocess
import sys

import numpy as np
import pytest

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")]

WORK = """
import json, numpy as np, jaxfi
panel = np.random.default_rng(0).normal(size=(41, 100))
panel[::5], panel[3] = panel[::5].cumsum(axis=1), 1.0
many = jaxfi.fit_many(panel, p=1, progress=False)
draws = jaxfi.monte_carlo(0, jaxfi.Params(0.2, [0.3]), 100, replications=41, progress=False).draws
found = [many.params["d"], many.llf, many.status.str.len(), many.forecast(1)["mean"], draws["estimate"]]
tabulated = jaxfi.fit_many(np.vstack([panel, -panel]), method="bayes", progress=False)
found += [tabulated.llf, tabulated.params["d"]]
found = np.concatenate([*found, jaxfi.auto_many(panel[2:5], progress=False).forecast(1)["mean"]])
"""
REPORT = "\nprint(json.dumps([jax.device_count(), found.tolist()]))"


def run_here():
    namespace = {}
    exec(WORK, namespace)
    return namespace["found"]


@pytest.fixture(scope="module")
def expected():
    return run_here()


def launch(code, **environment):
    command = [sys.executable, "-c", code]
    return subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def assert_agrees(process, devices, expected):
    try:
        output, errors = process.communicate(timeout=600)
    finally:
        process.kill()
    assert process.returncode == 0, errors
    count, found = json.loads(output.splitlines()[-1])
    assert count == devices
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_a_batch_is_sharded_over_all_devices(expected):
    check = "\nassert any(len(key[5].devices) == 3 for key in jaxfi.runtime.programs._programs)"
    process = launch("import jax, jaxfi.runtime.programs" + WORK + check + REPORT, JAX_NUM_CPU_DEVICES="3")
    assert_agrees(process, 3, expected)


def test_two_processes_share_a_batch(expected):
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{listener.getsockname()[1]}"
    start = "import jax; jax.distributed.initialize({0!r}, 2, {1}, coordinator_bind_address={0!r})"
    processes = [
        launch(start.format(address, rank) + WORK + REPORT, no_proxy="127.0.0.1") for rank in range(2)
    ]
    try:
        for process in processes:
            assert_agrees(process, 2, expected)
    finally:
        for process in processes:
            process.kill()


def test_whole_chunks_in_lockstep_give_the_same_numbers(expected):
    check = "\nassert jaxfi.runtime.lanes.is_vectorized(jaxfi.runtime.programs.target_for(128))"
    process = launch("import jax" + WORK + check + REPORT, JAXFI_AS_ACCELERATOR="1", NPROC="16")
    assert_agrees(process, 1, expected)
