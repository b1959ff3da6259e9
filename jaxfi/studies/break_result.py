"""What `find_breaks` returns."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from jaxfi.breaks.posterior import BreakPosterior
from jaxfi.data.break_terms import break_terms, trend_term
from jaxfi.data.fit_record import FitRecord
from jaxfi.report import breaks
from jaxfi.report.rendering import Summary
from jaxfi.report.tables import coefficient_table, draws_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class BreakResult:
    """The posterior of a series' breaks and of its model.

    Breaks are reported if at least one is more likely than none, and they are then those of the likeliest number.

    Attributes:
        notes: What to know before trusting it.
    """

    def __init__(
        self, record: FitRecord, found: BreakPosterior, orders: tuple[int, ...], doubts: list[str]
    ) -> None:
        self._record, self._found, self._orders, self._is_doubted = record, found, orders, bool(doubts)
        self.notes = breaks.break_notes(record, doubts)
        self._first = int(record.series.panel.first[0])

    @property
    def probabilities(self) -> pd.Series:
        """The probability of each number of breaks."""
        return pd.Series(self._found.probabilities, name="probability", copy=True).rename_axis("breaks")

    @property
    def dates(self) -> list[Any]:
        """The first label of each new regime."""
        return self._record.y.index[self._first + self._found.times].tolist()

    @property
    def breaks(self) -> pd.DataFrame:
        """`break_table` with 95% intervals."""
        return self.break_table()

    def break_table(self, alpha: float = 0.05) -> pd.DataFrame:
        """A row for each break: its `kind`, `date` and `size`, and the 1 - alpha limits of the last two.

        The intervals take the number of breaks as known. The size of a change of slope is in y's units a row.
        """
        return breaks.break_table(self._record, self._found, alpha)

    @property
    def date_probabilities(self) -> pd.Series:
        """For each time, the probability that a new regime begins then, over every number of breaks."""
        return breaks.by_time(self._record, self._found)

    @property
    def exog(self) -> pd.DataFrame:
        """Ready for `ARFIMA(y, exog=...)`: the given regressors, any trend, and a step or a ramp for each break."""
        index = self._record.y.index
        terms = break_terms(index, self._found.orders, self._first + self._found.times)
        trend = [trend_term(index)] * (self._record.spec.mean.trend == "ct")
        return pd.concat([self._record.exog, *trend, terms], axis=1)

    @property
    def params(self) -> pd.Series:
        """The posterior medians, over every number of breaks. `const` and `trend` belong to the first regime."""
        return coefficient_table(self._record)["estimate"].rename(None)

    @property
    def bse(self) -> pd.Series:
        """The posterior standard deviations."""
        return coefficient_table(self._record)["se"].rename(None)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Equal-tailed 1 - alpha intervals that allow for the doubt about the breaks. Column 0 is the lower limit."""
        return coefficient_table(self._record, alpha)[["lower", "upper"]].set_axis([0, 1], axis=1)

    @property
    def draws(self) -> pd.DataFrame:
        """Draws of the parameters, of equal weight."""
        return draws_table(self._record)

    @property
    def ess(self) -> float:
        """How many independent draws these are worth."""
        return float(self._record.fit.ess[0])

    def summary(self, alpha: float = 0.05) -> Summary:
        """The tables, and the answer in plain words."""
        return breaks.summarize(
            self._record, self._found, self._orders, [self._verdict(alpha), *self.notes], alpha
        )

    def plot(self, alpha: float = 0.05) -> Figure:
        """The series with its breaks, where in time a break may be, the number of breaks, and the posterior of d."""
        return breaks.plot(self._record, self._found, alpha)

    def __repr__(self) -> str:
        return f"<{self._verdict(0.05)}>"

    def _verdict(self, alpha: float) -> str:
        return breaks.verdict(self._record, self._found, self._orders, alpha, self._is_doubted)
