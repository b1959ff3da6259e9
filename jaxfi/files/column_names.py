"""What the names of columns mean, and finding the one that the user asks for."""

import re
import unicodedata
from collections.abc import Sequence
from numbers import Integral

from jaxfi.errors import InputError
from jaxfi.files.options import Selector
from jaxfi.messages import listing, option, quoted

_ROLES = {
    "date": "date dates datetime timestamp datum fecha observationdate timeperiod yearmonth yyyymm yyyymmdd",
    "time": "t time ds period step zeit",
    "year": "year yr yyyy jahr année annee año ano anno",
    "quarter": "quarter qtr quartal trimestre",
    "month": "month mon mo monat mois mes",
    "week": "week",
    "day": "day dd tag jour día dia",
    "hour": "hour hr hh",
    "row": "index idx id row rownames obs observation n no nr",
}
_ROLE_OF = {name: role for role, names in _ROLES.items() for name in names.split()}


def role_of(name: object) -> str | None:
    """Which part of time a column of this name would hold, or "row" for a row number."""
    return _ROLE_OF.get(re.sub(r"[\W_]", "", _folded(str(name))))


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
