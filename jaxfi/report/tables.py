"""A fit as labelled tables."""

from typing import Protocol

import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel_fit import PanelFit, information_criteria
from jaxfi.postestimation.intervals import parameter_intervals, parameter_pvalues


class NamedFit(Protocol):
    """One fit with the names of its parameters, as a `FitRecord` has."""

    @property
    def names(self) -> list[str]: ...
    @property
    def fit(self) -> PanelFit: ...


def coefficient_table(record: NamedFit, alpha: float = 0.05) -> pd.DataFrame:
    """Each `estimate` and its `se`, the `z` and `pvalue` of its being zero, and its `lower` and `upper` limits."""
    fit = record.fit
    lower, upper = parameter_intervals(fit, alpha)
    columns = {
        "estimate": fit.estimates,
        "se": fit.se,
        "z": fit.estimates / fit.se,
        "pvalue": parameter_pvalues(fit),
    }
    columns |= {"lower": lower, "upper": upper}
    return pd.DataFrame({name: rows[0] for name, rows in columns.items()}, record.names)


def criteria_table(fits: PanelFit, index: pd.Index | None = None) -> pd.DataFrame:
    return pd.DataFrame(information_criteria(fits), index)


class NoPosteriorError(InputError, AttributeError):
    """Also an AttributeError, so that `hasattr(result, "draws")` has an answer."""


def draws_table(record: FitRecord) -> pd.DataFrame:
    if not record.fit.has_posterior:
        raise NoPosteriorError(f"method={record.options.method!r} has no posterior. Fit with method='bayes'.")
    return pd.DataFrame(record.fit.draws[0], columns=record.names, copy=True).rename_axis("draw")
