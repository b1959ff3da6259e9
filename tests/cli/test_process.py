"""What only a whole process shows: imports, signals, pipes and the cache."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import jaxfi
from jaxfi.cli.main import main
from jaxfi.runtime import disk_cache

JAXFI = [sys.executable, "-m", "jaxfi"]
FIT = ["fit", "--dataset", "nile_flow", "--json"]


def imported_by(*words):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *JAXFI[1:], *words], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr[-500:]
    return done.stdout, {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def fitted_d(*words):
    done = subprocess.run([*JAXFI, *FIT, *words], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)["params"]["d"]


@pytest.mark.parametrize("command", ["", "fit", "forecast", "select", "memory", "simulate"])
def test_help_needs_neither_jax_nor_pandas(command):
    out, modules = imported_by(*command.split(), "--help")
    assert out.startswith(f"usage: jaxfi {command}")
    assert not modules & {"jax", "pandas", "numpy"}


def test_version():
    out, modules = imported_by("--version")
    assert out == f"jaxfi {jaxfi.__version__}\n"
    assert not modules & {"jax", "pandas", "numpy"}


def test_no_cache_turns_the_cache_off(monkeypatch, tmp_path, refusal):
    monkeypatch.setenv(disk_cache.VARIABLE, str(tmp_path))
    refusal("fit --no-cache")
    assert disk_cache.entry_path("any") is None


@pytest.mark.slow
def test_a_fit_imports_nothing_heavy_that_it_does_not_need():
    assert not imported_by(*FIT)[1] & {
        "matplotlib",
        "optax",
        "tqdm",
        "scipy.stats",
        "scipy.signal",
        "pyarrow.parquet",
    }


@pytest.mark.slow
def test_a_cache_is_used_and_a_damaged_or_unwritable_one_does_no_harm(monkeypatch, tmp_path):
    monkeypatch.delenv(disk_cache.VARIABLE)
    folder, d = tmp_path / "caches" / "jaxfi", fitted_d()
    entries = {entry: entry.stat().st_ino for entry in folder.iterdir()}
    assert entries
    assert fitted_d() == d
    assert {entry: entry.stat().st_ino for entry in folder.iterdir()} == entries

    for entry in entries:
        entry.write_bytes(entry.read_bytes()[:1000])
        entry.chmod(0o400)
    folder.chmod(0o500)
    assert fitted_d() == d
    folder.chmod(0o700)

    Path("file").touch()  # Not even a superuser can make a folder below it.
    monkeypatch.setenv(disk_cache.VARIABLE, "file/cache")
    assert fitted_d() == d


@pytest.mark.slow
def test_the_memory_estimators_use_the_cache(monkeypatch, tmp_path):
    monkeypatch.setenv(disk_cache.VARIABLE, str(tmp_path / "programs"))
    line = [*JAXFI, "memory", "--dataset", "nile_flow", "--estimator", "gph", "shea", "--json"]
    runs = []
    for _ in range(2):
        out = subprocess.run(line, capture_output=True, check=True).stdout
        runs.append((out, {entry: entry.stat().st_ino for entry in Path("programs").iterdir()}))
    assert len(runs[0][1]) == 2
    assert runs[0] == runs[1]


@pytest.mark.slow
def test_a_closed_pipe_ends_quietly():
    with subprocess.Popen(
        [*JAXFI, "simulate", "-n", "9"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 141)


@pytest.mark.slow
def test_ctrl_c_ends_quietly_and_writes_nothing():
    os.mkfifo("input")
    with subprocess.Popen(
        [*JAXFI, "fit", "input", "-o", "out.csv"],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    ) as child:
        with open("input", "w"):  # Opens once the command is reading.
            child.send_signal(signal.SIGINT)
            assert (child.stderr.read(), child.wait()) == (b"", -signal.SIGINT)
        assert os.listdir() == ["input"]


def test_a_pipe_that_windows_has_closed_ends_quietly(monkeypatch, capsys):
    class ClosedPipe(io.StringIO):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", ClosedPipe())
    assert main(["simulate", "-n", "9"]) == 141
    assert capsys.readouterr().err == ""
