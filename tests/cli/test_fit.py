import inspect
import io
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi.cli import fitting
from jaxfi.cli.parser import build_parser


def test_json_holds_the_librarys_numbers(run, table):
    found, result = run("fit nile.csv --json").json, jaxfi.ARFIMA(table["flow"]).fit()
    assert (found["params"], found["bse"]) == (result.params.to_dict(), result.bse.to_dict())
    assert (found["llf"], found["nobs"], found["converged"]) == (result.llf, 100, True)
    assert found["conf_int"]["d"] == result.conf_int().loc["d"].tolist()


def test_a_dataset_a_column_and_standard_input_agree(run, table, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO(Path("nile.csv").read_text()))
    sources = "--dataset nile_flow", "wide.csv --column FLOW", "-"
    assert len({run(f"fit {source} --json").json["llf"] for source in sources}) == 1


def test_table_csv_and_files(run, table):
    text = run("fit nile.csv --plot fit.png --save nile.jaxfi")
    assert (text.out.splitlines()[0], text.err) == ("ARFIMA(0,d,0) for flow", "")
    assert Path("fit.png").read_bytes().startswith(b"\x89PNG")
    assert run("fit nile.csv --level 80 -o out.csv") == (0, "", "")
    rows = pd.read_csv("out.csv", index_col="parameter")
    np.testing.assert_allclose(rows[["lower", "upper"]], jaxfi.load("nile.jaxfi").conf_int(0.2))


def test_a_fixed_parameter_has_a_null_standard_error(run, table):
    found = run("fit nile.csv --fixed d=0.25 --json").json
    assert (found["params"]["d"], found["bse"]["d"]) == (0.25, None)


def test_profile_interval(run, table):
    found = run("fit nile.csv --profile-interval --json").json
    assert tuple(found["profile_interval"]) == jaxfi.ARFIMA(table["flow"]).fit().profile_interval()


def test_every_option_of_the_library_has_a_flag():
    args = build_parser().parse_args(
        "fit x -p 1,12 -q 2 --trend ct --diff 1 --seasonal 1 1 [2] 4 --fixed d=1 ar.L1=-1e-3 --dist t "  # noqa: SIM905
        "--volatility GARCH(2,1) --volatility-kind weiss --presample model --method css --start d=0.1 "
        "--optimizer lbfgs --cov-type robust --taper 0.1 --search single --scheme alternating "
        "--d-estimator local-whittle -m 30 --draws 500 --ess 100 --key 1 --box-cox 0.5 "
        "--memory seasonal:12 cycle cycle:11.5,0.2 --noise".split()
    )
    assert fitting.model_options(args) == {
        "p": [1, 12],
        "q": 2,
        "trend": "ct",
        "diff": 1,
        "seasonal": [1, 1, [2], 4],
        "fixed": {"d": 1.0, "ar.L1": -0.001},
        "volatility": jaxfi.GARCH(2, 1, kind="weiss", presample="model"),
        "dist": "t",
        "transform": 0.5,
        "memory": [jaxfi.Seasonal(12), jaxfi.Cycle(), jaxfi.Cycle(11.5, 0.2)],
        "noise": True,
    }
    assert set(fitting.model_options(args)) | {"y", "exog", "variance_exog", "errors", "mean"} == set(
        inspect.signature(jaxfi.ARFIMA).parameters
    )
    options = fitting.fit_options(args)
    assert set(options) | {"self", "prior"} == set(inspect.signature(jaxfi.ARFIMA.fit).parameters)
    assert (options["start"], options["d_estimator"], options["m"]) == ({"d": 0.1}, "local_whittle", 30)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("log", np.log),
        ("log-returns", lambda y: np.log(y).diff()),
        ("abs-log-returns", lambda y: np.log(y).diff().abs()),
        ("squared-log-returns", lambda y: np.log(y).diff() ** 2),
    ],
)
def test_transforms_come_after_dropping(run, table, name, expected):
    y = table["flow"].mask(np.arange(100) == 9)
    y.to_csv("gap.csv")
    outcome = run(f"fit gap.csv --drop-missing --transform {name} --json --save m.jaxfi")
    assert outcome.json["series"] == f"{name}(flow)"
    assert "jaxfi: warning: Dropped 1 missing value" in outcome.err
    np.testing.assert_allclose(jaxfi.load("m.jaxfi").model.endog, expected(y.dropna()).dropna())


def test_wide_and_long_tables_with_a_regressor(run, table):
    wide = run("fit wide.csv --all-columns --exog rain --diff 0 --json").json["results"]
    long = run("fit long.csv --id-column site --exog rain --diff 0 --json").json["results"]
    single = run("fit wide.csv --column back --exog rain --diff 0 --json").json
    assert wide == long
    assert [entry["series"] for entry in wide] == ["flow", "back"]
    assert wide[1]["params"] == pytest.approx(single["params"], rel=1e-5)
    assert abs(single["params"]["rain"] - 100) < 3 * single["bse"]["rain"]


def test_one_bad_series_spoils_nothing_else(run, table):
    table.assign(rain=1.5).to_csv("wide.csv")
    outcome = run("fit wide.csv --all-columns --json")
    assert [entry["converged"] for entry in outcome.json["results"]] == [True, True, False]
    assert outcome.json["results"][2]["params"]["d"] is None
    assert "warning: 1 of 3 series" in outcome.err
    assert "* rain: The series is constant" in run("fit wide.csv --all-columns").out


def test_names_stay_text(run, table):
    names = ["=SUM(A1)", "<b>$x^$\x1b[2J"]
    table[["flow", "back"]].set_axis(names, axis=1).to_csv("odd.csv")
    assert [entry["series"] for entry in run("fit odd.csv --all-columns --json").json["results"]] == names
    assert "\n'=SUM(A1)," in run("fit odd.csv --all-columns --csv").out
    for options in ("--all-columns", "--all-columns --csv", "--column 3 --plot p.svg"):
        outcome = run(f"fit odd.csv {options}")
        assert "\x1b" not in outcome.out + outcome.err
        assert "<b>$x^$\\x1b[2J" in outcome.out
    assert ElementTree.parse("p.svg").find(".//{*}b") is None


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("fred_DGS10.csv", ""),
        ("yahoo_GSPC.csv", "--column Close --transform log"),
        ("noaa_co2_mm_mlo.txt", "--column average --seasonal 0 1 1 12"),
        ("bundesbank_usd_eur.csv", "--drop-missing"),
    ],
)
def test_downloads_work_as_they_are(run, data_dir, name, options):
    found = run(f"forecast {options} --plot fan.png --json", data_dir / "raw" / name).json
    assert all(row["lo-95"] < row["mean"] < row["hi-95"] for row in found["forecasts"])
    assert found["converged"]


@pytest.mark.slow
def test_error_bars_are_a_column_for_each_series(run, table):
    errors = 40 * table["rain"].abs()
    table.assign(sigma=errors).to_csv("bars.csv")
    expected = jaxfi.ARFIMA(table["flow"], errors=errors, diff=0).fit().params.to_dict()
    assert run("fit bars.csv --column flow --errors sigma --diff 0 --json").json["params"] == pytest.approx(
        expected
    )
    both = run("fit bars.csv --columns back flow --errors sigma sigma --diff 0 --json").json["results"]
    assert both[1]["params"] == pytest.approx(expected, rel=1e-4)
