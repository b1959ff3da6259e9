import numpy as np
import pandas as pd

import jaxfi
from tests.dense import covariance
from tests.fitted import Y
from tests.fitted import result as result


def test_nile_forecasts_match_r(real_series):
    result = jaxfi.ARFIMA(real_series("nile_min"), fixed={"d": 0.39264285, "const": 1148.134}).fit()
    forecast = result.forecast(20)
    np.testing.assert_allclose(
        forecast.iloc[[0, 1, 9, 19]], [1134.7861, 1144.5420, 1158.6004, 1159.9976], atol=1e-4
    )
    assert forecast.index[0] == 1285


def test_residuals_are_the_dense_innovations(result):
    factor = np.linalg.cholesky(covariance(result.process, 300))
    standardised = np.linalg.solve(factor, Y[:300] - result.params["const"])
    np.testing.assert_allclose(result.std_resid, standardised, atol=1e-10)
    np.testing.assert_allclose(result.resid, standardised * np.diag(factor), atol=1e-10)
    pd.testing.assert_series_equal(result.fittedvalues + result.resid, Y[:300], check_names=False)


def test_impulse_responses_include_the_differences():
    result = jaxfi.ARFIMA(Y.cumsum(), fixed={"d": 1.2}).fit()
    np.testing.assert_allclose(result.impulse_responses(2), [1, 1.2, 1.2 * 2.2 / 2])
    np.testing.assert_allclose(result.impulse_responses(1, cumulative=True), [1, 2.2])
