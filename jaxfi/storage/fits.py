"""A fit as the fields and arrays of a saved file.

Stored fields are named here and by the model's parts, so that the format stays as it is when classes change.
"""

import dataclasses
import json
import zipfile
from typing import Any

import numpy as np
import pandas as pd

import jaxfi
from jaxfi.checks import check_count
from jaxfi.data.error_bars import as_error_bars
from jaxfi.data.fit_record import FitRecord
from jaxfi.data.series import check_model
from jaxfi.data.variance_regressors import check_variance_values
from jaxfi.fitting.options import FitOptions, make_problem
from jaxfi.fitting.panels.panel_fit import PROBABILITIES, PanelFit, blank_fit
from jaxfi.fitting.specification import Specification
from jaxfi.fitting.user_prior import lost_prior
from jaxfi.fitting.value_checks import check_values
from jaxfi.messages import quoted
from jaxfi.parts.differences import Differences
from jaxfi.parts.variance.base import VarianceEquation
from jaxfi.parts.variance.garch import GARCH
from jaxfi.storage.families import GivenCode, check_fingerprints, decode_code, fingerprints, poles_option
from jaxfi.storage.members import (
    Arrays,
    NewerFormatError,
    data_arrays,
    decode_data,
    encode_data,
    read_array,
    read_floats,
)
from jaxfi.storage.trends import decode_trend, encode_trend

_MODEL_OPTIONS = ("p", "q", "trend", "diff", "seasonal", "fixed", "dist")
_ROUNDING = 1e-6
_PLACES = ("outlier", "time_regressor")
_FIT_OPTIONS = ("method", "cov_type", "taper", "search", "scheme", "d_estimator", "m")


def encode_fit(record: FitRecord) -> tuple[dict[str, Any], Arrays]:
    y = record.y
    exog = record.exog
    fit = record.fit
    arguments = {"p": 0, "q": 0, "seasonal": None} | record.spec.arguments()
    arrays = data_arrays(y, exog) | estimate_arrays(fit)
    manifest = {
        "version": 1,
        "model": {name: arguments[name] for name in _MODEL_OPTIONS}
        | {"volatility": record.spec.variance.saved() if record.spec.has_volatility else None},
        "fit": {name: getattr(record.options, name) for name in _FIT_OPTIONS},
        "data": encode_data(y, exog, arrays),
        "estimates": {
            "names": record.names,
            "diff": int(fit.diff[0]),
            "nobs": int(fit.nobs[0]),
            "converged": bool(fit.converged[0]),
            "applied": bool(record.applied),
        },
    }
    _add_later_fields(record, manifest, arrays)
    return manifest, arrays


def estimate_arrays(fit: PanelFit) -> Arrays:
    return {
        "params.npy": fit.vector[0],
        "cov.npy": fit.cov[0],
        "boundary.npy": fit.boundary[0],
        "llf.npy": fit.loglik[0],
        "mode_params.npy": fit.mode_vectors[0],
        "mode_llf.npy": fit.mode_logliks[0],
    }


