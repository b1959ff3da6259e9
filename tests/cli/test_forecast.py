import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfi


def frame(outcome):
    assert outcome.status == 0, outcome.err
    return pd.read_csv(io.StringIO(outcome.out))


def test_forecasts_are_the_librarys(run, table):
    found = frame(run("forecast nile.csv --steps 3 --level 95 80 --csv"))
    expected = jaxfi.ARFIMA(table["flow"]).fit().get_forecast(3).summary_frame(0.2)
    assert list(found) == ["time", "mean", "mean_se", "lo-80", "hi-80", "lo-95", "hi-95"]
    assert found["time"].tolist() == ["1971-01-01", "1972-01-01", "1973-01-01"]
    np.testing.assert_allclose(found.iloc[:, 1:5], expected)


def test_a_saved_model_is_known_by_its_content(run, refusal, table):
    fresh = run("forecast nile.csv --save model.bin --plot fan.pdf")
    assert run("forecast model.bin") == fresh
    assert Path("fan.pdf").read_bytes().startswith(b"%PDF")
    assert "-p cannot change a saved model" in refusal("forecast model.bin -p 0")
    assert "is a saved model" in refusal("fit model.bin")
    Path("model.bin").write_bytes(Path("model.bin").read_bytes()[:900])
    assert "damaged" in refusal("forecast model.bin")


def test_the_regressors_future_comes_from_a_file_or_from_the_last_rows(run, refusal, table):
    past, future = table[["back", "rain"]][:97], table[["rain"]][97:]
    past.to_csv("past.csv")
    future.to_csv("future.csv")
    future.to_csv("undated.csv", index=False)
    future.shift(1, freq="YS").to_csv("late.csv")
    pd.concat([past, future]).to_csv("both.csv")
    expected = jaxfi.ARFIMA(past["back"], exog=past["rain"], diff=0).fit().forecast(3, future)
    for line in (
        "both.csv --exog rain --diff 0 --save m.jaxfi",
        "past.csv --exog rain --diff 0 --future-exog future.csv",
        "m.jaxfi --future-exog undated.csv",
        "m.jaxfi --future-exog wide.csv",
    ):
        np.testing.assert_allclose(frame(run(f"forecast {line} --csv"))["mean"], expected)
    assert "--future-exog FILE" in refusal("forecast past.csv --exog rain")
    assert "too few for 4 steps" in refusal("forecast both.csv --exog rain --steps 4")
    assert "goes on with 1968-01-01" in refusal("forecast m.jaxfi --future-exog late.csv")


def test_each_series_of_a_long_table_has_its_own_future(run, table):
    Path("next.csv").write_text("site,date,rain\nback,1971-01-01,2.5\nflow,1971-01-01,-1.5\n")
    line = "forecast long.csv --id-column site --exog rain --diff 0 --future-exog next.csv"
    for entry, rain in zip(run(f"{line} --json").json["results"], [-1.5, 2.5], strict=True):
        result = jaxfi.ARFIMA(table[entry["series"]], exog=table["rain"], diff=0).fit()
        np.testing.assert_allclose(entry["forecasts"][0]["mean"], result.forecast(1, [rain]), rtol=1e-6)
    assert frame(run(f"{line} --csv")).iloc[1, :2].tolist() == ["back", "1971-01-01"]


def test_regressors_stay_aligned_when_the_last_returns_are_missing(run, refusal, table):
    table.loc[table.index[-3], "back"] = np.nan
    table.loc[table.index[-1], ["flow", "back"]] = np.nan
    table.to_csv("wide.csv")
    found = run("forecast wide.csv --all-columns --exog rain --transform log-returns --diff 0 --json").json
    result = jaxfi.ARFIMA(np.log(table["back"]).diff()[1:-3], exog=table["rain"][1:-3], diff=0).fit()
    (row,) = found["results"][1]["forecasts"]
    assert row["time"] == "1968-01-01"
    np.testing.assert_allclose(row["mean"], result.forecast(1, table["rain"][-3:-2]), rtol=1e-5)

    table.loc[table.index[-2], "back"] = np.nan
    table.to_csv("wide.csv")
    Path("next.csv").write_text("rain\n0.5\n")
    assert "different times" in refusal("forecast wide.csv --all-columns --exog rain --future-exog next.csv")


