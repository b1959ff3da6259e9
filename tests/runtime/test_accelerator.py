"""How often the host calls an accelerator, and that the answers are those of one series or model at a time."""

import numpy as np
import pytest

import jaxfi
from benchmarks.device_calls import lanes_of_calls
from jaxfi.runtime import accelerator, programs
from jaxfi.studies import order_selection
from tests.memory.oracles import fractional_noise

pytestmark = pytest.mark.skipif(not accelerator.IS_FORCED, reason="needs JAXFI_AS_ACCELERATOR=1")


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
@pytest.mark.parametrize(("mebibytes", "expected"), [(8192, [1200]), (256, [400] * 3)])
def test_an_estimator_of_d_makes_one_call_for_each_chunk(monkeypatch, mebibytes, expected):
    call, rows = programs.Program.__call__, []
    monkeypatch.setattr(accelerator, "_ASSUMED_MEMORY", mebibytes * 2**20)
    monkeypatch.setattr(programs.Program, "__call__", lambda self, x: rows.append(len(x)) or call(self, x))
    panel = np.random.default_rng(0).normal(size=(1200, 64))
    found = jaxfi.gph(panel, m=8).d
    assert rows == expected
    np.testing.assert_allclose(found[[0, -1]], [jaxfi.gph(y, m=8).d for y in panel[[0, -1]]], atol=1e-10)


def test_the_candidates_of_select_order_share_a_chunk(monkeypatch):
    def table():
        return jaxfi.select_order(fractional_noise(0.2, 100, 1)[0], 1, 0, diff=0).table

    call, shapes = programs.Program.__call__, set()

    def recorded(self, *arguments):
        shapes.update(
            part.shape for part in arguments if isinstance(part, np.ndarray) and part.dtype.kind == "b"
        )
        return call(self, *arguments)

    monkeypatch.setattr(programs.Program, "__call__", recorded)
    together = table()
    assert (4,) in shapes
    monkeypatch.setattr(order_selection, "is_vectorized", lambda _: False)
    np.testing.assert_allclose(together[["p", "d", "llf"]], table()[["p", "d", "llf"]], atol=1e-5)


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_a_tabulated_chunk_stays_on_the_device():
    panel = fractional_noise(0.1, 100, 300)
    panel[7:10, 50] = np.nan
    calls = lanes_of_calls(lambda: jaxfi.fit_many(panel, diff=0))
    assert calls == [(297, 320), (297, 320), (3, 3)]
