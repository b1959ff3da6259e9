"""A model of several series as the fields and arrays of a saved file."""

from __future__ import annotations

import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.checks import check_count
from jaxfi.fitting.panels.panel_fit import PanelFit
from jaxfi.storage.archive import archive_of
from jaxfi.storage.fits import decode_estimates, estimate_arrays
from jaxfi.storage.labels import decode_index
from jaxfi.storage.members import encode_data, read_array, read_floats


def encode_joint(model: Any, fit: PanelFit) -> bytes:
    frame = model.endog
    arrays = {"endog.npy": frame.to_numpy(np.float64)} | estimate_arrays(fit)
    counts = {name: getattr(fit, name)[0].item() for name in ("nobs", "estimated", "converged")}
    joint = {"model": type(model).__name__, "series": list(frame), "options": model._arguments()}
    fields = {
        "version": 10,
        "joint": joint | ({"notes": model._remarks} if model._remarks else {}),
        "data": {"index": encode_data(frame.iloc[:, 0], frame.iloc[:, :0], arrays)["index"]},
        "estimates": {"names": model.param_names, **counts},
    }
    return archive_of(fields, arrays)


def decode_joint(archive: zipfile.ZipFile, manifest: dict[str, Any], kinds: Mapping[str, Any]) -> Any:
    """The result. `kinds` has the models' classes by name."""
    saved = manifest["joint"]
    frame = pd.DataFrame(read_floats(archive, "endog.npy"), columns=list(saved["series"]))
    # The index is not judged again: what was fitted must open.
    model = kinds[saved["model"]](frame, **saved["options"])
    model.endog = frame.set_axis(
        decode_index(manifest["data"]["index"], lambda name: read_array(archive, name))
    )
    model._remarks = list(map(str, saved.get("notes", ())))
    fit = decode_estimates(archive, manifest["estimates"], model.param_names)
    fit.estimated[0] = check_count("estimated", manifest["estimates"]["estimated"])
    if not np.isfinite([*fit.vector[0], fit.loglik[0]]).all():
        raise ValueError("an estimate is not a finite number")
    return model._result_of(fit)
