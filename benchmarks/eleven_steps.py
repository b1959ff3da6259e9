"""python benchmarks/eleven_steps.py {jaxfi,statsmodels} DATA.npz: a newcomer's first steps, as one process.

statsmodels has no d to estimate, so it fits the ARMA models of the same orders.
"""

import sys
import warnings

import numpy as np

ORDERS = (0, 0), (1, 0), (0, 1), (1, 1), (2, 1)


def by_jaxfi(y, p, q, exog=None, seasonal=None):
    import jaxfi

    return jaxfi.ARFIMA(y, p, q, exog=exog, seasonal=seasonal).fit()


def by_statsmodels(y, p, q, exog=None, seasonal=None):
    from statsmodels.tsa.arima.model import ARIMA

    return ARIMA(y, exog, order=(p, 0, q), seasonal_order=seasonal or (0, 0, 0, 0)).fit()


def take_steps(fit, yearly, monthly):
    """Every fit is summarised, and every forecast has its intervals."""

    def summarised(*model, **options):
        result = fit(*model, **options)
        return str(result.summary()) and result

    results = [summarised(yearly, p, q) for p, q in ORDERS]
    for steps in (12, 50):
        results[3].get_forecast(steps).summary_frame()
    summarised(yearly, 1, 1, exog=1.0 * (np.arange(len(yearly)) >= 100))
    summarised(np.where(np.isin(np.arange(len(yearly)), (50, 200, 400)), np.nan, yearly), 1, 1)
    summarised(yearly[:200], 1, 1)
    summarised(monthly, 1, 0, seasonal=(1, 0, 1, 12)).get_forecast(12).summary_frame()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    take_steps({"jaxfi": by_jaxfi, "statsmodels": by_statsmodels}[sys.argv[1]], **np.load(sys.argv[2]))
