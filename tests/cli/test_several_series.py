import io

import numpy as np
import pandas as pd
import pytest

import jaxfi

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::jaxfi.JaxfiWarning")]


@pytest.fixture
def frame(scratch_folder):
    shocks = np.random.default_rng(0).normal(size=(120, 2))
    values = shocks * [0, 1] + np.outer(shocks[:, 0].cumsum(), [1, 2])
    frame = pd.DataFrame(
        values.round(4), pd.date_range("2000", periods=120, freq="MS", name="date"), ["=a", "b"]
    )
    frame.to_csv("wide.csv")
    frame.reset_index().melt("date", var_name="site").to_csv("long.csv", index=False)
    return frame


def test_fcvar_chooses_fits_forecasts_and_saves(frame, run, refusal):
    found, expected = (
        run("fcvar wide.csv --json --save fit.jaxfi --plot fit.png").json,
        jaxfi.FCVAR(frame).fit(),
    )
    assert found["params"] == pytest.approx(expected.params.to_dict())
    assert [row["pvalue"] < 0.05 for row in found["rank_tests"][:2]] == [True, False]
    table = pd.read_csv(io.StringIO(run("fcvar fit.jaxfi --steps 2 --csv").out))
    assert table["series"].tolist() == ["'=a", "'=a", "b", "b"]
    np.testing.assert_allclose(table["mean"], expected.forecast(2).T.to_numpy().ravel())
    restricted = run("fcvar long.csv --id-column site --lags 0 --rank 1 --restrictions alpha.b=0")
    assert "Restricted by alpha.b=0" in " ".join(restricted.out.split())
    assert "`jaxfi fcvar`" in refusal("forecast fit.jaxfi")
    assert "`jaxfi fcvar`" in refusal("varfima fit.jaxfi")
    assert "Give --b free" in refusal("fcvar wide.csv --fixed b=0.5")


def test_varfima_gives_the_librarys_fit_and_its_tests_of_causality(frame, run):
    found, expected = run("varfima wide.csv -p 1 --diff 1 --json").json, jaxfi.VARFIMA(frame, 1, diff=1).fit()
    assert found["llf"] == pytest.approx(expected.llf)
    assert found["granger_causality"][0]["pvalue"] == pytest.approx(expected.test_causality("b", "=a").pvalue)


def test_the_commands_without_a_model(frame, run, refusal):
    assert run("cointegration wide.csv --json").json["slopes"]["b"] == pytest.approx(0.5, abs=0.02)
    assert "Cointegration rank" in run("cointegration wide.csv").out
    frame.diff().iloc[1:].to_csv("changes.csv")
    expected = jaxfi.local_whittle(frame.diff().iloc[1:], joint=True).equality_test().pvalue
    assert run("memory changes.csv --joint --json").json["equal_d"]["pvalue"] == pytest.approx(
        expected, rel=1e-4
    )
    assert "--joint" in refusal("memory changes.csv --joint --test lo")
