"""A fit as labelled tables."""

import math

import pandas as pd

from jaxfi.checks import check_share
from jaxfi.data.fit_record import FitRecord
from jaxfi.fitting.panel_fit import PanelFit, information_criteria
from jaxfi.fitting.specification import Specification
from jaxfi.parts.distributions.normal import Normal


def coefficient_table(record: FitRecord, alpha: float = 0.05) -> pd.DataFrame:
    """Each `estimate` and its `se`, the `z` and `pvalue` of its being zero, and its `lower` and `upper` limits."""
    estimate, se = record.fit.vector[0], record.fit.se[0]
    lower, upper = Normal().interval(estimate, se, check_share("alpha", alpha))
    pvalue = [math.erfc(abs(z) / math.sqrt(2)) for z in estimate / se]
    columns = {"estimate": estimate, "se": se, "z": estimate / se, "pvalue": pvalue}
    return pd.DataFrame(columns | {"lower": lower, "upper": upper}, record.names)


def criteria_table(spec: Specification, fits: PanelFit, index: pd.Index | None = None) -> pd.DataFrame:
    return pd.DataFrame(information_criteria(fits.loglik, fits.nobs, spec.free.sum()), index)
