"""Standard errors from differences of the gradient."""

import jax
import numpy as np
import pytest

import jaxfi
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


@pytest.mark.parametrize("unit", [1, 3, 7])
def test_beside_unit_roots_they_are_those_of_a_second_derivative(unit, real_series):
    """The figures are from the other engine, differentiated twice. Here the gradient keeps few digits."""
    y = unit * np.log(real_series("co2_mauna_loa").to_numpy()[-400:])
    result = jaxfi.ARFIMA(y, 1, seasonal=(1, 0, 1, 12), diff=0).fit()
    assert result.converged
    np.testing.assert_allclose(
        result.bse[["ar.L1", "ar.S.L12", "ma.S.L12"]], [4.64e-5, 4.397e-4, 0.03883], rtol=0.02
    )


def test_known_data_can_be_fitted_inside_a_trace():
    model = jaxfi.ARFIMA(simulated(jaxfi.Params(0.2), 200))
    d = model.fit().params["d"]
    assert jax.jit(lambda factor: factor * model.fit().params["d"])(2.0) == pytest.approx(2 * d)
