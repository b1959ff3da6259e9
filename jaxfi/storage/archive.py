"""A fit as a zip of JSON and .npy arrays, which docs/saving.md describes.

Stored fields are named here and by the model's parts, so that the format stays as it is when classes change.
"""

import dataclasses
import io
import json
import os
import zipfile
from typing import Any

import numpy as np
import pandas as pd

import jaxfi
from jaxfi.checks import check_count
from jaxfi.data.fit_record import FitRecord
from jaxfi.data.series import check_model
from jaxfi.errors import InputError, MissingExtraError
from jaxfi.fitting.options import FitOptions, make_problem
from jaxfi.fitting.panel_fit import PROBABILITIES, PanelFit, blank_fit
from jaxfi.fitting.specification import Specification
from jaxfi.fitting.user_prior import lost_prior
from jaxfi.messages import quoted
from jaxfi.parts.long_memory import LongMemory
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.storage.labels import decode_index, decode_label, encode_index, encode_label

FORMAT, VERSION = "jaxfi.ARFIMAResult", 2

_MANIFEST = "jaxfi.json"
_NAME_IN_ZIP_HEADER = 30
_MODEL_OPTIONS = ("p", "q", "trend", "diff", "seasonal", "fixed", "dist")
_PLACES = ("outlier", "time_regressor")
_FIT_OPTIONS = ("method", "cov_type", "taper", "search", "scheme", "d_estimator", "m")


class _NewerFormatError(InputError):
    pass


def read_record(path: str | os.PathLike[str]) -> FitRecord:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"load needs the path of a saved result, not {type(path).__name__}.")
    name = os.fspath(path)
    try:
        with open(os.path.expanduser(name), "rb") as file:
            content = file.read(64)
            content += file.read() if content.startswith(b"PK") else b""
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"Cannot read {name!r}: {reason}. Check the path and its permissions.") from error
    if _MANIFEST.encode() not in content:
        raise InputError(f"{name!r} is not a saved jaxfi result. Write one with `result.save(path)`.")
    try:
        return _from_bytes(content)
    except MissingExtraError:
        raise
    except _NewerFormatError as error:
        raise InputError(f"{name!r} {error}") from None
    except Exception as error:  # zipfile, json, NumPy and pandas each object in many ways of their own.
        reason = f"{error} is absent" if isinstance(error, KeyError) else str(error)
        raise InputError(
            f"{name!r} is damaged ({reason[:200].rstrip('.')}). Restore a copy, or fit the model again."
        ) from error


def is_saved_result(path: str) -> bool:
    """Whether a file begins as `save` writes one. A pipe is not looked into, since that would empty it."""
    path = os.path.expanduser(path)
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return False
    with open(path, "rb") as file:
        start = file.read(64)
    return start.startswith(b"PK") and start.startswith(_MANIFEST.encode(), _NAME_IN_ZIP_HEADER)


def to_bytes(record: FitRecord) -> bytes:
    """The file's content, which is the same whenever the fit is."""
    y, exog, fit, arguments = record.y, record.exog, record.fit, record.spec.arguments()
    arrays = {
        "endog.npy": y.to_numpy(np.float64),
        "exog.npy": exog.to_numpy(np.float64),
        "params.npy": fit.vector[0],
        "cov.npy": fit.cov[0],
        "boundary.npy": fit.boundary[0],
        "llf.npy": fit.loglik[0],
        "mode_params.npy": fit.mode_vectors[0],
        "mode_llf.npy": fit.mode_logliks[0],
    }

    def store(values: np.ndarray) -> str:
        name = f"index{sum(name.startswith('index') for name in arrays)}.npy"
        arrays[name] = values
        return name

    index = encode_index(y.index, store)
    _check_restorable(index, arrays)
    manifest = {
        "format": FORMAT,
        "version": 1,
        "written_by": f"jaxfi {jaxfi.__version__}",
        "model": {name: arguments[name] for name in _MODEL_OPTIONS}
        | {"volatility": record.spec.variance.saved() if record.spec.has_volatility else None},
        "fit": {name: getattr(record.options, name) for name in _FIT_OPTIONS},
        "data": {"name": encode_label(y.name), "regressors": list(exog), "index": index},
        "estimates": {
            "names": record.names,
            "diff": int(fit.diff[0]),
            "nobs": int(fit.nobs[0]),
            "converged": bool(fit.converged[0]),
            "applied": bool(record.applied),
        },
    }
    _add_later_fields(record, manifest, arrays)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        text = json.dumps(manifest, indent=1, allow_nan=False, default=lambda number: number.item())
        archive.writestr(zipfile.ZipInfo(_MANIFEST), text)
        for name, values in arrays.items():
            member = io.BytesIO()
            np.lib.format.write_array(member, np.asarray(values, order="C"), (1, 0), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(name), member.getvalue())
    return content.getvalue()


