"""Figures as the content of a file."""

import io
from argparse import Namespace
from typing import Any

from jaxfi.cli.messages import printable
from jaxfi.errors import import_extra
from jaxfi.model.result import ARFIMAResult

_DOTS_PER_INCH = 120


def fit_figure(result: ARFIMAResult, args: Namespace) -> Any:
    return getattr(result, f"plot_{args.plot_kind or 'diagnostics'}".replace("-", "_"))()


def picture_bytes(figure: Any, form: str) -> bytes:
    pyplot = import_extra("matplotlib.pyplot", "plot")
    try:
        # A control character in a column's name would make an SVG file unreadable.
        for text in figure.findobj(pyplot.Text):
            text.set_text("\n".join(map(printable, text.get_text().split("\n"))))
        content = io.BytesIO()
        figure.savefig(content, format=form, dpi=_DOTS_PER_INCH, bbox_inches="tight")  # Titles can be long.
        return content.getvalue()
    finally:
        pyplot.close(figure)
