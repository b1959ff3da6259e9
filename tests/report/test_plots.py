import numpy as np
import pytest
from matplotlib import pyplot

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
