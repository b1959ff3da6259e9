import os
import sys
from pathlib import Path

import pytest

from jaxfi.cli.messages import with_flags

pytestmark = pytest.mark.usefixtures("table")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("", "COMMAND"),
        ("fit", "--dataset sunspots"),
        ("fit absent.csv", "cannot be read"),
        ("fit --dataset absent", "nile_flow"),
        ("fit nile.csv --dataset sunspots", "not both"),
        ("fit wide.csv", "'flow', 'back', 'rain'. Choose one, as in `--column flow`"),
        ("fit wide.csv --column flow --exog flow", "only one of"),
        ("fit wide.csv --column flow --exog snow", "--exog rain"),
        ("fit wide.csv --column rain --transform log", "needs positive values"),
        ("fit wide.csv --all-columns --save m.jaxfi", "single series"),
        ("fit long.csv --id-column site --all-columns", "one column of values"),
        ("fit nile.csv -p 1000000000", "from 0 to 60"),
        ("fit nile.csv -q 1,999999", "limit is 400"),
        ("fit nile.csv -p -1", "expected an order"),
        ("fit nile.csv --diff 0.4", "--fixed d="),
        ("fit nile.csv --fixed x=1", "const, d, sigma2"),
        ("fit nile.csv --fixed d=0 d=1", "twice"),
        ("fit nile.csv --volatility tarch", "garch:1,1"),
        ("fit nile.csv --presample model", "needs --volatility"),
        ("fit nile.csv --method whittle --dist t", "Use --method exact"),
        ("fit --dataset co2 --method whittle", "--method whittle does not allow"),
        ("fit --dataset co2 --volatility arch:1", "--drop-missing"),
        ("fit nile.csv --method two-step --d-estimator janacek -m 10", "janacek has no bandwidth"),
        ("fit nile.csv --method two-step --d-estimator rescaled-range -m 10", "has no bandwidth"),
        ("fit nile.csv --json --csv", "not allowed with"),
        ("fit nile.csv --plot p.gif", ".png"),
        ("fit nile.csv -o absent/out.csv", "does not exist"),
        ("fit nile.csv -o .", "folder"),
        ("fit nile.csv -o same.png --plot same.png", "would overwrite"),
        ("fit nile.csv -o out.csv --fixed d=0.2 --plot p.png --plot-kind profile --json", "d free"),
        ("forecast nile.csv --steps 999999999", "limit"),
        ("forecast nile.csv --level 0.95", "percent"),
        ("select nile.csv --max-p 50", "--max-p and --max-q may be at most"),
        ("memory --dataset co2", "--drop-missing"),
        ("memory nile.csv -m forecast", "--estimator gph"),
        ("memory nile.csv --lags 3", "none of the chosen methods"),
    ],
)
def test_one_message_names_the_cause(refusal, line, cause):
    assert cause in refusal(line)


@pytest.mark.parametrize("flag", ["--output", "--save", "--plot"])
def test_no_output_overwrites_the_input(refusal, flag, monkeypatch):
    content = Path("nile.csv").read_bytes()
    os.symlink("nile.csv", "soft.png")
    os.link("nile.csv", "hard.png")
    for name in ("./nile.csv", "soft.png", "hard.png"):
        assert "would overwrite an input" in refusal(f"fit nile.csv {flag} {name}")
    with open("nile.csv") as redirected:
        monkeypatch.setattr("sys.stdin", redirected)
        assert "would overwrite an input" in refusal(f"fit - {flag} nile.csv")
    assert Path("nile.csv").read_bytes() == content


def test_a_missing_extra_is_named_before_the_data_are_read(refusal, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert "pip install matplotlib" in refusal("fit absent.csv --plot p.png")


def test_text_under_a_workbooks_name_is_announced(run):
    assert "will hold text" in run("simulate -n 9 -o paths.xlsx").err


def test_advice_is_given_in_flags():
    assert with_flags("Try diff=1 or diff='auto'.") == "Try --diff 1 or --diff auto."
    assert with_flags("Column 'diff=1' is empty.") == "Column 'diff=1' is empty."
