"""`jaxfi cointegration`: the rank of several series, and the first one's slopes on the others, without a model."""

from argparse import Namespace
from typing import Any

from jaxfi.cli import flags
from jaxfi.cli.joint import read_together
from jaxfi.cli.messages import printable, with_flags
from jaxfi.cli.output.report import Report
from jaxfi.multivariate.narrow_band import cointegration_rank, narrow_band_regression


def run(args: Namespace) -> Report:
    flags.refuse(args, ["plot"], "has nothing to draw here. Try `jaxfi fcvar --plot-kind relations`.")
    frame, band = read_together(args), flags.given(args, ("m", "exponent"))
    found = cointegration_rank(frame, **band, **flags.given(args, ["threshold_exponent"]))
    relation = narrow_band_regression(frame.iloc[:, 0], frame.iloc[:, 1:], **band)
    table = found.d.rename_axis("series").reset_index()

    def text() -> str:
        lines = f"{found}\n\nThe relation of {frame.columns[0]} to the others\n{relation}".split("\n")
        return "\n".join(printable(with_flags(line) if line.startswith("* ") else line) for line in lines)

    def document() -> dict[str, Any]:
        notes = list(map(with_flags, dict.fromkeys(found.notes + relation.notes)))
        return vars(found) | {
            "slopes": relation.params,
            "residual_d": relation.memory["d"].iloc[-1],
            "notes": notes,
        }

    return Report(
        text, document, lambda: table.assign(slope=table["series"].map(relation.params), rank=found.rank)
    )
