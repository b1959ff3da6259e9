"""Indexes, names and frequencies as JSON and plain arrays, for `archive`. docs/saving.md lists the forms."""

import datetime
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.calendar.labels import is_cftime
from jaxfi.errors import InputError, import_extra

Store = Callable[[np.ndarray], str]
"""Keeps an array and returns the name under which a `Fetch` finds it."""
Fetch = Callable[[str], np.ndarray]


def encode_index(index: pd.Index, store: Store) -> dict[str, Any]:
    if isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(level), store) for level in range(index.nlevels)]
        return {"kind": "multi", "levels": levels}
    fields: dict[str, Any]
    if isinstance(index, pd.RangeIndex):
        fields = {
            "kind": "range",
            "start": int(index.start),
            "stop": int(index.stop),
            "step": int(index.step),
        }
    elif isinstance(index, pd.PeriodIndex):
        fields = {"kind": "period", "values": store(index.asi8), "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex):
        instants = index if index.tz is None else index.tz_convert(None)
        fields = {"kind": "datetime", "values": store(instants.to_numpy()), "tz": _encode_zone(index.tz)}
        fields["freq"] = _encode_frequency(index.freq)
    elif isinstance(index, pd.TimedeltaIndex):
        fields = {
            "kind": "timedelta",
            "values": store(index.to_numpy()),
            "freq": _encode_frequency(index.freq),
        }
    elif isinstance(index, pd.CategoricalIndex):
        fields = {"kind": "category", "values": store(index.codes), "ordered": bool(index.ordered)}
        fields["categories"] = encode_index(index.categories, store)
    elif index.dtype.kind in "biuf" and not (index.hasnans and not isinstance(index.dtype, np.dtype)):
        fields = {
            "kind": "numbers",
            "values": store(np.asarray(index, getattr(index.dtype, "numpy_dtype", None))),
        }
    else:
        kind = "text" if isinstance(index.dtype, pd.StringDtype) else "labels"
        fields = {"kind": kind, "labels": [encode_label(label) for label in index]}
    return fields | {"name": encode_label(index.name)}


def decode_index(fields: dict[str, Any], fetch: Fetch) -> pd.Index:
    index: pd.Index
    match fields["kind"]:
        case "multi":
            levels = [decode_index(level, fetch) for level in fields["levels"]]
            if len({len(level) for level in levels}) != 1:
                raise ValueError("the levels of the index differ in length")
            return pd.MultiIndex.from_arrays(levels)
        case "range":
            index = pd.RangeIndex(fields["start"], fields["stop"], fields["step"])
        case "period":
            index = pd.PeriodIndex.from_ordinals(fetch(fields["values"]), freq=fields["freq"])
        case "datetime":
            index = _in_zone(pd.DatetimeIndex(fetch(fields["values"])), fields["tz"])
            index = pd.DatetimeIndex(index, freq=_decode_frequency(fields["freq"]))
        case "timedelta":
            index = pd.TimedeltaIndex(fetch(fields["values"]), freq=_decode_frequency(fields["freq"]))
        case "category":
            categories = decode_index(fields["categories"], fetch)
            index = pd.Index(
                pd.Categorical.from_codes(fetch(fields["values"]), categories, fields["ordered"])
            )
        case "numbers":
            index = pd.Index(fetch(fields["values"]))
        case "text" | "labels" as kind:
            labels = [decode_label(label) for label in fields["labels"]]
            index = pd.Index(labels, dtype=object if kind == "labels" else None, tupleize_cols=False)
        case kind:
            raise ValueError(f"an index of kind {kind!r}")
    index.name = decode_label(fields["name"])
    return index


def encode_label(label: Any) -> Any:
    """Null, a boolean, an integer or a string as itself; anything else as an object with a `type`."""
    if label is None or label is pd.NA or label is pd.NaT:
        return None
    if is_cftime(label):
        parts = [
            getattr(label, name)
            for name in ("year", "month", "day", "hour", "minute", "second", "microsecond")
        ]
        return {
            "type": "cftime",
            "value": parts,
            "calendar": label.calendar,
            "year_zero": label.has_year_zero,
        }
    match label:
        case np.datetime64():
            return encode_label(pd.Timestamp(label))
        case np.timedelta64() | datetime.timedelta():
            return {"type": "timedelta", "value": pd.Timedelta(label).isoformat()}
        case np.bool_() | np.integer():
            return label.item()
        case bool() | int() | str():
            return label
        case float() | np.floating():
            return {"type": "float", "value": repr(float(label))}
        case tuple():
            return {"type": "tuple", "value": [encode_label(part) for part in label]}
        case pd.Period():
            return {"type": "period", "value": label.ordinal, "freq": label.freqstr}
        case datetime.datetime():
            instant = pd.Timestamp(label) if label.tzinfo is None else pd.Timestamp(label).tz_convert(None)
            return {"type": "datetime", "value": instant.isoformat(), "tz": _encode_zone(label.tzinfo)}
        case datetime.date():
            return {"type": "date", "value": label.isoformat()}
        case datetime.time():
            return {"type": "time", "value": label.isoformat()}
    raise InputError(
        f"A label of type {type(label).__name__} cannot be saved. Give the series a name and an index of "
        "numbers, dates or text, as with `y.index.astype(str)`, or pickle the result."
    )


def decode_label(label: Any) -> Any:
    match label:
        case None | bool() | int() | str():
            return label
        case {"type": "float", "value": str(text)}:
            return float(text)
        case {"type": "tuple", "value": list(parts)}:
            return tuple(decode_label(part) for part in parts)
        case {"type": "timedelta", "value": str(text)}:
            return pd.to_timedelta([text])[0]  # The scalar parser of pandas 2 warns under NumPy 2.5.
        case {"type": "period", "value": int(ordinal), "freq": str(freq)}:
            return pd.Period(ordinal=ordinal, freq=freq)
        case {"type": "datetime", "value": str(text), "tz": zone}:
            return _in_zone(pd.Timestamp(text), zone)
        case {
            "type": "cftime",
            "value": list(parts),
            "calendar": str(calendar),
            "year_zero": bool(year_zero),
        }:
            cftime = import_extra("cftime", "xarray")
            date = cftime.datetime(*parts, calendar=calendar, has_year_zero=year_zero)
            return cftime.num2date(0, f"days since {date.isoformat(' ')}", calendar, has_year_zero=year_zero)
        case {"type": "date", "value": str(text)}:
            return datetime.date.fromisoformat(text)
        case {"type": "time", "value": str(text)}:
            return datetime.time.fromisoformat(text)
    raise ValueError("a label of an unknown type")


def _encode_zone(zone: Any) -> str | int | None:
    """An IANA name, or the seconds ahead of UTC."""
    if zone is None:
        return None
    # zoneinfo, pytz and dateutil each keep the name in a place of their own.
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name := name or getattr(zone, "_filename", "").rpartition("zoneinfo/")[2]:
        return name
    if (offset := zone.utcoffset(None)) is None:
        raise InputError("A time zone without a name cannot be saved. Name it, as in `y.tz_convert('UTC')`.")
    return int(offset.total_seconds())


def _in_zone(instants: Any, zone: str | int | None) -> Any:
    if zone is None:
        return instants
    if isinstance(zone, str):
        # ZoneInfo refuses paths, which pandas would open; the name then gets pandas' usual kind of zone.
        return instants.tz_localize("UTC").tz_convert(zoneinfo.ZoneInfo(zone).key)
    return instants.tz_localize("UTC").tz_convert(datetime.timezone(datetime.timedelta(seconds=zone)))


def _encode_frequency(offset: Any) -> dict[str, Any] | None:
    """By class and arguments: an alias such as "C" drops the holidays, and pandas renames aliases."""
    if offset is None:
        return None
    options = dict(offset.kwds)
    if (calendar := options.pop("calendar", None)) is not None:
        options["holidays"] = tuple(str(day) for day in calendar.holidays)
        if (np.busdaycalendar(options["weekmask"]).weekmask != calendar.weekmask).any():
            options["weekmask"] = calendar.weekmask
        if not isinstance(options["weekmask"], str):
            options["weekmask"] = "".join(str(int(day)) for day in options["weekmask"])
    options |= {"n": offset.n, "normalize": offset.normalize}
    arguments = {name: encode_label(value) for name, value in options.items()}
    return {"offset": type(offset).__name__, "arguments": arguments}


def _decode_frequency(fields: dict[str, Any] | None) -> Any:
    if fields is None:
        return None
    kind = getattr(pd.offsets, fields["offset"])
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"a frequency of kind {fields['offset']!r}")
    return kind(**{name: decode_label(value) for name, value in fields["arguments"].items()})
