"""An `AutoARFIMA` fit as the fields and arrays of a saved file."""

import math
import zipfile
from typing import Any

import numpy as np

from jaxfi.averaging.clocks import SeasonClock
from jaxfi.averaging.decomposition import Decomposition
from jaxfi.averaging.posterior import Posterior, blank_posterior
from jaxfi.averaging.seasons import Season
from jaxfi.averaging.series import Average
from jaxfi.averaging.simple import REASONS
from jaxfi.averaging.zeros import Closure, Zeros
from jaxfi.breaks.episodes import Episode
from jaxfi.calendar.season_clocks import COUNTS
from jaxfi.checks import check_choice, check_count
from jaxfi.data.auto_options import AutoOptions, auto_options, check_period
from jaxfi.data.auto_record import AutoRecord, checked_panel
from jaxfi.parts.transform import as_transform
from jaxfi.storage.members import Arrays, data_arrays, decode_data, encode_data, read_array, read_floats

_MEMBERS = ("models.npy", "weights.npy", "d_quantiles.npy", "order_weights.npy", "trend_weights.npy")
_OF_A_SEASON = ("effects", "weights", "persistences", "means", "variances", "ceilings", "confusion")


def encode_average(record: AutoRecord) -> tuple[dict[str, Any], Arrays]:
    average, parts = record.average, record.average.parts
    arrays = data_arrays(record.y, record.exog) | dict(zip(_MEMBERS, average.posterior, strict=True))
    options: dict[str, Any] = {
        "period": record.options.period,
        "transform": record.transform and record.transform.argument,
        "seasons": parts.tried,
    }
    if not record.is_of_version_3:
        arrays["closed.npy"] = parts.closed
        for at, season in enumerate(parts.seasons):
            arrays |= {f"season{at}.{name}.npy": getattr(season, name) for name in _OF_A_SEASON}
        closures = [{"clock": one.clock._asdict(), "places": one.places} for one in parts.zeros.closures]
        options |= {
            "lower": record.options.lower,
            "floor": average.floor if math.isfinite(average.floor) else None,
            "simple": average.simple,
            "idle": average.idle,
            "outlier": average.outlier,
            "zeros": parts.zeros._asdict() | {"closures": closures},
            "episodes": [episode._asdict() for episode in parts.episodes],
            "fitted_seasons": [
                {
                    "clock": one.clock._asdict(),
                    "last": one.last,
                    "multiplies": one.multiplies,
                    "log_odds": one.log_odds,
                }
                for one in parts.seasons
            ],
        }
    version = 3 if record.is_of_version_3 else 8
    return {"version": version, "auto": options, "data": encode_data(record.y, record.exog, arrays)}, arrays


def decode_average(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> AutoRecord:
    (y, exog, index), saved = decode_data(archive, manifest["data"]), manifest["auto"]
    y, exog = y.set_axis(index), exog.set_axis(index)
    posterior = Posterior(*(read_floats(archive, name) for name in _MEMBERS))
    if list(map(np.shape, posterior)) != list(map(np.shape, blank_posterior())):
        raise ValueError("the weights have the wrong shape")
    if manifest["version"] < 8:
        options = AutoOptions(check_period(saved["period"]), as_transform(saved["transform"]), "auto")
        tried = check_period(saved["seasons"]) or ()
        _check_posterior(posterior)
        return AutoRecord(
            y, exog, options, options.of_version_3(checked_panel(y, exog, options), tried, posterior), True
        )
    options = auto_options(saved["period"], saved["transform"], saved["lower"])
    parts = _decode_parts(archive, saved, int(checked_panel(y, exog, options).lengths[0]), exog.shape[1])
    check_choice("simple", saved["simple"], ("", *REASONS))
    if not saved["simple"]:
        _check_posterior(posterior)
    floor = -math.inf if saved["floor"] is None else float(saved["floor"])
    found = saved["simple"], floor, float(y.min()), tuple(saved["idle"]), int(saved["outlier"])
    return AutoRecord(y, exog, options, Average(parts, posterior, *found))


def _check_posterior(posterior: Posterior) -> None:
    if not all(np.isfinite(part).all() for part in posterior):
        raise ValueError("the weights are not finite")
    for weights in (posterior.weights, posterior.order_weights, posterior.trend_weights):
        if weights.min() < 0 or abs(weights.sum() - 1) > 1e-6:
            raise ValueError("the weights are not probabilities")
    d, ar1, ar2, ma = posterior.models.T
    if np.abs([d - 0.5, np.abs(ar1) + ar2, ar2, ma]).max() > 1 + 1e-6:
        raise ValueError("a model is not stationary or not invertible after differencing")


def _decode_parts(
    archive: zipfile.ZipFile, saved: dict[str, Any], length: int, regressors: int
) -> Decomposition:
    closures = tuple(
        Closure(_clock(one["clock"]), tuple(one["places"])) for one in saved["zeros"]["closures"]
    )
    zeros, closed = Zeros(**saved["zeros"] | {"closures": closures}), read_array(archive, "closed.npy")
    episodes, n = (
        tuple(Episode(**one) for one in saved["episodes"]),
        length - check_count("launch", zeros.launch),
    )
    if (
        closed.shape != (n,)
        or closed.dtype != bool
        or not all(0 <= first < (stop or n) <= n for first, stop in episodes)
    ):
        raise ValueError("the closed periods or the episodes lie outside the series")
    seasons, k = [], regressors + sum(stop is None for _, stop in episodes)
    for at, fields in enumerate(saved["fitted_seasons"]):
        arrays = {name: read_floats(archive, f"season{at}.{name}.npy") for name in _OF_A_SEASON}
        seasons.append(Season(**fields | arrays | {"clock": _clock(fields["clock"])}))
        each, table = (len(arrays["weights"]),), (len(arrays["weights"]), seasons[-1].period)
        if [part.shape for part in arrays.values()] != [(n,), each, each, table, table, each, (k, k)]:
            raise ValueError("a season has the wrong shape")
        if (
            min(arrays["weights"].min(), arrays["variances"].min())
            < -1e-9 * np.abs(arrays["variances"]).max()
        ):
            raise ValueError("a season has a negative weight or variance")
    return Decomposition(zeros, closed, episodes, tuple(saved["seasons"]), tuple(seasons))


def _clock(fields: dict[str, Any]) -> SeasonClock:
    check_choice("counts", fields["counts"], COUNTS)
    period = check_count("period", fields["period"], least=1)
    return SeasonClock(
        period,
        fields["counts"],
        tuple(fields["weekdays"]),
        tuple(fields["hours"]),
        check_count("offset", fields["offset"]),
    )
