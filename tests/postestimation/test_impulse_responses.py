import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose

import jaxfi

INFLATION = jaxfi.datasets.load("us_inflation")[:"1983"]


def by_hand(d, ar):
    """The weights at lags 1 and 2 of (1 - ar B)^-1 (1 - B)^-d."""
    return np.array([d + ar, d * (d + 1) / 2 + d * ar + ar**2])


def test_a_maximums_band_is_the_delta_methods_and_says_when_it_is_too_narrow():
    result = jaxfi.ARFIMA(INFLATION, p=1).fit()
    (d, ar), cov = result.params[["d", "ar.L1"]], result.cov_params().iloc[1:3, 1:3].to_numpy()
    slopes = np.array([[1, 1], [d + 0.5 + ar, d + 2 * ar]])
    with pytest.warns(jaxfi.JaxfiWarning, match="too small.*bayes"):
        table, summed = (result.impulse_responses(2, alpha=0.05, cumulative=one) for one in (False, True))
    assert result.diff == 1
    assert_allclose(table["response"], [1, *by_hand(d, ar)])
    for found, own in ((table, slopes), (summed, slopes.cumsum(axis=0))):
        assert_allclose(
            (found["upper"] - found["lower"])[1:],
            2 * 1.959964 * np.sqrt(np.diag(own @ cov @ own.T)),
            rtol=1e-5,
        )


def test_a_posteriors_band_spans_both_sides_of_one_half():
    result = jaxfi.ARFIMA(INFLATION, p=1).fit("bayes")
    table, draws = result.impulse_responses(2, alpha=0.1), result.draws
    assert draws["d"].min() < 0.5 < draws["d"].max()
    assert_allclose(
        table[["lower", "upper"]][1:].T,
        np.quantile(by_hand(draws["d"], draws["ar.L1"]), [0.05, 0.95], axis=1),
    )
    figure = result.plot_impulse_responses(2)
    assert_allclose(figure.axes[0].lines[-1].get_ydata(), table["response"])
    plt.close(figure)
