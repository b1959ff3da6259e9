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
