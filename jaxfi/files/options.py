"""The options that settle what a file leaves open, checked before the file is opened."""

import zoneinfo
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from numbers import Real

from pandas.tseries.frequencies import to_offset

from jaxfi.errors import InputError
from jaxfi.messages import NONE, option, quoted

Selector = str | int
MissingCodes = str | float | Iterable[str | float]

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


@dataclass
class Options:
    """See `read_series` for the meaning of each."""

    date_column: Selector | None = None
    date_format: str | None = None
    day_first: bool | None = None
    freq: str | None = None
    missing: MissingCodes = ()
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    header: int | None = None
    sheet: Selector | None = None
    timezone: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.separator, str):
            self.separator = _SEPARATOR_NAMES.get(self.separator, self.separator)
        self._check("separator", _is_separator(self.separator), 'one character, "tab" or "none"', ";")
        self._check("decimal", self.decimal in (".", ","), '"." or ","', ",")
        self._check("day_first", isinstance(self.day_first, bool), "True or False", True)
        self._check("encoding", _is_encoding(self.encoding), "the name of a text encoding", "cp1252")
        is_line = type(self.header) is int and self.header >= 0
        self._check("header", is_line, "a line number, or 0 for no header", 1)
        is_format = isinstance(self.date_format, str) and "%" in self.date_format
        self._check("date_format", is_format, "a strptime format", "%d.%m.%Y")
        self._check("freq", self.freq == NONE or _is_freq(self.freq), 'a pandas frequency or "none"', "MS")
        self._check("timezone", _is_zone(self.timezone), "the name of a time zone", "Europe/Berlin")
        codes = self.missing_codes
        self._check("missing", all(isinstance(code, str | Real) for code in codes), "numbers or text", -99)

    @cached_property
    def missing_codes(self) -> tuple[str | float, ...]:
        if isinstance(self.missing, Iterable) and not isinstance(self.missing, str):
            return tuple(self.missing)
        return () if self.missing is None else (self.missing,)

    @cached_property
    def missing_words(self) -> frozenset[str]:
        return frozenset(str(code).strip().casefold() for code in self.missing_codes)

    @property
    def has_freq(self) -> bool:
        return self.freq not in (None, NONE)

    def _check(self, name: str, valid: bool, expected: str, example: object) -> None:
        value = getattr(self, name)
        if value is not None and not valid:
            raise InputError(
                f"{name} must be {expected}, as in {option(name, example)}, not {quoted(value)}."
            )


def _is_separator(value: object) -> bool:
    return isinstance(value, str) and (value == NONE or (len(value) == 1 and value not in '"\r\n\0'))


def _is_encoding(name: str | None) -> bool:
    try:
        return bool("a".encode(name or ""))
    except (LookupError, TypeError, ValueError):
        return False


def _is_zone(name: object) -> bool:
    return isinstance(name, str) and name in zoneinfo.available_timezones()


def _is_freq(name: object) -> bool:
    if not isinstance(name, str):
        return False
    try:
        offset = to_offset(name)
    except (TypeError, ValueError, OverflowError):
        return False
    # Dates are held in microseconds.
    return offset.n > 0 and offset.rule_code != "ns"
