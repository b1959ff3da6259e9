"""What the names of columns mean, and finding the one that the user asks for."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Integral

from jaxfi.errors import InputError
from jaxfi.files.options import Selector
from jaxfi.files.table import Table
from jaxfi.messages import listing, option, quoted

_ROLES = {
    "date": "date dates datetime timestamp datum fecha observationdate timeperiod yearmonth yyyymm yyyymmdd"
    " 日期 日付 年月 年月日 날짜",
    "time": "time ds period periodo zeit 时间 時間 日時 時刻",
    "step": "t step",
    "year": "year yr yyyy jahr année annee año ano anno 年 年份 年度",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon mo monat mois mes 月 月份",
    "week": "week",
    "day": "day dd tag jour día dia 日",
    "day_of_year": "doy dayofyear yday jday julianday yearday dowy dayofwateryear",
    "hour": "hour hr hh hhmm hourending hourbeginning hrend he hora heure stunde ora uur godzina"
    " settlementperiod 时 時",
    "minute": "minute",
    "row": "index idx id row rownames obs observation n no nr",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}


def role_of(name: object) -> str | None:
    """Which part of time a column of this name would hold, or "row" for a row number."""
    return _ROLE_OF.get(re.sub(r"[\W_]", "", _folded(str(name))))


def hinted_role(name: str) -> str | None:
    """The role that one word of a name suggests, as in trade_date or OpenTime. The values must bear it out."""
    words = set(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    roles = {_ROLE_OF.get(word) for word in words} | (
        {"time"} if words & {"unix", "epoch", "ts", "dt"} else set()
    )
    roles |= {"year"} if words & {"wy", "fy", "wateryear"} else set()
    roles |= {"row"} if words & {"code", "site", "station"} else set()
    return next((role for role in ("date", "time", "year", "row") if role in roles), None)


def is_named(table: Table, wanted: Selector) -> bool:
    return _folded(str(wanted)) in map(_folded, table.names) or str(wanted).isdigit()


def find_column(table: Table, wanted: Selector, keyword: str) -> int:
    if not is_named(table, wanted) and _folded(str(wanted)) in map(_folded, table.aliases):
        return find_name(table.aliases, wanted, "column", keyword)
    return find_name(table.names, wanted, "column", keyword)


def find_name(names: Sequence[str], wanted: Selector, noun: str, keyword: str) -> int:
    """The position of a name, in any letter case, or of a number that counts from 1."""
    text = str(wanted)
    if text in names:
        return names.index(text)
    matches = [position for position, name in enumerate(names) if _folded(name) == _folded(text)]
    if len(matches) == 1:
        return matches[0]
    is_number = isinstance(wanted, str | Integral) and re.fullmatch(r"[0-9]{1,9}", text)
    if is_number and 1 <= int(text) <= len(names):
        return int(text) - 1
    example = [names[-1]] if keyword == "columns" else names[-1]
    raise InputError(
        f"There is no single {noun} {quoted(wanted)}. The {noun}s are {listing(names)}. "
        f"Give a name or a number from 1, as in {option(keyword, example)}."
    )


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
