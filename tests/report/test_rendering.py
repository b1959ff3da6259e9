import ast
import io
import re
import sys
from pathlib import Path

import pandas as pd
import pytest

import jaxfi
from tests.fitted import Y
from tests.fitted import result as result


def test_latex_keeps_names_as_text():
    name = "[1] a_b & 5% \\input{x} $#^~<"
    exog = pd.DataFrame({name: Y.index.month == 1}, Y.index)
    latex = jaxfi.ARFIMA(Y, exog=exog).fit().summary().as_latex()
    escaped = (
        r"{[}1{]} a\_b \& 5\% \textbackslash{}input\{x\} \$\#\textasciicircum{}\textasciitilde{}\textless{}"
    )
    (row,) = (line for line in latex.splitlines() if line.startswith(escaped))
    assert row.count(" & ") == 6
    assert r"\bad" not in latex
    assert latex.count(r"\begin{tabular}") == latex.count(r"\end{tabular}") == 3


def test_fits_side_by_side_say_which_likelihoods_do_not_compare(result):
    held, restricted = jaxfi.ARFIMA(Y[:300], fixed={"d": 0}).fit(), result.model.fit("reml")
    table = jaxfi.compare({"<free>": result, "held": held, "reml": restricted})
    rows = table.tables[0]
    at = [row[0] for row in rows].index("d")
    assert rows[at][1:] == [f"{one.params['d']:.4f}" for one in (result, held, restricted)]
    assert rows[at + 1][1:3] == [f"({result.bse['d']:.4f})", "(fixed)"]
    assert "of <free> with reml, held with reml. They have different methods" in table.notes[1]
    assert "&lt;free&gt;" in table.as_html()
    assert r"\textless{}free" in table.as_latex()
    assert "(2)" in str(jaxfi.compare([result, held]))
    with pytest.raises(jaxfi.InputError, match="list or a dict"):
        jaxfi.compare(result)


@pytest.mark.parametrize(
    ("unit", "form"), [(3e-3, r"\(?(\$-\$)?\d+\.\d{8}\)?"), (1e-6, r"\(?\$-?\d\.\d{3}\\times.*")]
)
def test_a_column_of_a_paper_has_one_format_and_no_advice(unit, form):
    fit = jaxfi.ARFIMA(Y * unit).fit()
    latex = jaxfi.compare([fit]).as_latex()
    cells = [line.split(" & ")[1].removesuffix(r" \\") for line in latex.splitlines() if " & " in line]
    assert all(re.fullmatch(form, cell) for cell in cells[1:7])
    walk = jaxfi.ARFIMA(Y.cumsum(), diff=0)
    with pytest.warns(jaxfi.JaxfiWarning):
        summary = walk.fit().summary()
    assert "diff=1" in summary.as_text()
    assert "diff=" not in summary.as_latex()


def test_estimates_of_d_without_a_model_stand_beside_a_fit(result):
    gph, both = jaxfi.gph(Y), jaxfi.local_whittle(pd.DataFrame({"a": Y, "b": Y.to_numpy()[::-1]}))
    rows = jaxfi.compare({"ML": result, "GPH": gph, "LW": both}).tables[0]
    at = [row[0] for row in rows].index("d")
    assert rows[0] == ["", "ML", "GPH", "LW a", "LW b"]
    assert rows[at][2:] == [f"{d:.4f}" for d in (gph.d, *both.d)]
    assert rows[at + 1][2] == f"({gph.se:.4f})"
    assert ["Bandwidth", "", *map(str, (gph.m, *both.m))] in rows


def test_printing_survives_a_western_code_page(monkeypatch):
    fit = jaxfi.ARFIMA(Y.rename("产量")).fit()
    frame = pd.DataFrame({"产量": Y, "b": Y.to_numpy()[::-1]})
    monkeypatch.setattr(
        sys, "stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True)
    )
    print(fit.summary(), fit.wald_test("d = 0"), jaxfi.local_whittle(frame))
    assert console.buffer.getvalue().count(rb"\u4ea7") == 2
    assert "产量" in fit.summary().as_text()


def test_every_message_can_be_written_in_that_code_page():
    package = Path(jaxfi.__file__).parent
    # These read or draw such characters, and print none.
    exempt = ("files", "calendar", "texts.py", "memory_plots.py", "messages.py")
    for path in package.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
        texts = [
            str(node.value) for node in nodes if isinstance(node, ast.Constant) and node not in docstrings
        ]
        text = "" if set(exempt) & set(path.relative_to(package).parts) else "".join(texts)
        assert text.encode("cp1252", "ignore").decode("cp1252") == text, path
