"""A twin is reported only if it is heavier, and then with a warning."""

import numpy as np
import pytest

import jaxfi
from jaxfi.estimation.methods import find_method
from jaxfi.estimation.twin_modes import is_twin
from jaxfi.fitting.specification import specify
from tests.dense import simulated

pytestmark = pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")


def mass(result):
    return result.llf + np.linalg.slogdet(result.cov_params())[1] / 2


def test_the_choice_follows_the_masses_of_the_two_modes():
    noise, rooted = (simulated(truth, 2000, 5) for truth in (jaxfi.Params(0.4), jaxfi.Params(-0.6, [0.97])))
    choices = set()
    for y in (*noise, *rooted):
        model = jaxfi.ARFIMA(y, p=1, trend="ct", diff=0)
        result = model.fit()
        if len(result.modes) == 2 and result.modes["d"][0] < -0.5 and result.modes["ar.L1"][0] > 0.9:
            twin, other = (model.fit(start=mode) for _, mode in result.modes.iterrows())
            heavier = mass(twin) > mass(other) + 2
            assert result.llf == pytest.approx((twin if heavier else other).llf)
            choices.add((heavier, twin.llf > other.llf + 2))
    assert choices >= {(True, True), (False, True)}


def test_a_reported_twin_is_a_warning_with_the_other_mode_beside_it():
    y = simulated(jaxfi.Params(-0.6, [0.97]), 2000, seed=1)
    with pytest.warns(jaxfi.JaxfiWarning, match=r"twin.*The other mode has d = 0\.\d+.*method='bayes'"):
        result = jaxfi.ARFIMA(y, p=1, trend="ct", diff=0).fit()
    assert result.modes["llf"][0] - result.modes["llf"][1] > 2
    assert f"{result.modes['d'][1]:.4f}" in str(result.summary())


@pytest.mark.parametrize(
    ("d", "seasonal_d", "wanted"), [(-0.6, 0, True), (-0.6, 0.3, False), (-0.3, -0.3, True)]
)
def test_seasonal_memory_counts_towards_a_twin(d, seasonal_d, wanted):
    structure = specify(p=1, diff=0, memory=[jaxfi.Seasonal(12)])
    vector = np.zeros(structure.size)
    for name, value in {"d": d, "d_season": seasonal_d, "ar": 0.95}.items():
        vector[structure.slices[name]] = value
    assert is_twin(structure, find_method("exact"), vector) == wanted


def test_the_modified_profile_reports_its_highest_mode():
    many = jaxfi.fit_many(simulated(jaxfi.Params(0.2, [0.4]), 300, 60), p=1, method="mpl", diff=0)
    tables = [(many.llf[row], many[row].modes) for row in many]
    contested = [(llf, modes) for llf, modes in tables if len(modes) > 1 and modes["d"][0] > -0.4]
    assert len(contested) > 10
    assert all(llf == modes["llf"][0] for llf, modes in contested)


@pytest.mark.slow
@pytest.mark.parametrize("d", [0.3, 0.45])
def test_fractional_noise_with_a_spare_lag_seldom_gets_its_twin(d):
    many = jaxfi.fit_many(simulated(jaxfi.Params(d), 1600, 300), p=1, trend="ct", progress=False)
    assert (many.params["d"] < -0.3).mean() < 0.03
    assert (many.pvalues["trend"] > 0.05).mean() > 0.88
