"""An `AutoARFIMA` fit as the fields and arrays of a saved file."""

import zipfile
from typing import Any

import numpy as np

from jaxfi.averaging.posterior import Posterior, blank_posterior
from jaxfi.data.auto_record import AutoRecord, check_period
from jaxfi.parts.transform import as_transform
from jaxfi.storage.members import Arrays, data_arrays, decode_data, encode_data, read_floats

_MEMBERS = ("models.npy", "weights.npy", "d_quantiles.npy", "order_weights.npy", "trend_weights.npy")


def encode_average(record: AutoRecord) -> tuple[dict[str, Any], Arrays]:
    record = record.settled()
    arrays = data_arrays(record.y, record.exog) | dict(zip(_MEMBERS, record.given or (), strict=True))
    options = {
        "period": record.period,
        "transform": record.transform and record.transform.argument,
        "seasons": record.tried,
    }
    return {"version": 3, "auto": options, "data": encode_data(record.y, record.exog, arrays)}, arrays


def decode_average(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> AutoRecord:
    (y, exog, index), options = decode_data(archive, manifest["data"]), manifest["auto"]
    posterior = Posterior(*(read_floats(archive, name) for name in _MEMBERS))
    if any(
        np.shape(found) != np.shape(usual) for found, usual in zip(posterior, blank_posterior(), strict=True)
    ):
        raise ValueError("the weights have the wrong shape")
    period, transform, tried = (
        check_period(options["period"]),
        as_transform(options["transform"]),
        check_period(options["seasons"]),
    )
    return AutoRecord(y.set_axis(index), exog.set_axis(index), period, transform, posterior, tried)
