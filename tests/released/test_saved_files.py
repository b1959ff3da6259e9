"""Files that releases wrote, with what they gave then. Add to saved/, and never write a file there again."""

import json
import zipfile
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest

import jaxfi

SAVED = Path(__file__).parent / "saved"
EXPECTED = json.loads((SAVED / "expected.json").read_text())

DECAY = jaxfi.Family(lambda values, n: jnp.exp(-jnp.arange(n) / values["range"]), parameters={"range": 2.0})
FALL = jaxfi.Curve(lambda values, t: values["size"] * jnp.tanh((t - 28.5) / 2), {"size": -100.0})
CODE = {"own_family_and_curve.v6.jaxfi": {"process": DECAY, "mean": FALL}}


def content(path):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    # What a user's code gives is computed afresh, so its last digits belong to the machine.
    members |= dict.fromkeys(set(members) & {"acvf.npy", "spectrum.npy", "curve.npy"})
    return members | {"jaxfi.json": json.loads(members["jaxfi.json"]) | {"written_by": None}}


def test_every_file_is_checked():
    assert {path.name for path in SAVED.glob("*.jaxfi")} == set(EXPECTED)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_opens_whole(name, tmp_path):
    result, expected = jaxfi.load(SAVED / name, **CODE.get(name, {})), EXPECTED[name]
    if isinstance(result, jaxfi.AutoARFIMAResult):
        assert result.params["d"] == pytest.approx(expected["d"], abs=1e-12)
    elif "llf" in expected:
        assert (result.params.to_dict(), result.llf) == (expected["params"], expected["llf"])
    else:
        assert result.params.to_dict() == expected["params"]
        assert [result.method, result.objective, result.llf, result.diff] == expected["fit"]
    result.save(tmp_path / name)
    assert content(tmp_path / name) == content(SAVED / name)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file_forecasts_as_it_did(name):
    result = jaxfi.load(SAVED / name, **CODE.get(name, {}))
    own = {name: getattr(result.model, name, np.empty((0, 0))) for name in ("exog", "variance_exog")}
    future = {name: np.ones((3, 1)) for name, table in own.items() if table.shape[1]}
    np.testing.assert_allclose(
        result.get_forecast(3, **future).summary_frame(), EXPECTED[name]["forecasts"], 1e-8
    )
