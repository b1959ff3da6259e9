"""A family and a curve in a saved file. It holds their names and some of their values, and the user gives the code."""

import functools
import operator
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from jaxfi.checks import check_count
from jaxfi.data.fit_record import FitRecord
from jaxfi.limits import MOST_FACTORS
from jaxfi.messages import listing, quoted
from jaxfi.parts.curve import Curve
from jaxfi.parts.families.base import ProcessFamily, as_family, checked_name
from jaxfi.parts.families.fgn import FGN
from jaxfi.parts.families.fractional import Fractional
from jaxfi.parts.families.tempered import Tempered
from jaxfi.parts.families.white_noise import WhiteNoise
from jaxfi.parts.mean import Mean
from jaxfi.parts.poles import Poles, as_poles
from jaxfi.process.base import Process, as_arrays
from jaxfi.runtime.evaluate import evaluate
from jaxfi.storage.members import Arrays, NewerFormatError, read_floats

_LAGS, _FREQUENCIES = 1024, np.geomspace(0.01, 3, 16)
_SAME_CODE = 1e-7
"""Of the largest value. It allows for another machine's rounding, or another way of writing the same formula."""


class CodeError(Exception):
    """The code that a file needs was not given, or other code was. The message follows the file's name."""


class GivenCode(NamedTuple):
    """What was passed to `load`."""

    families: tuple[ProcessFamily, ...] = ()
    curve: Curve | None = None


def given_code(process: Any, mean: Curve | None) -> GivenCode:
    given = process if isinstance(process, list | tuple) else [] if process is None else [process]
    return GivenCode(
        tuple(leaf for one in given for leaf in as_family(one).own_leaves), Mean(curve=mean).curve
    )


def poles_option(saved: dict[str, Any]) -> list:
    """The option `memory`, from what `Poles.saved` wrote."""
    cycles = min(check_count("cycles", saved["cycles"]), MOST_FACTORS + 1)
    return Poles(tuple(saved["seasons"]), cycles).arguments()["memory"]


def decode_code(model: dict[str, Any], code: GivenCode) -> dict[str, Any]:
    """The options `process` and `mean` of the saved model."""
    families, names = iter(code.families), model.get("curve")
    process = _family(model["process"], families) if "process" in model else None
    if (spare := next(families, None)) is not None:
        raise CodeError(f"has no place for {spare.describe({})}. Give the process that was fitted, or none.")
    if names is None and code.curve:
        raise CodeError("has no curve in its mean. Leave mean= out.")
    if names is not None and (code.curve is None or sorted(code.curve.names) != sorted(names)):
        raise CodeError(
            f"has a Curve with the parameters {listing(names)}, and a file holds no code. Give that curve again, as in "
            "jaxfi.load(path, mean=curve)."
        )
    return {"process": process, "mean": code.curve}


def _family(saved: dict[str, Any], own: Iterator[ProcessFamily]) -> ProcessFamily:
    match saved["kind"]:
        case "Sum" | "Product" as kind:
            members = [_family(member, own) for member in saved["members"]]
            return functools.reduce(operator.add if kind == "Sum" else operator.mul, members)
        case "Fractional":
            poles = as_poles(poles_option(saved))[0]
            return Fractional(saved["p"], saved["q"], name=saved["name"]).with_factors(
                saved["seasonal"], poles
            )
        case "Tempered":
            return Tempered(saved["p"], saved["q"], name=saved["name"]).with_factors(
                saved["seasonal"], Poles()
            )
        case "FGN":
            return FGN(name=saved["name"])
        case "WhiteNoise":
            return WhiteNoise()
        case "Family":
            if (given := next(own, None)) is None or sorted(given.names) != sorted(saved["parameters"]):
                raise CodeError(
                    f"has a Family with the parameters {listing(saved['parameters'])}, and a file holds no code. Give "
                    "that family again, as in jaxfi.load(path, process=family)."
                )
            return given.changed(name=checked_name(saved["name"]))
    raise NewerFormatError(f"has the family {quoted(saved['kind'])}. Upgrade jaxfi.")


def fingerprints(record: FitRecord) -> Arrays:
    """What the user's code gives at the estimates, from which other code can be told."""
    spec, series, found = record.spec, record.series, {}
    if spec.family.own_leaves:
        vector = series.point.vector[0] - series.whole * spec.mask("d")
        process = spec.params(np.where(spec.mask("scale") & spec.has_volatility, 1, vector))
        found["acvf.npy"], found["spectrum.npy"] = evaluate(
            _second_moments, jax.tree.map(np.asarray, process)
        )
    if spec.mean.curve:
        n = int(series.panel.lengths[0])
        curve = spec.mean.curve.tangents(series.point.vector[:, spec.curve_places], np.ones(1), 2 * n)[0][0]
        found["curve.npy"] = curve[:: -(-n // _LAGS)]
    return {name: np.nan_to_num(values, posinf=0, neginf=0) for name, values in found.items()}


def _second_moments(process: Process) -> tuple[Array, Array]:
    process = as_arrays(process)
    return process.acvf(_LAGS), process.spectrum(jax.numpy.asarray(_FREQUENCIES))


def check_fingerprints(archive: zipfile.ZipFile, record: FitRecord) -> None:
    for name, values in fingerprints(record).items():
        saved, option = read_floats(archive, name), "mean" if name == "curve.npy" else "process"
        if np.abs(values - saved).max() > _SAME_CODE * np.abs(saved).max():
            raise CodeError(
                f"was fitted with other code: {option}= does not give the same {name[:-4]} at the estimates. Give the "
                "code that was fitted, or fit the new code afresh."
            )
