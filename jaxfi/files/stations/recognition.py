"""Tell a station's file from an ordinary table."""

import re

from jaxfi.files.options import Options
from jaxfi.files.stations.hector import read_mom
from jaxfi.files.stations.nevada import read_tenv3
from jaxfi.files.stations.psmsl import read_rlrdata
from jaxfi.files.table import Table

_TENV3 = re.compile(r"\S+ \d\d[A-Za-z]{3}\d\d \S+ \d{5} \d+ \d \S+( -?\d+ \S+){3}( \S+){4,}")
_RLRDATA = re.compile(r"\d{4}(\.\d{4} -?\d+ \d\d?| -?\d+ [YNyn]) 0[01][01]")
_MOM_ROW = re.compile(r"\d{5}([.,]\d*)?( \S+){1,2}")
_MOM_HEADER = re.compile(r"(?i)\s*(sampling period\W+\d|offset\W+\d{5}\b)")


def as_station(table: Table, file_name: str, options: Options, notes: list[str]) -> Table:
    """The table with its station, or as it is if it has none or the user has chosen its dates."""
    if options.date_column is not None or options.date_format:
        return table
    if _TENV3.fullmatch(table.first_row):
        return read_tenv3(table, options, notes)
    if _RLRDATA.fullmatch(table.first_row) and len(table.columns) >= 4:
        return read_rlrdata(table, options, notes)
    has_header = _MOM_ROW.fullmatch(table.first_row) and any(map(_MOM_HEADER.match, table.remarks))
    # Hector's header is optional, and without it only the name says that the numbers are dates.
    is_named = re.search(r"(?i)\.mom(\.(gz|bz2|xz|zip))?$", file_name)
    is_mom = has_header or (is_named and re.fullmatch(r"-?[\d.,]+( \S+){1,2}", table.first_row))
    return read_mom(table, options, notes) if is_mom and len(table.columns) > 1 else table
