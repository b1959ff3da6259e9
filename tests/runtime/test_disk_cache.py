"""Compiled programs on disk: where they go, how many stay, and what a bad one does."""

import os
import subprocess
import sys
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from cachetools import LRUCache

from jaxfi.numerics.convolution import delay
from jaxfi.runtime import accelerator, disk_cache, programs

FIT = "import jaxfi; print(jaxfi.ARFIMA(jaxfi.datasets.load('nile_flow'), diff=0).fit().params['d'])"
WITHOUT_COMPILING = "import jaxfi.runtime.programs as programs; programs._lower = None; "


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(disk_cache.VARIABLE, str(tmp_path / "programs"))
    return tmp_path / "programs"


@pytest.fixture
def delayed(monkeypatch):
    """Run a small program as a new process would, and wait until it has been stored."""

    def run(function=delay, n=3):
        monkeypatch.setattr(programs, "_programs", LRUCache(10))
        before = set(programs.threading.enumerate())
        found = programs.run_compiled(function, (), (np.arange(1.0, n + 1),), programs.target_for(n))
        for thread in set(programs.threading.enumerate()) - before:
            thread.join()
        return found.tolist()

    return run


def start(code, **environment):
    command = [sys.executable, "-W", "ignore", "-c", code]
    return subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE, text=True)


def output_of(process):
    out = process.communicate(timeout=300)[0]
    assert process.returncode == 0
    return float(out)


def test_the_tests_have_a_cache_of_their_own():
    assert disk_cache.folder().name.startswith("jaxfi-tests-")


@pytest.mark.skipif(sys.platform != "linux", reason="other platforms have other folders")
def test_it_is_on_unless_it_is_turned_off(tmp_path, monkeypatch, delayed):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setenv(disk_cache.VARIABLE, "")
    delayed()
    assert not list(tmp_path.iterdir())
    monkeypatch.delenv(disk_cache.VARIABLE)
    delayed()
    assert len(list((tmp_path / "jaxfi").iterdir())) == 1
    monkeypatch.setattr(programs, "_lower", None)
    assert delayed() == [0, 1, 2]


def test_an_entry_that_fails_only_when_called_is_compiled_again(folder, monkeypatch, delayed):
    delayed()
    (entry,) = folder.iterdir()
    with jax.enable_x64(True):
        disk_cache.store(entry, jax.jit(delay).lower(np.ones(7)).compile())
    assert disk_cache.load(entry, jax.devices()[0]) is not None
    assert delayed() == [0, 1, 2]
    monkeypatch.setattr(programs, "_lower", None)
    assert delayed() == [0, 1, 2]


def test_the_least_used_entries_go_when_it_is_full(folder, monkeypatch, delayed):
    entries = []
    for age, n in enumerate((3, 4), start=1):
        delayed(n=n)
        entries += set(folder.iterdir()) - set(entries)
        os.utime(entries[-1], (age, age))
    (folder / "notes.txt").write_text("not ours")
    monkeypatch.setattr(disk_cache, "MOST_BYTES", 2.5 * entries[0].stat().st_size)
    delayed(n=3)
    delayed(n=5)
    assert [entry.exists() for entry in (*entries, folder / "notes.txt")] == [True, False, True]
    assert len(list(folder.glob("*.program"))) == 2


def test_an_accelerators_branches_have_entries_of_their_own(folder, monkeypatch, delayed):
    for forced in (False, True):
        monkeypatch.setattr(accelerator, "IS_FORCED", forced)
        delayed()
    assert len(list(folder.iterdir())) == 2


def test_an_entry_loads_on_a_device_of_another_backend_than_the_default(folder, monkeypatch, delayed):
    delayed()
    (entry,), device = folder.iterdir(), jax.devices()[0]
    other = SimpleNamespace(client=SimpleNamespace(platform="gpu", platform_version="12"))
    monkeypatch.setattr(jax, "devices", lambda backend=None: [other])
    assert disk_cache.load(entry, device) is not None


def test_a_users_own_code_is_never_kept(folder, delayed):
    assert delayed(lambda x: 2 * x) == [2, 4, 6]
    assert delayed(lambda x: 3 * x) == [3, 6, 9]
    assert not folder.exists()
    assert disk_cache.entry_path((delay, (Equation(),))) is None


def test_nothing_is_kept_once_the_source_has_changed(folder, monkeypatch):
    assert disk_cache.entry_path((delay,)) is not None
    monkeypatch.setattr(disk_cache, "IMPORTED_AT", 0)
    assert disk_cache.entry_path((delay,)) is None


class Equation:
    def __repr__(self):
        return "Equation()"


@pytest.mark.slow
def test_several_processes_fill_it_at_once(folder):
    found = {output_of(process) for process in [start(FIT) for _ in range(3)]}
    assert found == {output_of(start(WITHOUT_COMPILING + FIT))}
    assert [entry.suffix for entry in folder.iterdir()] == [".program"] * 2


@pytest.mark.slow
def test_jaxs_own_cache_does_not_poison_it(folder, tmp_path):
    theirs = {
        "JAX_COMPILATION_CACHE_DIR": str(tmp_path / "jax"),
        "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0",
    }
    d = output_of(start(FIT, **theirs, JAXFI_CACHE_DIR=""))
    assert output_of(start(FIT, **theirs)) == d
    assert output_of(start(WITHOUT_COMPILING + FIT, **theirs)) == d
    assert output_of(start(WITHOUT_COMPILING + FIT)) == d
