"""An accelerator's chunks follow its memory and the panel. The devices here are stand-ins, and nothing is computed."""

from types import SimpleNamespace

import numpy as np
import pytest

from jaxfi.fitting.options import split_options
from jaxfi.fitting.panels import chunks
from jaxfi.fitting.panels.panel import make_panel
from jaxfi.runtime.programs import Target


@pytest.fixture
def plan(monkeypatch):
    def plan(values, gibibytes=None, devices=1, cores=2, rows=None):
        """The number of series and of lanes in each chunk of (1,d,1) fits."""
        stats = gibibytes and {"bytes_limit": gibibytes * 2**30}
        gpus = (SimpleNamespace(platform="gpu", memory_stats=lambda: stats),) * devices
        monkeypatch.setattr(chunks, "target_for", lambda *_: Target(gpus, False, True, False))
        monkeypatch.setattr(chunks, "cores", lambda: cores)
        spec, options = split_options({"p": 1, "q": 1}, (), ())
        rows = np.arange(len(values)) if rows is None else np.array(rows)
        found = chunks.plan_chunks(spec, options.estimator, make_panel(values), rows, spec.order)
        assert sorted(np.concatenate([chunk.rows for chunk in found])) == sorted(rows)
        return [(len(chunk.rows), chunk.lanes) for chunk in found]

    return plan


@pytest.mark.parametrize("cores", [2, 16, 96])
def test_the_cores_of_the_host_do_not_matter(plan, cores):
    assert plan(np.zeros((2000, 500)), cores=cores) == [(1000, 1024)] * 2


def test_more_memory_makes_fewer_chunks(plan):
    assert [len(plan(np.zeros((2000, 500)), gibibytes)) for gibibytes in (2, 8, 60)] == [8, 2, 1]


@pytest.mark.parametrize("count", [1, 3, 17, 129, 1025, 3000])
def test_nearly_every_lane_has_a_series(plan, count):
    found = plan(np.zeros((count, 500)))
    assert all(series <= lanes for series, lanes in found)
    assert count / sum(lanes for _, lanes in found) > 0.88


def test_a_series_of_its_own_shape_gets_one_lane_on_each_device(plan):
    values = np.zeros((101, 500))
    values[7, 250] = np.nan
    assert plan(values) == [(100, 104), (1, 1)]
    assert plan(values, devices=3) == [(100, 108), (1, 3)]


def test_a_later_pass_over_a_few_rows_keeps_the_program(plan):
    assert plan(np.zeros((2000, 500)), rows=[5, 9]) == [(2, 1024)]
