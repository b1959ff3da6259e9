"""Long work says what it is doing, but only to somebody who is watching."""

import io
import threading

import pytest

import jaxfi
from jaxfi.estimation.compiled.kernels import CompiledKernels
from jaxfi.runtime import activity, progress
from tests.dense import simulated

Y = simulated(jaxfi.Params(0.2), 300)


class Terminal(io.StringIO):
    def __init__(self):
        super().__init__()
        self.written = threading.Event()

    def isatty(self):
        return True

    def write(self, text):
        self.written.set()
        return super().write(text)


class Notebook(Terminal):
    __module__ = "ipykernel.iostream"

    def isatty(self):
        return False


class Log(Terminal):
    def isatty(self):
        return False


def shown_by(work, stream, monkeypatch, patience=0.5):
    """What is written while the first evaluation takes until then, or `patience` seconds."""
    evaluate, waited = CompiledKernels.evaluate, []

    def slowly(*arguments):
        if not waited:
            stream.written.clear()
            waited.append(stream.written.wait(patience))
        return evaluate(*arguments)

    work()
    with monkeypatch.context() as patch:
        patch.setattr(CompiledKernels, "evaluate", slowly)
        for module in (activity, progress):
            patch.setattr(module, "PATIENCE", 0.05)
        patch.setattr("sys.stderr", stream)
        work()
    return stream.getvalue()


@pytest.mark.parametrize("kind", [Terminal, Notebook])
def test_a_long_fit_shows_its_stage_and_wipes_it(kind, monkeypatch):
    text = shown_by(jaxfi.ARFIMA(Y).fit, kind(), monkeypatch, patience=30)
    assert "jaxfi: climbing the likelihood, evaluation 0 [00:" in text
    assert not text.rstrip("\r").rpartition("\r")[2].strip()


def test_a_small_panel_shows_its_bar_before_any_series_is_done(monkeypatch):
    assert "0/1" in shown_by(lambda: jaxfi.fit_many([Y]), Terminal(), monkeypatch, patience=30)


def test_a_log_gets_nothing(monkeypatch):
    assert shown_by(jaxfi.ARFIMA(Y).fit, Log(), monkeypatch) == ""


def test_progress_false_silences_everything(monkeypatch):
    assert shown_by(lambda: jaxfi.fit_many([Y], progress=False), Terminal(), monkeypatch) == ""