def _add_later_fields(record: FitRecord, manifest: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """A fit that version 1 can describe stays in it, so that older releases open it too."""
    spec, options, fit = record.spec, record.options, record.fit
    manifest["estimates"] |= {name: int(place) for name in _PLACES if (place := getattr(fit, name)[0]) >= 0}
    implied = spec.slope_is_drift(int(fit.diff[0])) or fit.estimated[0] != spec.free.sum()
    is_seventh = record.errors is not None or record.trend is not None
    is_open = "process" in spec.arguments() or bool(spec.mean.curve or spec.shared) or is_seventh
    is_later = _needs_version_4(spec) or _needs_version_9(record) or not spec.family.is_plain or is_open
    if (
        spec.transform
        or is_later
        or implied
        or options.estimator.spans_differences
        or '"type": "cftime"' in json.dumps(manifest["data"])
    ):
        manifest["version"] = 2
        manifest["model"]["trend_in_levels"] = spec.mean.in_levels
        manifest["estimates"]["estimated"] = int(fit.estimated[0])
    if spec.transform:
        manifest["version"], manifest["model"]["transform"] = 3, spec.transform.argument
    if is_later:
        manifest["version"], manifest["data"]["variance_regressors"] = 4, list(spec.variance_names)
        arrays["variance_exog.npy"] = record.variance_regressors.to_numpy(np.float64)
    if "process" in spec.arguments():
        manifest["model"]["process"] = spec.family.saved()
    elif not spec.family.is_plain:
        manifest["version"] = 5
        manifest["model"] |= spec.poles.saved() | {"noise": spec.family.has_noise}
    if is_open or (not spec.family.is_plain and not _version_5_fits(record)):
        manifest["version"] = 6
        manifest["model"] |= {"curve": spec.mean.curve and spec.mean.curve.names, "shared": list(spec.shared)}
        manifest["model"] |= {"elapsed": spec.mean.elapsed} if spec.mean.elapsed else {}
        arrays |= fingerprints(record)
    if is_seventh:
        manifest["version"], manifest["model"]["errors"] = 7, record.errors is not None
        manifest["trend"] = record.trend and encode_trend(record.trend)
        arrays |= {} if record.errors is None else {"errors.npy": record.errors.to_numpy()}
    if _needs_version_9(record):
        manifest["version"] = 9
    if fit.has_posterior:
        manifest["posterior"] = {
            "key": options.key,
            "own_prior": options.prior is not None,
            "ess": float(fit.ess[0]),
        } | ({"ess_sought": options.ess} if options.ess else {})
        arrays |= {"draws.npy": fit.draws[0], "quantiles.npy": fit.quantiles[0]}


def _version_5_fits(record: FitRecord) -> bool:
    """Whether a release that wrote that version would accept this fit of seasons, cycles or noise."""
    return record.spec.gaussian and record.options.method in ("exact", "mpl", "whittle")


def _needs_version_9(record: FitRecord) -> bool:
    """Earlier releases refuse a posterior with other errors than plain normal ones, and GARCH with omega held at 0."""
    spec = record.spec
    holds_zero = type(spec.variance) is GARCH and spec.fixed.get("omega") == 0 and not spec.variance_names
    return (record.fit.has_posterior and not spec.gaussian) or holds_zero


def _needs_version_4(spec: Specification) -> bool:
    is_early = isinstance(spec.variance, GARCH) and isinstance(spec.variance.presample, str)
    return not is_early or spec.distribution.name not in ("normal", "t") or bool(spec.variance_names)


def decode_fit(archive: zipfile.ZipFile, manifest: dict[str, Any], code: GivenCode) -> FitRecord:
    names = tuple(manifest["data"]["variance_regressors"]) if manifest["version"] > 3 else ()
    y, exog, spec = _model(archive, manifest["data"], manifest["model"], names, code)
    variance_exog = None
    if names:
        variance_exog = pd.DataFrame(read_floats(archive, "variance_exog.npy"), y.index, list(names))
        check_variance_values(y, variance_exog, spec)
    options = FitOptions(**{name: manifest["fit"][name] for name in _FIT_OPTIONS}).for_model(spec)
    in_levels = manifest["version"] > 1 and _flag(manifest["model"], "trend_in_levels")
    spec = spec.with_trend_in_levels(in_levels).for_method(options.estimator)
    make_problem(spec, options)
    fit = _fit(archive, manifest["estimates"], spec, len(y))
    if options.estimator.samples_posterior:
        options, fit = _with_posterior(archive, manifest["posterior"], options, fit)
    if not set(shared := tuple(manifest["model"].get("shared", ()))) <= set(spec.names(int(fit.diff[0]))):
        raise ValueError("the shared parameters do not belong to this model")
    spec = dataclasses.replace(spec, shared=shared).moved_on(
        check_count("elapsed", manifest["model"].get("elapsed", 0))
    )
    errors = as_error_bars(read_floats(archive, "errors.npy"), y) if manifest["model"].get("errors") else None
    trend = decode_trend(manifest["trend"], y, exog) if manifest.get("trend") else None
    applied = _flag(manifest["estimates"], "applied")
    _check_estimates(spec, options, fit)
    record = FitRecord(y, exog, spec, options, fit, applied, variance_exog, errors, trend)
    check_fingerprints(archive, record)
    return record


def _model(
    archive: zipfile.ZipFile,
    data: dict[str, Any],
    options: dict[str, Any],
    variance_names: tuple[str, ...],
    code: GivenCode,
) -> tuple:
    y, exog, index = decode_data(archive, data)
    volatility = None if options["volatility"] is None else _equation(options["volatility"])
    given = {name: options[name] for name in _MODEL_OPTIONS} | decode_code(options, code)
    given["errors"] = bool(options.get("errors"))
    if "seasons" in options:
        given |= {"memory": poles_option(options), "noise": _flag(options, "noise")}
    y, exog, spec = check_model(
        y, exog, variance_names, volatility=volatility, transform=options.get("transform"), **given
    )
    return y.set_axis(index), exog.set_axis(index), spec


def _equation(saved: dict[str, Any]) -> VarianceEquation:
    kind, options = getattr(jaxfi, saved.get("name", "GARCH"), None), saved.get("options", saved)
    if not (isinstance(kind, type) and issubclass(kind, VarianceEquation)):
        raise NewerFormatError(f"has the variance equation {quoted(saved['name'])}. Upgrade jaxfi.")
    return kind(**{field.name: options[field.name] for field in dataclasses.fields(kind)})


def _fit(archive: zipfile.ZipFile, estimates: dict[str, Any], spec: Specification, length: int) -> PanelFit:
    diff, nobs = check_count("diff", estimates["diff"]), check_count("nobs", estimates["nobs"], least=1)
    if diff > 2 or (spec.first_diff != diff and spec.differences != Differences("auto")) or nobs > length:
        raise ValueError("diff or nobs does not belong to this model")
    fit = decode_estimates(archive, estimates, spec.names(diff))
    fit.diff[0], fit.estimated[0] = (
        diff,
        check_count("estimated", estimates.get("estimated", spec.free.sum())),
    )
    for name in _PLACES:
        getattr(fit, name)[0] = check_count(name, estimates.get(name, -1), least=-1)
    if (
        fit.estimated[0] > spec.size
        or fit.outlier[0] >= length
        or fit.time_regressor[0] >= len(spec.mean.exog_names)
    ):
        raise ValueError("a count or a position does not belong to this model")
    return fit


def decode_estimates(archive: zipfile.ZipFile, estimates: dict[str, Any], names: list[str]) -> PanelFit:
    """What `estimate_arrays` wrote, in the order of these names."""
    stored = list(estimates["names"])
    if sorted(stored) != sorted(names):
        raise ValueError("the parameters do not belong to this model")
    order, size = [stored.index(name) for name in names], len(names)
    modes = len(read_floats(archive, "mode_llf.npy"))

    def part(name: str, *shape: int) -> np.ndarray:
        values = read_array(archive, name)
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
    fit.nobs[0], fit.converged[0] = (
        check_count("nobs", estimates["nobs"], least=1),
        _flag(estimates, "converged"),
    )
    if (np.diag(fit.cov[0]) < 0).any():
        raise ValueError("the variance of an estimate is negative")
    return fit


def _check_estimates(spec: Specification, options: FitOptions, fit: PanelFit) -> None:
    """Refuse what no fit gives. Any release's estimates must pass, and those may lie on a limit."""
    vector, diff = fit.vector[0], int(fit.diff[0])
    vectors = np.vstack([vector, fit.draws[0]]) if fit.has_posterior else vector[None]
    if np.isinf(vectors).any() or np.isnan(vectors[:, spec.mean_size :]).any() or np.isnan(fit.loglik[0]):
        raise ValueError("an estimate is not a finite number")
    rules = [block.rule for block in spec.blocks for _ in block.names]
    for name, values, rule in zip(spec.names(diff), vectors.T, rules, strict=True):
        nudged = values + np.array([[-_ROUNDING], [0], [_ROUNDING]]) * np.abs(values)
        if rule and not rule[0](nudged).any(axis=0).all():
            raise ValueError(f"{name} must be {rule[1]}")
    method = options.estimator.with_free_terms(spec.mean.trend_terms)
    (low, high), d = method.d_limits, spec.memory_at_zero(vector) - diff * (not method.spans_differences)
    if spec.estimates_d and not method.estimates_d_first and not low - _ROUNDING <= d <= high + _ROUNDING:
        raise ValueError("d lies outside the range of the method")
    # A posterior's medians need not be a model together, and a variance equation's joint limits have changed.
    values = vectors[-1] * np.where(spec.mask(*spec.polynomials), 1 - _ROUNDING, 1)
    values[spec.variance_shape] = np.nan
    check_values(spec, values, "the file")


def _with_posterior(
    archive: zipfile.ZipFile, saved: dict[str, Any], options: FitOptions, fit: PanelFit
) -> tuple[FitOptions, PanelFit]:
    draws = read_floats(archive, "draws.npy")
    quantiles = read_floats(archive, "quantiles.npy")
    size = fit.vector.shape[1]
    if draws.shape[1:] != (size,) or quantiles.shape != (len(PROBABILITIES), size):
        raise ValueError("the posterior does not belong to this model")
    prior = lost_prior if _flag(saved, "own_prior") else None
    options = dataclasses.replace(
        options,
        draws=len(draws),
        key=check_count("key", saved["key"]),
        prior=prior,
        ess=saved.get("ess_sought"),
    )
    return options, fit._replace(
        draws=draws[None], quantiles=quantiles[None], ess=np.array([float(saved["ess"])])
    )


def _flag(fields: dict[str, Any], name: str) -> bool:
    if not isinstance(fields[name], bool):
        raise ValueError(f"{name} is neither true nor false")
    return fields[name]
