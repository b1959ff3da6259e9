import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi


def test_percentiles_lose_twice_the_bias_unless_told_not_to():
    found = jaxfi.BootstrapResult(pd.Series({"d": 0.25}), pd.DataFrame({"d": np.arange(1, 40) / 100}), 0)
    assert_allclose(found.conf_int(), [[0.01 + 0.1, 0.39 + 0.1]])
    assert_allclose(found.conf_int(corrected=False), [np.quantile(found.draws, [0.025, 0.975])])


@pytest.mark.slow
@pytest.mark.optimised
@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_the_interval_covers_a_d_that_is_estimated_too_low():
    panel = np.asarray(jaxfi.simulate(jax.random.key(0), jaxfi.Params(d=0.35), 100, (200,)), float)
    limits = np.array(
        [
            jaxfi.ARFIMA(y, diff=0).fit().bootstrap(199, key=at, progress=False).conf_int().loc["d"]
            for at, y in enumerate(panel)
        ]
    )
    assert 0.91 <= np.mean((limits[:, 0] <= 0.35) & (limits[:, 1] >= 0.35)) <= 0.99
