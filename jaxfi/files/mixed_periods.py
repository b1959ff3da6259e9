"""Keep one frequency of a table that lists years, quarters and months together."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from pandas.tseries.frequencies import to_offset

from jaxfi.calendar.spellings import period_of
from jaxfi.errors import InputError
from jaxfi.files.column_names import role_of
from jaxfi.files.options import Options
from jaxfi.files.table import Table
from jaxfi.messages import counted, option
from jaxfi.texts import as_mask, matching, shapes_of

_PERIODS = "YQM"
_ADJECTIVES = np.array(["yearly", "quarterly", "monthly"])


def with_one_frequency(
    table: Table, column: int, id_column: int | None, options: Options, notes: list[str]
) -> Table:
    """The finest rows of each series, or those that `freq` asks for."""
    ranks = None if options.date_format else _ranks(table, column)
    if ranks is None or ranks.min() == ranks.max():
        return table
    mixture = f"It mixes frequencies, with {' and '.join(_ADJECTIVES[np.unique(ranks)])} rows."
    ids = np.zeros(len(ranks)) if id_column is None else table.columns[id_column].text.to_numpy()
    asked = (
        _PERIODS.find(to_offset(str(options.freq)).rule_code.lstrip("B")[:1] or "?")
        if options.has_freq
        else -1
    )
    spells_dates = not matching(table.columns[column].text, r"\d+").all()
    kept = ranks == (
        asked
        if asked in ranks and spells_dates
        else pd.Series(ranks).groupby(ids).transform("max").to_numpy()
    )
    table = table.take(np.flatnonzero(kept))
    if id_column is None and spells_dates and len(table.columns[column].text.unique()) < kept.sum():
        raise InputError(
            f"{mixture} It also has each date more than once. If it is a long table of several series, read it "
            f"as a panel with {option('id_column', 'NAME')}, which takes the finest rows of each."
        )
    if asked not in ranks:
        other = (
            f" For the others, give a frequency, as in {option('freq', _PERIODS[ranks.min()] + 'S')}."
            * spells_dates
        )
        if not kept.all():
            notes.append(
                f"{mixture} The finest were read, and {counted(int((~kept).sum()), 'row')} left out.{other}"
            )
    return table


def _ranks(table: Table, column: int) -> np.ndarray | None:
    """For each row 0, 1 or 2: a year, a quarter or a month."""
    cells = table.columns[column]
    sample = cells.sample(20)
    if all(len(cell) == 4 and cell.isdigit() for cell in sample) and column + 1 < len(table.columns):
        # Beside a column of years, M13 and Q05 are the year's mean.
        periods = table.columns[column + 1]
        if periods[0][:1] in ("M", "Q") and matching(periods.text, r"M\d\d|Q0\d").all():
            return np.where(matching(periods.text, "M13|Q05"), 0, 1 + matching(periods.text, "M.*"))
    if (
        all(len(cell) == 6 and cell.isdigit() for cell in sample)
        and matching(cells.text, r"[12]\d{3}(0\d|1[0-3])").all()
    ):
        yearly = as_mask(pc.ends_with(cells.text, "13"))
        return 2 * ~yearly if len(yearly) > 13 and role_of(table.names[column]) != "week" else None
    if max(map(len, sample)) > 10 or not any(period_of(cell) in ("Q", "M") for cell in sample):
        return None
    shapes = shapes_of(cells.text)
    return np.array([_PERIODS.index(period_of(example) or "M") for example in shapes.examples])[shapes.codes]
