"""Read the monthly and annual `.rlrdata` files of the Permanent Service for Mean Sea Level."""

import numpy as np

from jaxfi.calendar.numbers import dates_from_parts, is_whole
from jaxfi.errors import InputError
from jaxfi.files.cells.numerals import parse_numbers
from jaxfi.files.options import Options
from jaxfi.files.table import Column, Station, Table
from jaxfi.files.time_axis import complete_numbers
from jaxfi.messages import counted, option
from jaxfi.texts import matching

_NAMES = ("year", "with_flagged", "missing_days", "flag")
_MISSING = -99_999


def read_rlrdata(table: Table, options: Options, notes: list[str]) -> Table:
    table = table.renamed(_NAMES)
    flags = table.columns[3].text
    is_sound = matching(flags, "[0-7]{3}") & matching(table.columns[0].text, r"(1[7-9]|2[01])\d\d(\.\d+)?")
    if not is_sound.all():
        raise InputError(
            f"Line {table.lines[is_sound.argmin()]} is cut short or damaged: PSMSL's lines start with a year and "
            "end in a flag of three digits. Download the file again, or remove the line."
        )
    years, levels = complete_numbers(table, 0, options, notes), parse_numbers(table, 1, options, notes)
    levels[levels == _MISSING] = np.nan
    table.columns[1] = Column(None, levels)
    # The flags are octal, and the lowest bit is the flag for attention.
    doubted = matching(flags, "..[1357]") & ~np.isnan(levels)
    note = (
        f"Left out {counted(int(doubted.sum()), 'value')} that PSMSL flags for attention. "
        f"To keep every value, give {option('column', _NAMES[1])}."
    )
    doubts = {"sea_level": note} if doubted.any() else {}
    dates = dates_from_parts(np.floor(years), month=np.floor(years % 1 * 12) + 1)
    station = Station(dates, "YS" if is_whole(years) else "MS", ["sea_level"], {"units": "mm"}, doubts)
    return table.of_station(station, {"sea_level": np.where(doubted, np.nan, levels)})
