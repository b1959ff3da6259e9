import numpy as np
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.stats.stattools import jarque_bera

from tests.fitted import result as result


def test_diagnostics_match_statsmodels(result):
    z, table = result.std_resid.to_numpy(), result.diagnostics(lags=12)[["statistic", "pvalue"]]
    np.testing.assert_allclose(table.loc["Ljung-Box"], acorr_ljungbox(z, [12], model_df=1).iloc[0])
    np.testing.assert_allclose(table.loc["Jarque-Bera"], jarque_bera(z)[:2])
    np.testing.assert_allclose(table.loc["ARCH LM"], het_arch(z, nlags=5)[:2])
