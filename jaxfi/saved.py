"""Read a saved result of any kind."""

import os
import zipfile
from collections.abc import Sequence
from typing import Any

from jaxfi.data.auto_record import AutoRecord
from jaxfi.data.fit_record import FitRecord
from jaxfi.model.arfima import result_of
from jaxfi.model.auto import auto_result_of
from jaxfi.model.trend import trend_result_of
from jaxfi.multivariate.fcvar import FCVAR
from jaxfi.multivariate.result import JointResult
from jaxfi.multivariate.saving import decode_joint
from jaxfi.multivariate.varfima import VARFIMA
from jaxfi.parts.curve import Curve
from jaxfi.parts.families.base import ProcessFamily
from jaxfi.storage.archive import decode_record, read_archive
from jaxfi.storage.families import given_code


def load(
    path: str | os.PathLike[str],
    *,
    process: ProcessFamily | Sequence[ProcessFamily] | None = None,
    mean: Curve | None = None,
) -> Any:
    """Read the result that `save` or `--save` wrote. Nothing in the file is run.

    Args:
        path: The file.
        process: For a fit of your own `Family`: that family, or the sum or product that was given to `Model`.
        mean: For a fit with a `Curve`: that curve.

    Raises:
        InputError: The file cannot be read, is not a saved result, is damaged, or needs a newer jaxfi. Or its
            family or curve is not given, or gives other numbers than when it was saved.
    """
    code = given_code(process, mean)

    def decode(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> FitRecord | AutoRecord | JointResult:
        if manifest["version"] < 10 or "joint" not in manifest:
            return decode_record(archive, manifest, code)
        return decode_joint(archive, manifest, {"VARFIMA": VARFIMA, "FCVAR": FCVAR})

    if isinstance(record := read_archive(path, decode), JointResult):
        return record
    if not isinstance(record, FitRecord):
        return auto_result_of(record)
    return trend_result_of(record) if record.trend else result_of(record)