def _add_later_fields(record: FitRecord, manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """A fit that version 1 can describe stays in it, so that older releases open it too."""
    spec, options, fit = record.spec, record.options, record.fit
    manifest["estimates"] |= {name: int(place) for name in _PLACES if (place := getattr(fit, name)[0]) >= 0}
    implied = spec.slope_is_drift(int(fit.diff[0])) or fit.estimated[0] != spec.free.sum()
    if implied or options.estimator.spans_differences or '"type": "cftime"' in json.dumps(manifest["data"]):
        manifest["version"] = 2
        manifest["model"]["trend_in_levels"] = spec.mean.in_levels
        manifest["estimates"]["estimated"] = int(fit.estimated[0])
    if fit.has_posterior:
        manifest["posterior"] = {
            "key": options.key,
            "own_prior": options.prior is not None,
            "ess": float(fit.ess[0]),
        }
        arrays |= {"draws.npy": fit.draws[0], "quantiles.npy": fit.quantiles[0]}


def _check_restorable(index: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Refuse now an index that could not be loaded later, when the result may be gone."""
    try:
        decode_index(index, arrays.__getitem__)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"The series' index cannot be saved ({error}). Use a frequency and a time zone that pandas "
            "knows by name, or pickle the result."
        ) from error


def _from_bytes(content: bytes) -> FitRecord:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        manifest = json.loads(_member(archive, _MANIFEST))
        if manifest["format"] != FORMAT:
            raise ValueError(f"its format is not {FORMAT}")
        if check_count("version", manifest["version"], least=1) > VERSION:
            raise _NewerFormatError(
                f"has format version {manifest['version']}, but jaxfi {jaxfi.__version__} reads up to version "
                f"{VERSION}. Upgrade jaxfi."
            )
        y, exog, spec = _model(archive, manifest["data"], manifest["model"])
        options = FitOptions(**{name: manifest["fit"][name] for name in _FIT_OPTIONS})
        in_levels = manifest["version"] > 1 and _flag(manifest["model"], "trend_in_levels")
        spec = spec.with_trend_in_levels(in_levels).for_method(options.estimator)
        make_problem(spec, options)
        fit = _fit(archive, manifest["estimates"], spec, len(y))
        if options.estimator.samples_posterior:
            options, fit = _with_posterior(archive, manifest["posterior"], options, fit)
        return FitRecord(y, exog, spec, options, fit, _flag(manifest["estimates"], "applied"))


def _model(archive: zipfile.ZipFile, data: dict[str, Any], options: dict[str, Any]) -> tuple:
    values = _floats(archive, "endog.npy")
    index = decode_index(data["index"], lambda name: _array(archive, name))
    y = pd.Series(values, name=decode_label(data["name"]))
    exog = pd.DataFrame(_floats(archive, "exog.npy"), columns=list(data["regressors"]))
    volatility = None if options["volatility"] is None else _equation(options["volatility"])
    y, exog, spec = check_model(
        y, exog, volatility=volatility, **{name: options[name] for name in _MODEL_OPTIONS}
    )
    # The labels are not judged again: what an earlier release fitted must open.
    return y.set_axis(index), exog.set_axis(index), spec


def _equation(saved: dict[str, Any]) -> VarianceEquation:
    kind, options = getattr(jaxfi, saved.get("name", "GARCH"), None), saved.get("options", saved)
    if not (isinstance(kind, type) and issubclass(kind, VarianceEquation)):
        raise _NewerFormatError(f"has the variance equation {quoted(saved['name'])}. Upgrade jaxfi.")
    return kind(**{field.name: options[field.name] for field in dataclasses.fields(kind)})


def _fit(archive: zipfile.ZipFile, estimates: dict[str, Any], spec: Specification, length: int) -> PanelFit:
    diff, nobs = check_count("diff", estimates["diff"]), check_count("nobs", estimates["nobs"], least=1)
    if diff > 2 or (spec.first_diff != diff and spec.long_memory != LongMemory("auto")) or nobs > length:
        raise ValueError("diff or nobs does not belong to this model")
    stored, names = list(estimates["names"]), spec.names(diff)
    if sorted(stored) != sorted(names):
        raise ValueError("the parameters do not belong to this model")
    order, size = [stored.index(name) for name in names], len(names)
    modes = len(_floats(archive, "mode_llf.npy"))

    def part(name: str, *shape: int) -> np.ndarray:
        values = _array(archive, name)
        if values.shape != shape or values.dtype != (bool if name == "boundary.npy" else np.float64):
            raise ValueError(f"{name} has the wrong shape or type")
        return values

    fit = blank_fit(1, size, modes)
    fit.vector[0] = part("params.npy", size)[order]
    fit.cov[0] = part("cov.npy", size, size)[np.ix_(order, order)]
    fit.boundary[0] = part("boundary.npy", size)[order]
    fit.loglik[0] = part("llf.npy")
    fit.mode_vectors[0] = part("mode_params.npy", modes, size)[:, order]
    fit.mode_logliks[0] = part("mode_llf.npy", modes)
    fit.diff[0], fit.nobs[0], fit.converged[0] = diff, nobs, _flag(estimates, "converged")
    fit.estimated[0] = check_count("estimated", estimates.get("estimated", spec.free.sum()))
    for name in _PLACES:
        getattr(fit, name)[0] = check_count(name, estimates.get(name, -1), least=-1)
    if (
        fit.estimated[0] > size
        or fit.outlier[0] >= length
        or fit.time_regressor[0] >= len(spec.mean.exog_names)
    ):
        raise ValueError("a count or a position does not belong to this model")
    return fit


def _with_posterior(
    archive: zipfile.ZipFile, saved: dict[str, Any], options: FitOptions, fit: PanelFit
) -> tuple[FitOptions, PanelFit]:
    draws, quantiles, size = (
        _floats(archive, "draws.npy"),
        _floats(archive, "quantiles.npy"),
        fit.vector.shape[1],
    )
    if draws.shape[1:] != (size,) or quantiles.shape != (len(PROBABILITIES), size):
        raise ValueError("the posterior does not belong to this model")
    prior = lost_prior if _flag(saved, "own_prior") else None
    options = dataclasses.replace(
        options, draws=len(draws), key=check_count("key", saved["key"]), prior=prior
    )
    return options, fit._replace(
        draws=draws[None], quantiles=quantiles[None], ess=np.array([float(saved["ess"])])
    )


def _flag(fields: dict[str, Any], name: str) -> bool:
    if not isinstance(fields[name], bool):
        raise ValueError(f"{name} is neither true nor false")
    return fields[name]


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise KeyError(name)
    # Without compression a small file cannot fill the memory.
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    return archive.read(name)


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Unlike `np.load`, this allocates no more than the member holds, whatever its header claims."""
    member = io.BytesIO(_member(archive, name))
    np.lib.format.read_magic(member)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(member)
    if dtype.kind not in "biufMm":
        raise ValueError(f"{name} does not hold numbers")
    values = np.frombuffer(member.read(), dtype).reshape(shape, order="F" if by_column else "C")
    return values.astype(dtype.newbyteorder("="))


def _floats(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    values = _array(archive, name)
    if values.dtype != np.float64 or values.ndim == 0:
        raise ValueError(f"{name} has the wrong shape or type")
    return values
