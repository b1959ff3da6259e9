from pathlib import Path

import numpy as np
import pytest

import jaxfi


def test_options_go_to_the_methods_that_have_them(run, table):
    line = "memory nile.csv --estimator gph janacek --test lo -m 20 --lags 3"
    found, y = run(f"{line} --json --plot p.png").json, table["flow"]
    assert found["estimates"]["gph"]["d"] == pytest.approx(jaxfi.gph(y, m=20).d)
    assert found["estimates"]["janacek"]["se"] == pytest.approx(jaxfi.janacek(y, lags=3).se)
    assert found["tests"]["lo"]["pvalue"] == pytest.approx(jaxfi.lo_test(y, lags=3).pvalue)
    assert Path("p.png").stat().st_size > 0
    assert run(line).out.startswith("Memory of flow, 100 values\n")
    assert len(run(f"{line} --csv").out.splitlines()) == 4


def test_d_includes_the_differences(run, table):
    y = table["flow"].cumsum()
    y.to_csv("sums.csv")
    found = run("memory sums.csv --estimator gph shea --diff 1 --json").json["estimates"]
    assert found["gph"]["d"] == pytest.approx(jaxfi.gph(y, diff=1).d)
    assert found["shea"]["d"] == pytest.approx(1 + jaxfi.shea(np.diff(y)).d)


def test_a_warning_about_the_differences_says_so(run, table):
    table["flow"].cumsum().cumsum().to_csv("sums.csv")
    warning = run("memory sums.csv --estimator shea --diff 1").err
    assert "above 0.75 for column 'differences of flow'" in warning


def test_a_series_that_is_too_short_is_named(refusal, table):
    table.loc[table.index[5:], "back"] = np.nan
    table.to_csv("wide.csv")
    message = refusal("memory wide.csv --all-columns --estimator gph")
    assert "length 5 ('back')" in message
    assert "DataFrame" not in message


def test_series_of_different_lengths_keep_their_order(run, table):
    table.loc[table.index[0], "back"] = np.nan
    table.to_csv("wide.csv")
    found = run("memory wide.csv --all-columns --estimator gph --json").json["results"]
    assert [(entry["series"], entry["nobs"]) for entry in found] == [
        ("flow", 100),
        ("back", 99),
        ("rain", 100),
    ]
    assert found[1]["estimates"]["gph"]["d"] == pytest.approx(jaxfi.gph(table["back"][1:]).d)


@pytest.mark.slow
def test_every_method_is_reached(run, table):
    estimators = "local-whittle exact_local_whittle rescaled_range fgn fgn_whittle"
    found = run(f"memory nile.csv --estimator {estimators} --test qu unit_root --bounds -0.4 1.5 --json").json
    assert all(0 < estimate["d"] < 0.6 for estimate in found["estimates"].values())
    assert found["tests"]["unit_root"]["pvalue"] < 0.01 < found["tests"]["qu"]["pvalue"]


def test_fluctuations_are_plotted_from_dfa_wherever_it_is_listed(run, refusal, table):
    run("memory nile.csv --estimator gph dfa --plot f.png --plot-kind fluctuations")
    assert Path("f.png").stat().st_size > 0
    assert "Add it to --estimator" in refusal("memory nile.csv --plot g.png --plot-kind fluctuations")
