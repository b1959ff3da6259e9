"""A posterior as a picture, and for ArviZ."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import InputError, import_extra
from jaxfi.report.plots import subplots, title_of
from jaxfi.report.tables import coefficient_table, draws_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = 3


def plot_posterior(record: FitRecord, names: Sequence[str] | None, alpha: float) -> Figure:
    draws, table = draws_table(record), coefficient_table(record, alpha).dropna()
    names = list(table.index if names is None else [names] if isinstance(names, str) else names)
    if not names or not set(names) <= set(table.index):
        raise InputError(
            f"names must list parameters that have a posterior: {', '.join(table.index) or 'none'}."
        )
    rows, columns = -(-len(names) // _COLUMNS), min(len(names), _COLUMNS)
    figure, axes = subplots(rows, columns, size=(max(3.4 * columns, 6), 2.4 * rows + 0.9))
    figure.suptitle(title_of(record, "posterior"), parse_math=False)
    for ax in np.ravel(axes)[len(names) :]:
        ax.remove()
    for ax, name in zip(np.ravel(axes), names, strict=False):
        median, lower, upper = (table[column][name] for column in ("estimate", "lower", "upper"))
        # A long tail would squeeze the rest into one bar.
        shown = max(draws[name].min(), 2 * lower - upper), min(draws[name].max(), 2 * upper - lower)
        ax.hist(draws[name], bins=50, range=shown, density=True, color="0.7")
        ax.axvspan(
            lower, upper, color="C0", alpha=0.15, linewidth=0, label=f"{100 * (1 - alpha):g}% interval"
        )
        ax.axvline(median, color="C0", label="median")
        digits = max(3, 2 + int(np.log10(1 + abs(median) / (upper - lower))))
        ax.set_title(
            f"{name} = {median:.{digits}g}\n({lower:.{digits}g} to {upper:.{digits}g})",
            parse_math=False,
            fontsize="medium",
        )
        ax.set_yticks([])
        ax.locator_params(axis="x", nbins=4)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    return figure


def to_arviz(record: FitRecord) -> Any:
    draws, arviz = draws_table(record), import_extra("arviz", "arviz")
    varying = draws.columns[np.isfinite(record.fit.se[0])]
    groups = {
        "posterior": {name: draws[name].to_numpy()[None] for name in varying},
        "observed_data": {"y": record.y.to_numpy()},
    }
    data = arviz.from_dict(**groups) if arviz.__version__.startswith("0.") else arviz.from_dict(groups)
    # ArviZ's own figure takes the draws for a chain, and cannot see that some are repeats.
    data.posterior.attrs.update(inference_library="jaxfi", importance_ess=float(record.fit.ess[0]))
    return data
