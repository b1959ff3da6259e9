"""Ctrl-C ends a batch, and the threads that work for it."""

import json
import subprocess
import sys
import threading

import numpy as np
import pytest

from jaxfi.runtime.programs import run_compiled, target_for
from jaxfi.runtime.threads import thread_pool

PATIENCE = 120


def _double(x):
    return 2 * x


@pytest.mark.parametrize("nested", [False, True])
def test_an_abandoned_task_ends_at_its_next_compiled_call(nested):
    started, abandoned = threading.Event(), threading.Event()

    def double():
        return run_compiled(_double, (), (np.ones(2),), target_for(2)).tolist()

    def task():
        started.set()
        abandoned.wait(PATIENCE)
        if not nested:
            return double()
        with thread_pool(1) as inner:
            return inner.submit(double).result()

    with thread_pool(1) as pool:
        running, waiting = pool.submit(task), pool.submit(double)
        started.wait(PATIENCE)
    abandoned.set()
    assert isinstance(running.exception(PATIENCE), KeyboardInterrupt)
    assert waiting.cancelled()
    with thread_pool(1) as pool:
        assert pool.submit(double).result() == [2, 2]


# Each batch is interrupted at its sixth compiled call. Calls are counted, which does not depend on the machine's speed.
INTERRUPTED = """
import itertools, json, signal, threading
import numpy as np, jaxfi
from jaxfi.runtime.programs import Program

signal.signal(signal.SIGINT, signal.default_int_handler)
panel, call, late, stopped = np.random.default_rng(0).normal(size=(4096, 100)), Program.__call__, {}, set()
batches = {
    "FIGARCH": lambda: jaxfi.fit_many(panel, volatility=jaxfi.FIGARCH(0, 0), diff=0),
    "posteriors": lambda: jaxfi.fit_many(panel, method="bayes", diff=0),
    "auto_many": lambda: jaxfi.auto_many(panel),
    "trend_many": lambda: jaxfi.trend_many(panel[:256], jaxfi.Fractional(), "exact", harmonics=0),
    "monte_carlo": lambda: jaxfi.monte_carlo(0, jaxfi.Params(0.2), 100, replications=4096),
    "select_order": lambda: jaxfi.select_order(panel[0], 1, 0),
    "backtest": lambda: jaxfi.backtest(panel[0], initial=50),
    "local_whittle": lambda: jaxfi.local_whittle(np.tile(panel, (4, 1))),
}

def counted(program, *arguments):
    if next(calls) == 5:
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
    found = call(program, *arguments)
    if name in stopped:
        late[name].append(threading.get_ident())
    return found

Program.__call__ = counted
for name, batch in batches.items():
    calls, late[name] = itertools.count(), []
    try:
        batch()
    except KeyboardInterrupt:
        stopped.add(name)
    for thread in set(threading.enumerate()) - {threading.main_thread()}:
        if not thread.daemon:
            thread.join()
print(json.dumps([sorted(set(batches) - stopped), late]))
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="sends SIGINT")
def test_after_ctrl_c_each_thread_finishes_only_the_call_in_hand():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr
    uninterrupted, late = json.loads(done.stdout)
    assert not uninterrupted
    assert not [name for name, threads in late.items() if len(threads) > len(set(threads))]