def test_a_posterior_is_fitted_saved_and_forecast(run):
    fitted = run("fit --dataset nile_flow --method bayes --draws 1000 --key 3 --save m.jaxfi --json").json
    result = jaxfi.ARFIMA(jaxfi.datasets.load("nile_flow")).fit("bayes", draws=1000, key=3)
    assert (fitted["params"], fitted["ess"]) == (result.params.to_dict(), result.ess)
    (row,) = run("forecast m.jaxfi --steps 1 --json").json["forecasts"]
    assert [row["lo-95"], row["hi-95"]] == result.get_forecast().conf_int().iloc[0].tolist()


@pytest.mark.parametrize("command", ["fit", "forecast", "select --max-p 0 --max-q 0"])
def test_every_command_shows_a_serious_doubt(run, command):
    np.savetxt("sales.txt", np.r_[500, np.random.default_rng(0).poisson(5, 35)])
    name, *flags = command.split()
    assert "warning: One value, 500" in run(f"{name} sales.txt --save m.jaxfi", *flags).err
    assert "warning: One value, 500" in run("simulate m.jaxfi -n 1").err
    assert "One value, 500" in run("forecast m.jaxfi --json").json["notes"][0]


def test_forecasts_take_the_dates_that_are_given_or_that_the_regressors_have(run):
    days = pd.bdate_range("2024-01-01", periods=125).delete([30, 122])
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(123, 2)), days.rename("date"), ["y", "x"])
    rows[:120].to_csv("past.csv")
    rows[120:]["x"].to_csv("future.csv")
    dates = ["2024-06-18", "2024-06-20", "2024-06-21"]
    for words in ("--exog x --future-exog future.csv", f"--dates {' '.join(dates)}"):
        found = run(f"forecast past.csv --column y --json {words}").json["forecasts"]
        assert [row["time"] for row in found] == dates


def column(document, name):
    return [row[name] for row in document["forecasts"]]


@pytest.mark.slow
def test_auto_for_one_series_for_many_and_from_its_file(run, table):
    found = run("forecast nile.csv --auto --steps 2 --json --save nile.jaxfi").json
    np.testing.assert_allclose(column(found, "mean"), jaxfi.AutoARFIMA(table["flow"]).fit().forecast(2))
    assert run("forecast nile.jaxfi --steps 2 --json").json == found
    many = run("forecast wide.csv --auto --columns flow back --steps 2 --json").json["results"]
    np.testing.assert_allclose(column(many[0], "hi-95"), column(found, "hi-95"))
    assert run("simulate nile.jaxfi -n 2").out.splitlines()[2].startswith("1972-01-01,")


def test_logarithms_come_back_only_when_asked(run, table):
    logs = run("forecast nile.csv --transform log --diff 0 --json").json
    levels = run("forecast nile.csv --transform log --back-transform --diff 0 --json").json
    assert (logs["series"], levels["series"]) == ("log(flow)", "flow")
    np.testing.assert_allclose(column(levels, "median"), np.exp(column(logs, "mean")))
    assert run("forecast nile.csv --box-cox 0 --diff 0 --json").json == levels


def test_cycles_need_no_future_rows(run, table):
    found = run("forecast nile.csv --fourier 11.5 1 --diff 0 --steps 3 --json").json
    result = jaxfi.ARFIMA(table["flow"], exog=jaxfi.fourier_terms(table, 11.5), diff=0).fit()
    np.testing.assert_allclose(column(found, "mean"), result.forecast(3))


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--auto -p 1", "-p is chosen by --auto"),
        ("--period 4", "goes with --auto"),
        ("--back-transform", "needs --transform log"),
        ("--box-cox 0.5 --transform log", "Give one of them"),
    ],
)
def test_flags_that_do_not_go_together(refusal, table, flags, message):
    assert message in refusal(f"forecast nile.csv {flags}")
