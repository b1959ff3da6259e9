"""What the methods of cointegration say of series that they cannot express, and of their own choices."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import jaxfi
from jaxfi import FCVAR, JaxfiWarning

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")]

MONTHS = pd.date_range("2000", periods=250, freq="MS")
SHOCKS = pd.DataFrame(np.random.default_rng(0).normal(size=(250, 2)), MONTHS, ["a", "b"])
WALKS = SHOCKS.cumsum()
RELATED = WALKS.assign(b=WALKS["a"] + SHOCKS["b"])
METHODS = {
    "fit": lambda y: FCVAR(y, 0, 0).fit(),
    "rank_test": lambda y: FCVAR(y, 0).rank_test(),
    "cointegration_rank": jaxfi.cointegration_rank,
    "narrow_band_regression": lambda y: jaxfi.narrow_band_regression(y["a"], y["b"]),
}


def says(result, words):
    return any(words in note for note in result.notes)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("added", "message"),
    [
        (300 * (np.arange(250) == 40), "One value or jump in 'b', at 2003-05-01"),
        (5 * np.sin(np.arange(250) * np.pi / 6), "'b' has a cycle of 12 steps"),
        (2 * np.arange(250), "There is a drift in 'b', which the model lacks"),
    ],
)
def test_what_the_model_cannot_express_is_a_warning(method, added, message):
    with pytest.warns(JaxfiWarning, match=message):
        assert says(METHODS[method](WALKS.assign(b=WALKS["b"] + added)), message)
    assert not says(METHODS[method](WALKS), message)


def test_a_slight_drift_is_a_note():
    changes = SHOCKS - SHOCKS.mean() + [0, 0.2]
    assert says(FCVAR(changes.cumsum(), 0, 0).fit(), "may be a drift in 'b'")


@pytest.mark.parametrize("constant", ["restricted", "none"])
def test_a_first_level_that_counts_as_a_shock_is_a_warning_whose_remedies_work(constant):
    with pytest.warns(JaxfiWarning, match="Give constant='level', or hold_back=2"):
        assert FCVAR(RELATED + 100, 0, 1, constant=constant).fit().sigma.loc["a", "a"] > 10
    assert says(FCVAR(RELATED + 100, 0, constant=constant).rank_test(), "starts from zero")
    for options in ({}, {"constant": constant, "hold_back": 2}):
        mended = FCVAR(RELATED + 100, 0, 1, **options).fit()
        assert mended.sigma.loc["a", "a"] == pytest.approx(SHOCKS["a"].var(), rel=0.05)
        assert not says(mended, "starts from zero")


def test_a_stationary_series_beside_a_walk_is_no_shared_trend():
    with pytest.warns(JaxfiWarning, match="little more than 'b' alone"):
        assert FCVAR(WALKS.assign(b=SHOCKS["b"]), 0).fit().rank == 1
    assert not says(FCVAR(RELATED, 0, 1).fit(), "alone")


def test_skipped_dates_get_a_remedy_that_the_model_takes():
    assert says(FCVAR(WALKS.drop(MONTHS[50]), 0, 0).fit(), "fill them, or use jaxfi.VARFIMA")


def test_the_notes_say_what_was_chosen_and_are_saved(tmp_path):
    with pytest.warns(JaxfiWarning, match="from 2000-04-01 to 2020-10-01"):
        result = FCVAR({"a": RELATED["a"], "b": RELATED["b"][3:]}).fit()
    assert len(result.model.endog) == 247
    assert all(says(result, words) for words in ("from 2000-04-01", "BIC chose lags=0", "0.000 for rank 0"))
    result.save(tmp_path / "fit.jaxfi")
    assert jaxfi.load(tmp_path / "fit.jaxfi").notes == result.notes


def test_a_close_choice_of_rank_is_a_warning(data_dir):
    votes = pd.read_csv(data_dir / "more" / "voting_jnp2014.csv")[["lib", "ir_can", "un_can"]]
    with pytest.warns(JaxfiWarning, match=r"p = 0.04\d for rank 0 and 0.8\d+ for rank 1. That is a close"):
        FCVAR(votes, 2).fit()


def test_a_restriction_that_only_normalises_says_so():
    free, scaled = (FCVAR(RELATED, 0, 1, restrictions=text).fit() for text in ((), "beta1.b = -1"))
    assert scaled.llf == pytest.approx(free.llf)
    assert says(scaled, "only choose how the relations are scaled")
    with pytest.raises(jaxfi.InputError, match="nothing to test"):
        free.lr_test(scaled)


@pytest.mark.parametrize("text", ["beta1.a + beta1.b = 0", "alpha.a = 0"])
def test_walds_test_takes_the_restrictions_that_the_model_takes(text):
    free, restricted = (FCVAR(RELATED, 0, 1, restrictions=one).fit() for one in ((), text))
    assert not says(restricted, "only choose")
    assert_allclose(free.wald_test(text).statistic, free.lr_test(restricted).statistic, rtol=0.05)
    with pytest.raises(jaxfi.InputError, match="no standard error"):
        free.wald_test("beta1.a = 0")


def test_joint_fits_stand_side_by_side():
    fits = {"free": FCVAR(RELATED, 0, 1).fit(), "whole": FCVAR(RELATED, 0, 1, fixed={"d": 1}).fit()}
    rows = {
        line.split()[0]: line.split()[1:] for line in str(jaxfi.compare(fits)).splitlines() if line.strip()
    }
    assert_allclose(np.array(rows["llf"], float), [fit.llf for fit in fits.values()], atol=1e-3)
    assert_allclose(np.array(rows["d"], float), [fits["free"].params["d"], 1], atol=1e-3)
    with pytest.raises(AttributeError, match="Use impulse_responses"):
        fits["free"].irf(10)


def test_a_narrow_band_regression_pairs_values_by_their_dates():
    with pytest.warns(JaxfiWarning, match="Only the rows from 2001-01-01"):
        ragged = jaxfi.narrow_band_regression(RELATED["a"][12:], RELATED["b"][:-12])
    assert_allclose(ragged.params, METHODS["narrow_band_regression"](RELATED[12:-12]).params)


def test_one_of_the_joint_estimates_is_plotted():
    assert jaxfi.local_whittle(SHOCKS, joint=True).plot(column="b").get_title().startswith("b")
