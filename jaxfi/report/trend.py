"""A fitted trend in geodesists' terms: its figures, its offsets, its band and its summary."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.data.fit_record import FitRecord
from jaxfi.data.trend_terms import TrendTerms, harmonic_name
from jaxfi.fitting.specification import Specification
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.parts.families.fractional import Fractional
from jaxfi.parts.families.tempered import Tempered
from jaxfi.parts.families.white_noise import WhiteNoise
from jaxfi.report.figures import Figure
from jaxfi.report.rendering import Summary
from jaxfi.report.summary import estimate_rows, summarize
from jaxfi.report.tables import coefficient_table, draws_table

_POWER_LAWS: dict[Any, str] = {0: "white", 0.5: "flicker", 1: "random walk"}
OFFSET_COLUMNS = ["date", "size", "se", "lower", "upper", "source"]


def terms_of(record: FitRecord) -> TrendTerms:
    assert record.trend is not None
    return record.trend


def _noise_terms(spec: Specification) -> list[tuple[ProcessFamily, str]]:
    """Each term of the noise, with the suffix of its parameters."""
    family: Any = spec.family
    return list(zip(family.members, family.suffixes, strict=True)) if family.is_sum else [(family, "")]


def noise_name(spec: Specification) -> str:
    """As geodesists say it, such as "flicker + white"."""
    names = []
    for term, suffix in _noise_terms(spec):
        d = spec.fixed.get("d" + suffix)
        if isinstance(term, Fractional | Tempered) and set(term.names) <= {"d", "tempering"}:
            names.append("tempered " * isinstance(term, Tempered) + _POWER_LAWS.get(d, "power law"))
        else:
            names.append(term.describe({} if d is None else {"d": d}).removesuffix(" noise"))
    return " + ".join(names)


def noise_figures(spec: Specification, values: Any, step: Any) -> dict[str, Any]:
    """From parameters by name, which may be columns of a table. `step` is the time between rows."""
    figures = {}
    for term, suffix in _noise_terms(spec):
        deviation = np.sqrt(values["sigma2" + suffix])
        if isinstance(term, WhiteNoise):
            figures["white_amplitude"] = deviation
        elif isinstance(term, Fractional | Tempered) and spec.fixed.get("d" + suffix) != 0:
            figures["spectral_index" + suffix] = -2 * values["d" + suffix]
            figures["power_law_amplitude" + suffix] = deviation * step ** (-values["d" + suffix] / 2)
    return figures


def harmonic_amplitudes(harmonics: int, values: Any) -> dict[str, Any]:
    names = map(harmonic_name, range(1, harmonics + 1))
    return {f"{name}_amplitude": np.hypot(values[f"{name}.cos"], values[f"{name}.sin"]) for name in names}


def offset_rows(terms: TrendTerms, index: pd.Index, estimates: Any) -> list[tuple]:
    """`estimates` holds the size, standard error and limits of each offset."""
    pairs = zip(terms.offsets, estimates, strict=True)
    return [
        (index[row], *own, one.source) for one, own in pairs if 0 <= (row := terms.row_of(one)) < len(index)
    ]


def trend_band(record: FitRecord, whole: bool) -> tuple[np.ndarray, np.ndarray]:
    """The fitted mean and its variance. Unless `whole`, the harmonics and the user's regressors keep their averages."""
    terms, observed, fit = terms_of(record), record.y.notna().to_numpy(), record.fit
    columns, places = record.exog.to_numpy(np.float64), slice(0, record.spec.mean_size)
    means = columns[observed].mean(axis=0)
    moving = {"rate", "acceleration", *(event.name for event in terms.events)}
    design = np.insert(np.where(whole | record.exog.columns.isin(moving), columns, means), 0, 1, axis=1)
    level = 0.0
    if not has_level(record):
        design, level = design - np.r_[1, means], record.y.mean()
    used = np.any(design != 0, axis=0)
    cov = np.where(used[:, None] & used, fit.cov[0, places, places], 0)
    return level + design @ fit.estimates[0, places], np.vecdot(design @ cov, design).clip(0)


def has_level(record: FitRecord) -> bool:
    """Whether d is plainly below 1/2, so that the noise returns to a level that can be estimated."""
    spec, fit = record.spec, record.fit
    highest = spec.memory_at_zero(fit.estimates + 2 * np.nan_to_num(fit.se))[0]
    return bool(highest < 0.5 and not fit.diff[0])


def rate_sentence(record: FitRecord, alpha: float) -> str:
    """The rate to two digits of its standard error, whatever its units."""
    terms, table = terms_of(record), coefficient_table(record, alpha)
    rate, se, lower, upper = (table[name]["rate"] for name in ("estimate", "se", "lower", "upper"))
    subject = "Rate" if record.y.name is None else f"Rate of {record.y.name}"
    unit = f"{terms.units or 'units'} a {terms.clock.unit}"
    if not np.isfinite(se):
        return f"{subject}: {rate:.5g} {unit}"
    digits = f".{max(0, 1 - int(np.floor(np.log10(se))))}f"
    interval = f"{100 * (1 - alpha):g}% interval {lower:{digits}} to {upper:{digits}}"
    return f"{subject}: {rate:{digits}} ± {se:{digits}} {unit} ({interval})"


def _significant(value: float) -> str:
    """Positions come in metres as often as in millimetres, so a fixed number of decimals will not do."""
    return Figure("-" if np.isnan(value) else f"{value:.5g}", value)


def summarize_trend(record: FitRecord, alpha: float) -> Summary:
    terms, table, usual = terms_of(record), coefficient_table(record, alpha), summarize(record, alpha)
    unit, time = terms.units or "units", terms.clock.unit

    def figures(values: Any) -> dict[str, Any]:
        return noise_figures(record.spec, values, terms.clock.step) | harmonic_amplitudes(
            terms.harmonics, values
        )

    draws = figures(draws_table(record)) if record.fit.has_posterior else None
    rows = [["Geodetic figures", "value", "unit", *usual.tables[0][0][-2:] * bool(draws)]]
    for name, value in figures(table["estimate"]).items():
        own = "" if "index" in name else unit + f"/{time}^(-index/4)" * name.startswith("power_law")
        limits = np.quantile(draws[name], [alpha / 2, 1 - alpha / 2]) if draws else ()
        rows.append([name.replace("_", " "), _significant(value), own, *map(_significant, limits)])
    return dataclasses.replace(
        usual,
        title=rate_sentence(record, alpha),
        facts=[("Noise", noise_name(record.spec)), *usual.facts],
        tables=[estimate_rows(record, alpha, _significant), *[rows] * (len(rows) > 1), *usual.tables[1:]],
    )
