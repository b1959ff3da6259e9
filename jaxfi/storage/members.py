"""The members of a saved file that every kind of result shares: its arrays and its data."""

import io
import json
import zipfile
from typing import Any

import numpy as np
import pandas as pd

from jaxfi.errors import InputError
from jaxfi.storage.labels import decode_index, decode_label, encode_index, encode_label

MANIFEST = "jaxfi.json"
Arrays = dict[str, np.ndarray]


class NewerFormatError(InputError):
    pass


def encode_data(y: pd.Series, exog: pd.DataFrame, arrays: Arrays) -> dict[str, Any]:
    """The manifest's `data`. The index's own arrays are added to `arrays`."""

    def store(values: np.ndarray) -> str:
        name = f"index{sum(name.startswith('index') for name in arrays)}.npy"
        arrays[name] = values
        return name

    index = encode_index(y.index, store)
    _check_restorable(index, arrays)
    return {"name": encode_label(y.name), "regressors": list(exog), "index": index}


def data_arrays(y: pd.Series, exog: pd.DataFrame) -> Arrays:
    return {"endog.npy": y.to_numpy(np.float64), "exog.npy": exog.to_numpy(np.float64)}


def decode_data(archive: zipfile.ZipFile, data: dict[str, Any]) -> tuple[pd.Series, pd.DataFrame, pd.Index]:
    """The series and its regressors apart from their index, which is not judged again: what was fitted must open."""
    y = pd.Series(read_floats(archive, "endog.npy"), name=decode_label(data["name"]))
    exog = pd.DataFrame(read_floats(archive, "exog.npy"), columns=list(data["regressors"]))
    return y, exog, decode_index(data["index"], lambda name: read_array(archive, name))


def zipped(manifest: dict[str, Any], arrays: Arrays) -> bytes:
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        text = json.dumps(manifest, indent=1, allow_nan=False, default=lambda number: number.item())
        archive.writestr(zipfile.ZipInfo(MANIFEST), text)
        for name, values in arrays.items():
            member = io.BytesIO()
            np.lib.format.write_array(member, np.asarray(values, order="C"), (1, 0), allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(name), member.getvalue())
    return content.getvalue()


def _check_restorable(index: dict[str, Any], arrays: dict[str, np.ndarray]) -> None:
    """Refuse now an index that could not be loaded later, when the result may be gone."""
    try:
        decode_index(index, arrays.__getitem__)
    except (ValueError, TypeError, LookupError, AttributeError) as error:
        raise InputError(
            f"The series' index cannot be saved ({error}). Use a frequency and a time zone that pandas "
            "knows by name, or pickle the result."
        ) from error


def read_member(archive: zipfile.ZipFile, name: str) -> bytes:
    if name not in archive.namelist():
        raise KeyError(name)
    # Without compression a small file cannot fill the memory.
    if archive.getinfo(name).compress_type != zipfile.ZIP_STORED:
        raise ValueError(f"{name} is compressed")
    return archive.read(name)


def read_array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    """Unlike `np.load`, this allocates no more than the member holds, whatever its header claims."""
    member = io.BytesIO(read_member(archive, name))
    np.lib.format.read_magic(member)
    shape, by_column, dtype = np.lib.format.read_array_header_1_0(member)
    if dtype.kind not in "biufMm":
        raise ValueError(f"{name} does not hold numbers")
    values = np.frombuffer(member.read(), dtype).reshape(shape, order="F" if by_column else "C")
    return values.astype(dtype.newbyteorder("="))


def read_floats(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    values = read_array(archive, name)
    if values.dtype != np.float64 or values.ndim == 0:
        raise ValueError(f"{name} has the wrong shape or type")
    return values
