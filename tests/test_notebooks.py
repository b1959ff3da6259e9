import os
import re
import tempfile
from pathlib import Path

import pytest

nbformat = pytest.importorskip("nbformat")
nbclient = pytest.importorskip("nbclient")
Config = pytest.importorskip("traitlets.config").Config

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
SIMULATED = {
    "butler": ["Its ARFIMA column against 1.1 times ours", "Table 4.1"],
    "cheung_diebold": ["Table 1", "Table 2", "Table 4"],
    "geweke_porter_hudak": ["Table I, population", "Table I, simulated", "Table II"],
    "hauser_kunst": ["Table 1", "Table 2a", "Table 2b"],
    "memory_or_breaks": [],
    "realized_variance": [],
    "sowell": ["Table 1, bias", "Table 1, deviation", "Table 2, bias"],
    "station_rate": [],
    "temperature_trend": [],
    "tour": [],
    "trend_map": [],
    "value_at_risk": [],
    "yields": [],
}
"""The tables that must mostly agree even with few replications, whose errors are wider."""
REAL = {
    "geweke_porter_hudak": ["Table III, levels", "Estimates of d"],
    "hauser_kunst": ["Table 3a"],
}


def read(name):
    return nbformat.read(NOTEBOOKS / f"{name}.ipynb", as_version=4)


def outputs(notebook):
    return [output for cell in notebook.cells for output in cell.get("outputs", [])]


def printed(notebook):
    return "".join(output.get("text", "") for output in outputs(notebook))


def shares_agreeing(notebook):
    counts = re.findall(r"^(.+): (\d+) of (\d+) cells agree$", printed(notebook), re.MULTILINE)
    return {title: int(agree) / int(total) for title, agree, total in counts}


def assert_clean(notebook):
    assert not [out for out in outputs(notebook) if out.output_type == "error" or out.get("name") == "stderr"]
    assert not re.search(r"(?<![\w/])/\w+/\w+/|\r", printed(notebook))
    assert any("image/png" in output.get("data", {}) for output in outputs(notebook))


def test_every_notebook_is_listed():
    assert sorted(path.stem for path in NOTEBOOKS.glob("*.ipynb")) == sorted(SIMULATED)


@pytest.mark.parametrize("name", SIMULATED)
def test_committed_notebook_holds_one_clean_run(name):
    notebook = read(name)
    counts = [cell.execution_count for cell in notebook.cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))
    assert_clean(notebook)
    assert "Skipping" not in printed(notebook)
    assert (NOTEBOOKS / f"{name}.ipynb").stat().st_size < 400_000


def execute(name, monkeypatch):
    """Run a copy in memory."""
    monkeypatch.setenv("TQDM_DISABLE", "1")  # So that anything on standard error is a warning.
    monkeypatch.setenv("JAXFI_REPLICATIONS", "100")
    monkeypatch.delenv("MPLBACKEND", raising=False)  # The kernel's own backend puts figures in the outputs.
    notebook = read(name)
    with tempfile.TemporaryDirectory() as folder:
        # Another process can take a TCP port between Jupyter's choosing it and the kernel's binding it.
        sockets = {} if os.name == "nt" else {"transport": "ipc", "ip": f"{folder}/kernel"}
        options = {
            "config": Config(KernelManager=Config(sockets)),
            "resources": {"metadata": {"path": NOTEBOOKS}},
        }
        nbclient.NotebookClient(notebook, timeout=600, **options).execute()
    return notebook


@pytest.mark.slow
@pytest.mark.parametrize("name", SIMULATED)
def test_notebook_runs_and_agrees_with_its_paper(name, monkeypatch):
    notebook = execute(name, monkeypatch)
    assert_clean(notebook)
    shares = shares_agreeing(notebook)
    real = [] if "Skipping" in printed(notebook) else REAL.get(name, [])
    assert not {title: shares[title] for title in SIMULATED[name] + real if shares[title] < 0.8}


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_notebook_says_what_it_skips_without_the_series(name, monkeypatch, tmp_path):
    monkeypatch.setenv("JAXFI_DATA", str(tmp_path))
    notebook = execute(name, monkeypatch)
    assert "Set JAXFI_DATA" in printed(notebook)
    assert set(SIMULATED[name]) <= shares_agreeing(notebook).keys()
    assert not set(REAL[name]) & shares_agreeing(notebook).keys()
