"""A file whose estimates are no model is refused as damaged."""

import io
import zipfile
from pathlib import Path

import numpy as np
import pytest

import jaxfi
from tests.fitted import Y


def edited(result, path, member, change):
    result.save(path)
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            content = old.read(name)
            if name == member:
                np.save(buffer := io.BytesIO(), change(np.load(io.BytesIO(content))))
                content = buffer.getvalue()
            new.writestr(name, content)
    return path


@pytest.mark.parametrize(
    ("name", "value", "reason"),
    [
        ("sigma2", -1, "must be positive"),
        ("d", 7, "range"),
        ("d", np.nan, "finite"),
        ("ar.L1", 1.5, "stationary"),
    ],
)
def test_a_parameter_that_no_model_has(tmp_path, name, value, reason):
    result = jaxfi.ARFIMA(Y, p=1).fit()
    path = edited(
        result, tmp_path / "fit", "params.npy", lambda old: np.where(result.params.index == name, value, old)
    )
    with pytest.raises(jaxfi.InputError, match=f"is damaged.*{reason}"):
        jaxfi.load(path)


def test_a_negative_variance_of_an_estimate(tmp_path):
    result = jaxfi.load(Path(__file__).parent / "saved" / "plain.v1.jaxfi")
    with pytest.raises(jaxfi.InputError, match=r"is damaged.*negative"):
        jaxfi.load(edited(result, tmp_path / "fit", "cov.npy", np.negative))


@pytest.mark.parametrize(("member", "factor"), [("weights.npy", 0), ("weights.npy", -1), ("models.npy", 50)])
def test_an_average_of_no_models(tmp_path, member, factor):
    with pytest.raises(jaxfi.InputError, match="is damaged"):
        jaxfi.load(edited(jaxfi.AutoARFIMA(Y).fit(), tmp_path / "fit", member, lambda old: factor * old))
