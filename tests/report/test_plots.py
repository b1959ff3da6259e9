import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import jaxfi
from tests.fitted import Y
from tests.fitted import result as result


@pytest.mark.parametrize("name", ["diagnostics", "fit", "forecast", "profile", "volatility"])
def test_plots_draw_with_the_name_as_plain_text(result, name):
    figure = getattr(result, f"plot_{name}")()
    figure.canvas.draw()  # The name is not valid mathtext, so this fails if it is parsed.
    assert Y.name in figure.get_suptitle() + figure.axes[0].get_title()
    pyplot.close(figure)


def test_the_fan_shows_the_forecasts(result):
    figure = result.plot_forecast(5, level=[90])
    np.testing.assert_allclose(figure.axes[0].lines[1].get_ydata(), result.forecast(5))
    band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(result.get_forecast(5).conf_int(0.1)["upper"].max())
    pyplot.close(figure)


def test_t_errors_are_drawn_and_tested_against_the_fitted_t():
    result = jaxfi.ARFIMA(np.random.default_rng(0).standard_t(4, 120), dist="t").fit()
    nu, figure = result.params["nu"], result.plot_diagnostics()
    law = stats.t(nu, scale=np.sqrt(1 - 2 / nu))
    grid, density = figure.axes[1].lines[0].get_data()
    np.testing.assert_allclose(density, law.pdf(grid))
    np.testing.assert_allclose(figure.axes[2].lines[0].get_xdata(), law.ppf((np.arange(120) + 0.5) / 120))
    assert "fitted t" in figure.axes[2].get_title()
    expected = stats.jarque_bera(stats.norm.ppf(law.cdf(result.std_resid))).statistic
    assert result.diagnostics().loc["Jarque-Bera", "statistic"] == pytest.approx(expected)
    assert "Jarque-Bera: the fitted t" in str(result.summary())
    pyplot.close(figure)


@pytest.mark.parametrize("method", ["exact", "reml"])
def test_the_fit_plot_says_that_it_shows_differences(method, result):
    assert "differences" not in result.plot_fit().get_suptitle()
    assert "first differences" in jaxfi.ARFIMA(Y.cumsum()).fit(method).plot_fit().get_suptitle()
    pyplot.close("all")


@pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")
def test_lags_reach_the_season():
    result = jaxfi.ARFIMA(Y, seasonal=(0, 1, 0, 52), diff=0).fit()
    assert result.diagnostics().loc["Ljung-Box", "lags"] >= 52
    assert len(result.plot_diagnostics().axes[3].containers[0]) == 104
    assert len(result.plot_diagnostics(10).axes[3].containers[0]) == 10
    pyplot.close("all")
