"""Describe the public names and the command line's flags as plain data.

`python -m tests.released.surface` adds whatever is new to interface.json, and changes nothing that is there.
"""

import dataclasses
import importlib
import inspect
import json
import re
from pathlib import Path

import jaxfi
from jaxfi.cli.main import build_parser
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.process.base import Process

RECORD = Path(__file__).with_name("interface.json")
DOCUMENTED_PATHS = [
    "jaxfi.model.forecast_result.ForecastResult",
    "jaxfi.model.bootstrap.BootstrapResult",
    "jaxfi.model.selection.OrderSelection",
    "jaxfi.model.backtesting.BacktestResult",
    "jaxfi.model.studies.MonteCarloResult",
    "jaxfi.integrations.numpyro.ARFIMA",
    "jaxfi.integrations.sklearn.FractionalDifferencer",
    "jaxfi.integrations.statsforecast.ARFIMA",
    "jaxfi.integrations.statsforecast.AutoARFIMA",
]
# Users receive these and never build them, so their constructors are free to change.
ONLY_RETURNED = {"ARFIMAResult", "ManyResult", "AutoARFIMAResult", "AutoManyResult", "Volatility"}
ONLY_RETURNED |= {"TrendResult", "TrendManyResult", "VARFIMAResult", "FCVARResult", "JointForecast"}
FOR_USERS_OF_PARTS = {"coefficients", "named"}


def find(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name)


def arguments(function):
    """The parameters as a call sees them: `name`, `name=default`, and `*` before the keyword-only ones."""
    words = []
    for parameter in inspect.signature(function).parameters.values():
        if parameter.kind is parameter.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        words.append(re.sub(r" at 0x\w+", "", str(parameter.replace(annotation=parameter.empty))))
    return words


def members(cls):
    """The arguments of each public method that jaxfi defines, and None for each attribute."""
    own = [base for base in cls.__mro__ if base.__module__.startswith("jaxfi")]
    names = {name for base in own for name in vars(base)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls)}
    # What the parts of a model say to the estimation path is not for users.
    if cls.__module__.startswith("jaxfi.parts"):
        fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
        names = {field.name for field in fields} | (names & FOR_USERS_OF_PARTS)
    if issubclass(cls, ProcessFamily | jaxfi.Curve):
        names = set()
    if issubclass(cls, Process):
        names = {field.name for field in dataclasses.fields(cls)} | {"memory", "noise", "is_plain"}
    protocols = {"__len__", "__iter__", "__getitem__"}
    found = {name: getattr(cls, name, None) for name in names if name[0] != "_" or name in protocols}
    return {
        name: arguments(found[name]) if inspect.isfunction(found[name]) else None for name in sorted(found)
    }


def describe(path):
    thing = find(path)
    if inspect.ismodule(thing):
        functions = inspect.getmembers(thing, inspect.isfunction)
        return {name: arguments(one) for name, one in functions if name[0] != "_" and one.__module__ == path}
    if not inspect.isclass(thing):
        return {"()": arguments(thing)}
    if issubclass(thing, Exception):
        return {base.__name__: None for base in thing.__mro__}
    return ({} if thing.__name__ in ONLY_RETURNED else {"()": arguments(thing)}) | members(thing)


def commands():
    """For each command, the action of each flag."""
    (group,) = (action for action in build_parser()._actions if action.dest == "command")
    return {
        command: {
            flag: action for action in parser._actions for flag in action.option_strings or [action.dest]
        }
        for command, parser in group.choices.items()
    }


def describe_flag(action):
    return {"values": action.nargs, "default": action.default, "choices": list(action.choices or [])}


def current():
    paths = [f"jaxfi.{name}" for name in jaxfi.__all__] + DOCUMENTED_PATHS
    flags = {
        f"jaxfi {command}": {flag: describe_flag(action) for flag, action in actions.items()}
        for command, actions in commands().items()
    }
    return {path: describe(path) for path in paths} | flags


if __name__ == "__main__":
    held = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for name, entries in current().items():
        held[name] = entries | held.get(name, {})
    blocks = [
        f' "{name}": {{\n' + ",\n".join(f'  "{key}": {json.dumps(entry)}' for key, entry in entries.items())
        for name, entries in held.items()
    ]
    RECORD.write_text("{\n" + "\n },\n".join(blocks) + "\n }\n}\n")
