import pandas as pd
import pytest

import jaxfi
from tests.fitted import Y
from tests.fitted import result as result


def test_append_and_apply_reuse_the_estimates(result):
    appended, held = result.append(Y[300:].tolist()), jaxfi.ARFIMA(Y, fixed=result.params).fit()
    assert appended.params.equals(result.params)
    assert (appended.llf, appended.nobs) == pytest.approx((held.llf, 320))
    pd.testing.assert_series_equal(appended.forecast(3), held.forecast(3))
    pd.testing.assert_series_equal(result.apply(Y).forecast(3), held.forecast(3))
    assert appended.fittedvalues.iloc[300] == pytest.approx(result.forecast().item())
    assert result.append(Y[300:], refit=True).params.equals(jaxfi.ARFIMA(Y).fit().params)
    with pytest.raises(jaxfi.InputError, match="already"):
        result.append(Y[299:])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda result: result.forecast(0), "steps"),
        (lambda result: result.forecast(10**7), "limit"),
        (lambda result: result.forecast(2, exog=[1, 2]), "without regressors"),
        (lambda result: result.conf_int(95), "alpha"),
        (lambda result: result.simulate(2, key="seed"), "key"),
        (lambda result: result.profile([0.7]), "between"),
    ],
)
def test_bad_requests(result, call, cause):
    with pytest.raises(jaxfi.InputError, match=cause):
        call(result)
