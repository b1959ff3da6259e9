import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi

pytestmark = pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")


def test_a_series_that_may_be_stationary_gets_no_drift_and_its_paths_keep_their_level():
    records = np.asarray(jaxfi.simulate(jax.random.key(0), jaxfi.Params(d=0.4), 100, (100,)), float)
    y = next(
        y
        for y in records
        if jaxfi.ARFIMA(y, diff=1).fit().tvalues["drift"] > 1.5 and jaxfi.ARFIMA(y).fit().diff
    )
    result, held = jaxfi.ARFIMA(y).fit(), jaxfi.ARFIMA(y, diff=1, fixed={"drift": 0}).fit()
    assert_allclose([*result.params, result.llf, result.aic], [*held.params, held.llf, held.aic], atol=1e-4)
    assert any("drift is held at zero" in note and "diff=1 estimates it" in note for note in result.notes)
    assert abs(np.median(result.simulate(200, repetitions=200, key=0).iloc[-20:]) - y.mean()) < y.std()
    assert result.profile([result.params["d"]]).item() == pytest.approx(result.llf, abs=1e-6)
    assert jaxfi.select_order(y, max_p=0, max_q=0, fractional=True).best.llf == pytest.approx(result.llf)
    assert (result.bootstrap(5, key=0).draws["drift"] == 0).all()


def test_a_walks_faint_drift_is_a_warning_only_far_ahead():
    steps = np.random.default_rng(1).normal(size=120)
    y = (steps - steps.mean() + 0.05).cumsum()
    result = jaxfi.ARFIMA(y).fit()
    result.forecast(5)
    for far in (result.forecast, result.simulate, jaxfi.fit_many([y]).forecast):
        with pytest.warns(jaxfi.JaxfiWarning, match="drift that the data do not support"):
            far(120)
    assert abs(jaxfi.ARFIMA(y, fixed={"drift": 0}).fit().forecast(120).iloc[-1] - y[-1]) < 3
    jaxfi.ARFIMA(y + np.arange(120)).fit().forecast(120)
