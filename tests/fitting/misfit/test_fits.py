import warnings

import jax
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import jaxfi

pytestmark = pytest.mark.filterwarnings("error::jaxfi.JaxfiWarning")
TIME, NOISE = np.arange(120), np.random.default_rng(1).normal(size=120)
SEASON = np.sin(np.pi * TIME / 6)
FINDINGS = ["cycle", "autocorrelated", "level_shift"]


def simulated(n, count, d, **terms):
    return np.asarray(jaxfi.simulate(jax.random.key(0), jaxfi.Params(d, **terms), n, (count,)), float)


def flags_of(panel, **model):
    with warnings.catch_warnings(action="ignore"):
        return jaxfi.fit_many(panel, progress=False, **model).flags


@pytest.mark.parametrize(
    ("y", "period"),
    [
        (NOISE + 10 * SEASON, 12),
        ((NOISE + 3 * SEASON)[:60], 12),
        (1e-9 * (NOISE.cumsum() + 4 * SEASON), 12),
        (NOISE + 6.0 * (TIME % 23 == 4), 23),
        (np.random.default_rng(2).normal(size=120) + (-1.0) ** TIME, 2),
        (np.where(TIME % 31 == 9, np.nan, NOISE + 2 * SEASON), 12),
    ],
    ids=["strong", "five cycles", "on a walk", "five spikes", "alternating", "with gaps"],
)
def test_a_cycle_is_named_and_its_remedy_works(y, period):
    with pytest.warns(
        jaxfi.JaxfiWarning, match=rf"cycle of {period} steps.*seasonal_dummies\(y, {period}\)"
    ) as caught:
        jaxfi.ARFIMA(y).fit()
    assert not any("autocorrelated" in str(one.message) for one in caught)
    assert (
        abs(jaxfi.ARFIMA(y, exog=jaxfi.seasonal_dummies(y, period)).fit().params["d"] - (y.std() < 1e-6))
        < 0.3
    )


@pytest.mark.slow
def test_five_years_of_days_get_the_year_and_its_sines():
    y = np.random.default_rng(0).normal(0, 3, 1827) + 10 * np.sin(2 * np.pi * np.arange(1827) / 365.25)
    with pytest.warns(jaxfi.JaxfiWarning, match=r"365.25 steps.*fourier_terms\(y, 365.25, 3\)"):
        jaxfi.ARFIMA(y).fit()
    assert abs(jaxfi.ARFIMA(y, exog=jaxfi.fourier_terms(y, 365.25, 3)).fit().params["d"]) < 0.05


@pytest.mark.slow
def test_a_cycle_that_the_model_expresses_is_no_doubt():
    assert not flags_of([NOISE + 5 * SEASON], seasonal=(0, 1, 1, 12))[FINDINGS].any(axis=None)
    swings = simulated(120, 8, 0.0, ar=[1.7, -0.97])
    assert flags_of(swings)[FINDINGS[:2]].any(axis=1).all()
    assert not flags_of(swings, p=2)[FINDINGS[:2]].any(axis=None)


def test_every_cell_of_a_grid_shows_its_doubts_in_memory_and_in_chunks():
    grid = xr.DataArray(
        np.array([NOISE + 10 * SEASON, NOISE, NOISE + 2.0 * (TIME > 50)]), dims=("cell", "time")
    )
    for data in (grid, grid.chunk(cell=2)):
        with pytest.warns(jaxfi.JaxfiWarning, match="1 of 3 series.*cycle of 12 steps in 1 of them"):
            many = jaxfi.fit_many(data)
        assert many.flags[FINDINGS].to_numpy().tolist() == [[1, 0, 0], [0, 0, 0], [0, 0, 1]]
        words = [set(text.split()) for text in many.to_xarray()["flags"].values]
        assert words == [set(many.flags.columns[row]) for row in many.flags.to_numpy()]
    assert any("find_breaks" in note for note in many[2].notes)


