"""The classes and functions that users hold. They check and label, and the layers below do the work."""

import sys
from types import ModuleType
from typing import Any

import jaxfi

# Released programs import result classes from these modules, which now only pass on to `jaxfi` itself.
_FORMER_MODULES = ("backtesting", "bootstrap", "selection", "studies")


def _public(name: str) -> Any:
    if name not in dir(jaxfi):
        raise AttributeError(f"jaxfi has no public name {name!r}")
    return getattr(jaxfi, name)


for _name in _FORMER_MODULES:
    globals()[_name] = sys.modules[f"{__name__}.{_name}"] = ModuleType(f"{__name__}.{_name}")
    vars(globals()[_name])["__getattr__"] = _public
