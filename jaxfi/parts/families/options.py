"""From the options of a model to its family, and from a process back to those options."""

import dataclasses
from typing import Any

import numpy as np

from jaxfi.errors import InputError
from jaxfi.parts.families.base import ProcessFamily, as_family
from jaxfi.parts.families.fractional import Fractional
from jaxfi.parts.families.process import FamilyProcess
from jaxfi.parts.families.white_noise import WhiteNoise
from jaxfi.parts.poles import as_poles, named_values


def family_from(
    process: object, p: Any, q: Any, seasonal: Any, memory: Any, noise: bool
) -> tuple[ProcessFamily, dict[str, float]]:
    """The checked family, and the values that it or the factors in `memory` hold."""
    poles, held = as_poles(memory)
    if not isinstance(noise, bool | np.bool_):
        raise InputError(
            f"noise must be True or False, not {noise!r}. To hold its variance, add fixed={{'sigma2.noise': ...}}."
        )
    family: ProcessFamily = Fractional(p, q)
    if process is not None:
        if family != Fractional():
            raise InputError(
                "With process=, the orders belong to the family, as in jaxfi.Tempered(p=1). Drop p and q."
            )
        family = as_family(process)
    if seasonal is not None or poles:
        family = family.with_factors(seasonal, poles)
    family = family + WhiteNoise() if noise else family
    return family.without_held(), family.held | held


def options_for(params: Any) -> dict[str, Any]:
    """The options of a model that can express this `Params` or `FamilyProcess`."""
    if isinstance(params, FamilyProcess):
        return {"process": params.family}
    memory = [dataclasses.replace(factor, d=None) for factor in params.memory]
    return {"p": len(params.ar), "q": len(params.ma), "memory": memory, "noise": params.noise is not None}


def named_dynamics(params: Any) -> dict[str, float]:
    """The values of a `Params` or a `FamilyProcess` but for sigma2, under the names that a fit gives them."""
    if isinstance(params, FamilyProcess):
        return {name: float(params[name]) for name in params.family.names}
    factors = {"ar": params.ar, "ma": params.ma}.items()
    named = {f"{name}.L{lag + 1}": float(c) for name, factor in factors for lag, c in enumerate(factor)}
    noise = {} if params.noise is None or np.ndim(params.noise) else {"sigma2.noise": float(params.noise)}
    return {"d": float(params.d)} | named | named_values(params.memory) | noise
