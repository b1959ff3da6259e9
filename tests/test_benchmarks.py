"""The benchmarks time a device only if its numbers are the CPU's."""

import numpy as np
import pytest

from benchmarks import __main__ as command
from benchmarks import agreement, memory

ON_CPU = {"estimates": np.array([[0.3, np.nan], [1e-4, np.nan]]), "likelihood": np.array([-700, 1e-4])}


@pytest.fixture
def run(monkeypatch):
    def run(estimates):
        """With these estimates from a stand-in for the device."""
        monkeypatch.setattr(agreement, "numbers", lambda: ON_CPU | {"estimates": np.array([estimates] * 2)})
        command.main()

    monkeypatch.setattr("sys.argv", ["benchmarks", "--device", "cuda", "--only", "memory"])
    monkeypatch.setattr("os.environ", {})
    monkeypatch.setattr(agreement, "numbers_on_cpu", lambda: ON_CPU)
    monkeypatch.setattr(memory, "run", lambda: print("timed") or [])
    return run


def test_a_device_that_agrees_is_timed(run, capsys):
    run([0.30009, np.nan])
    assert capsys.readouterr().out.endswith("They agree.\ntimed\n")


@pytest.mark.parametrize("estimates", [[0.3002, np.nan], [np.nan, np.nan], [0.3, 0.3]])
def test_a_device_that_differs_is_not_timed(run, capsys, estimates):
    with pytest.raises(SystemExit, match=r"nothing was timed.\n  estimates: 1 of 2 values, such as .*$"):
        run(estimates)
    assert "timed" not in capsys.readouterr().out
