"""Linear combinations of a fit's parameters, each with its interval and test."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.errors import InputError
from jaxfi.fitting.panels.panel_fit import PROBABILITIES, PanelFit, blank_fit
from jaxfi.messages import for_console
from jaxfi.postestimation.intervals import parameter_intervals, parameter_pvalues
from jaxfi.report.hypothesis_tests import Caution, estimated_terms
from jaxfi.report.restrictions import parse_restrictions
from jaxfi.report.tables import NamedFit


@dataclasses.dataclass(frozen=True, eq=False)
class LinearEffects:
    """What `t_test` returns. Each attribute is a number for one restriction, and a Series for several."""

    _names: list[str]
    _distances: PanelFit
    """The distance of each linear combination from its value under the null, held as the parameters of a fit."""
    _nulls: np.ndarray

    @property
    def effect(self) -> Any:
        """The estimate of the combination, or its posterior median."""
        return self._labelled(self._distances.estimates[0] + self._nulls)

    @property
    def sd(self) -> Any:
        """Its standard error."""
        return self._labelled(self._distances.se[0])

    @property
    def statistic(self) -> Any:
        """Its distance from the null, in standard errors. It is standard normal under the null."""
        return self._labelled((self._distances.estimates / self._distances.se)[0])

    tvalue = statistic

    @property
    def pvalue(self) -> Any:
        """Two-sided. A posterior's is twice its mass beyond the null."""
        return self._labelled(parameter_pvalues(self._distances)[0])

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The 1 - alpha interval of each combination. Column 0 is the lower limit."""
        return pd.DataFrame(
            (np.vstack(parameter_intervals(self._distances, alpha)) + self._nulls).T, self._names
        )

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each restriction, with all of the above."""
        table = pd.DataFrame(
            {"effect": self.effect, "sd": self.sd, "z": self.statistic, "pvalue": self.pvalue}, self._names
        )
        return table.assign(**dict(zip(("lower", "upper"), self.conf_int(alpha).to_numpy().T, strict=True)))

    def _labelled(self, values: np.ndarray) -> Any:
        return float(values[0]) if len(values) == 1 else pd.Series(values, self._names)

    def __repr__(self) -> str:
        return for_console(self.summary_frame().to_string(float_format="{:.4g}".format))


def t_test(record: NamedFit, restrictions: Any, caution: Caution) -> LinearEffects:
    (matrix, nulls), fit = parse_restrictions(restrictions, record.names), record.fit
    used = estimated_terms(record, matrix)
    if not matrix.any(axis=1).all():
        raise InputError("A restriction has no parameter in it. Name one, as in 'trend + ramp = 0'.")
    names = [_text(row, null, record.names) for row, null in zip(matrix, nulls, strict=True)]
    matrix, found = matrix[:, used], blank_fit(1, len(matrix), 0, fit.draws_kept)
    found.vector[0] = matrix @ fit.vector[0, used] - nulls
    found.cov[0] = matrix @ fit.cov[0][np.ix_(used, used)] @ matrix.T
    if fit.has_posterior:
        found.quantiles[0] = np.quantile(fit.draws[0][:, used] @ matrix.T - nulls, PROBABILITIES, axis=0)
    caution(used)
    return LinearEffects(names, found, nulls)


def _text(weights: np.ndarray, null: float, names: list[str]) -> str:
    terms = [
        f"{'-' if weight < 0 else '+'} {f'{abs(weight):g} * ' * (abs(weight) != 1)}{name}"
        for weight, name in zip(weights.tolist(), names, strict=True)
        if weight
    ]
    return f"{' '.join(terms).removeprefix('+ ')} = {null + 0.0:g}"
