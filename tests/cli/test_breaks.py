import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfi


@pytest.mark.slow
def test_one_series_gets_the_librarys_answer_in_each_form(run, table):
    wanted = jaxfi.find_breaks(table["flow"], key=3)
    found = run("breaks nile.csv --key 3 --json --plot p.png").json
    assert [(one["date"], one["size"]) for one in found["breaks"]] == [
        ("1899-01-01", wanted.breaks["size"][0])
    ]
    assert found["probabilities"] == pytest.approx(wanted.probabilities.tolist())
    assert found["conf_int"]["d"] == pytest.approx(wanted.conf_int().loc["d"].tolist())
    assert Path("p.png").stat().st_size > 0
    assert "at 1899-01-01" in " ".join(run("breaks --dataset nile_flow").out.split())


def test_each_column_has_a_row_even_with_no_break_or_no_answer(run, table):
    table.assign(flat=1.0).drop(columns="back").to_csv("three.csv")
    outcome = run("breaks three.csv --all-columns --csv")
    rows = pd.read_csv(io.StringIO(outcome.out), index_col="series")
    assert rows["breaks"].fillna(-1).to_dict() == {"flow": 1, "rain": 0, "flat": -1}
    assert rows["date"].dropna().to_dict() == {"flow": "1899-01-01"}
    assert "'flat': The series is constant" in outcome.err


@pytest.mark.slow
def test_remedies_are_flags_that_work(run, refusal, table):
    seasonal = pd.Series(table["rain"].to_numpy() + 2 * np.sin(np.pi * np.arange(100) / 6), name="y")
    seasonal.to_csv("season.csv", index=False)
    for command, remedy in (("fit", "--seasonal-dummies 12"), ("memory", "--period 12")):
        assert remedy in run(f"{command} season.csv").err
        assert "cycle" not in run(f"{command} season.csv {remedy}").err
    assert "Give --max-breaks 1" in refusal("breaks nile.csv --min-length 40")
    assert "`jaxfi breaks`" in run("fit nile.csv").out.replace("\n ", "")


def test_memory_rolls_and_tests_a_change_with_the_files_dates(run, table):
    wanted = jaxfi.local_whittle(table["flow"], window=60, step=20)
    windows = run("memory nile.csv --estimator local_whittle --window 60 --step 20 --json --plot p.png").json[
        "windows"
    ]
    assert {one["end"]: one["d"] for one in windows} == pytest.approx(
        {str(end.date()): d for end, d in wanted.d.items()}
    )
    found = run("memory nile.csv --test memory_break --json").json
    wanted = jaxfi.memory_break_test(table["flow"])
    assert [found["tests"]["memory_break"][name] for name in ("date", "pvalue")] == [
        str(wanted.date.date()),
        wanted.pvalue,
    ]