@pytest.mark.slow
def test_neglected_short_memory_is_a_warning_but_a_changing_variance_is_not():
    y = simulated(120, 1, 0.0, ma=[0.0, 0.0, 0.9])[0]
    with pytest.warns(jaxfi.JaxfiWarning, match="plainly autocorrelated.*Raise p or q"):
        jaxfi.ARFIMA(y).fit()
    jaxfi.ARFIMA(y, q=[3]).fit()
    bursts = np.random.default_rng(0).normal(size=(24, 120)) * np.where(abs(TIME - 60) < 8, 6, 1)
    assert flags_of(bursts, diff=0)["autocorrelated"].sum() <= 1


def test_a_saved_fit_has_the_same_notes(tmp_path):
    result = jaxfi.ARFIMA(jaxfi.datasets.load("nile_flow")).fit()
    result.save(tmp_path / "nile.jaxfi")
    assert "find_breaks" in result.notes[0]
    assert jaxfi.load(tmp_path / "nile.jaxfi").notes == result.notes


@pytest.mark.slow
@pytest.mark.parametrize(("d", "missing"), [(-0.3, 0), (0.4, 0), (1.0, 0), (0.0, 0.1), (1.0, 0.1)])
def test_a_correct_model_is_seldom_doubted_and_a_large_panel_is_not_warned_of(d, missing):
    panel = simulated(120, 1000, d)
    panel[np.random.default_rng(0).random(panel.shape) < missing] = np.nan
    with warnings.catch_warnings(record=True, action="always") as caught:
        shares = jaxfi.fit_many(panel, progress=False).flags[FINDINGS].mean()
    assert (shares <= [0.01, 0.005, 0.05]).all()
    assert not any("cycle" in str(one.message) for one in caught)


@pytest.mark.slow
def test_another_family_is_checked_against_its_own_spectrum():
    flags = flags_of(
        [NOISE, NOISE + SEASON, simulated(120, 1, 0.0, ma=[0.0, 0.0, 0.9])[0]], process=jaxfi.FGN()
    )
    assert flags[FINDINGS[:2]].to_numpy().tolist() == [[0, 0], [1, 0], [0, 1]]


@pytest.mark.slow
def test_symmetric_t_errors_do_not_invent_a_drift_in_silence():
    rng = np.random.default_rng(0)
    skewed = (rng.gamma(4, size=(8, 1000)) - 4).cumsum(axis=1)
    symmetric = rng.standard_t(4, (8, 1000)).cumsum(axis=1)
    flags = flags_of(np.vstack([skewed, symmetric]), dist="t", diff=1)
    assert flags["skewed_drift"].tolist() == [True] * 8 + [False] * 8
    with pytest.warns(jaxfi.JaxfiWarning, match="skewed.*drift.*dist='skewt'"):
        jaxfi.ARFIMA(skewed[0], dist="t", diff=1).fit()
    assert jaxfi.ARFIMA(skewed[0], dist="skewt", diff=1).fit().pvalues["drift"] > 0.05


def test_the_unit_root_test_tells_of_a_season_and_takes_its_period():
    walk, months = NOISE.cumsum(), pd.period_range("2000-01", periods=120, freq="M")
    with pytest.warns(jaxfi.JaxfiWarning, match="cycle of 12 steps.*period=12"):
        jaxfi.unit_root_test(walk + 3 * SEASON)
    wanted = jaxfi.unit_root_test(walk, exog=jaxfi.seasonal_dummies(120, 12)).statistic
    assert jaxfi.unit_root_test(walk + 3 * SEASON, period=12).statistic == pytest.approx(wanted, abs=1e-4)
    table = pd.DataFrame({"a": walk, "b": walk + SEASON}, months)
    assert jaxfi.unit_root_test(table, period=12).statistic.to_dict() == pytest.approx(
        {"a": wanted, "b": wanted}, abs=1e-4
    )


def test_the_unit_root_test_warns_of_the_yields_short_memory(data_dir):
    y = pd.read_csv(data_dir / "more/treasury_yields_1953_1999.csv", index_col=0)["tcm10y"]
    with pytest.warns(jaxfi.JaxfiWarning, match="plainly autocorrelated"):
        jaxfi.unit_root_test(y)
