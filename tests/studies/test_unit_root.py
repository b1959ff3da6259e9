import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import jaxfi
from jaxfi import JaxfiWarning

NOISE = np.random.default_rng(0).normal(size=200)
WALK = NOISE.cumsum()


@pytest.mark.parametrize("y", [WALK.cumsum(), np.diff(NOISE)], ids=["d=2", "d=-1"])
def test_one_series_out_of_range_gets_one_warning_in_the_tests_own_terms(y):
    with pytest.warns(JaxfiWarning, match="^Unit-root test: d is near the edge") as caught:
        test = jaxfi.unit_root_test(y)
    assert [warning.filename for warning in caught] == [__file__]
    assert test.pvalue == pytest.approx(2 * stats.norm.sf(abs(test.statistic)), rel=1e-9, abs=0)


def test_many_series_are_named_with_their_reasons():
    frame = pd.DataFrame({"walk": WALK, "line": np.arange(200.0), "a": WALK.cumsum(), "b": -WALK.cumsum()})
    with pytest.warns(JaxfiWarning) as caught:
        test = jaxfi.unit_root_test(frame)
    line, steep = (str(warning.message) for warning in caught)
    assert line.startswith("Unit-root test of series 'line': ")
    assert "constant" in line
    assert steep.startswith("Unit-root test of series 'a' and 1 more: d is near the edge")
    assert test.pvalue.isna().tolist() == [False, True, False, False]
    with warnings.catch_warnings(action="error"):
        assert jaxfi.unit_root_test(WALK).pvalue == pytest.approx(test.pvalue["walk"])
