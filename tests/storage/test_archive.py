"""The files in saved/ were written by format version 1 and must load for ever. Never write them again."""

import datetime
import decimal
import io
import json
import pickle
import random
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import jaxfi
from jaxfi import InputError

SAVED = Path(__file__).parent / "saved"
N = 100
HOLIDAYS = ["2024-01-15", "2024-05-27"]
DAYS = pd.date_range("2024-01-02", periods=N)

INDEXES = {
    "range": pd.RangeIndex(5, 5 + 2 * N, 2, name="t"),
    "integer": pd.Index(np.arange(N, dtype=np.int32) + 622, name=7),
    "float": pd.Index(1958 + np.arange(N) / 12, name=("a", 1.5)),
    "months": pd.date_range("2000-01-31", periods=N, freq="ME", unit="s"),
    "quarters": pd.date_range("2000-02-01", periods=N, freq="2QS-FEB"),
    "weeks": pd.date_range("2000-01-01", periods=N, freq="W-SAT"),
    "offset": pd.date_range("2000-01-15", periods=N, freq=pd.DateOffset(months=1)),
    "zone": pd.date_range("2024-10-24", periods=N, freq="h", tz="Europe/Berlin", unit="ms"),
    "utc": DAYS.tz_localize("UTC"),
    "fixed zone": DAYS.tz_localize(datetime.timezone(datetime.timedelta(hours=5.5))),
    "holidays": pd.date_range("2024-01-02", periods=N, freq=pd.offsets.CustomBusinessDay(holidays=HOLIDAYS)),
    "sunday week": pd.date_range(
        "2024-01-02", periods=N, freq=pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu")
    ),
    "business hours": pd.date_range(
        "2024-01-02 10:00", periods=N, freq=pd.offsets.BusinessHour(start="10:00")
    ),
    "irregular": pd.date_range("2024-01-02", periods=N + 2).delete([3, 50]),
    "period": pd.period_range("0622Q1", periods=N, freq="Q-MAR", name="quarter"),
    "timedelta": pd.timedelta_range("1s", periods=N, freq="250ms"),
    "text": pd.Index([f"é{i}" for i in range(N)]),
    "iso text": DAYS.strftime("%Y-%m-%d"),
    "date objects": pd.Index(DAYS.date),
    "category": pd.CategoricalIndex(list("ab") * (N // 2), ordered=True),
    "multi": pd.MultiIndex.from_product([range(N // 4), list("abcd")], names=["year", None]),
}
NAMES = [
    None,
    3,
    2.5,
    ("a", 1),
    pd.Timestamp("2020-01-01", tz="Asia/Tokyo"),
    datetime.date(2020, 1, 1),
    "\ud800",
]


@pytest.fixture(scope="module")
def plain():
    return jaxfi.load(SAVED / "plain.v1.jaxfi")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model.jaxfi"


def reloaded(result, path):
    result.save(path)
    return jaxfi.load(path)


def assert_same(loaded, result):
    pd.testing.assert_series_equal(loaded.model.endog, result.model.endog, check_exact=True)
    pd.testing.assert_frame_equal(loaded.modes, result.modes, check_exact=True)
    frames = [one.get_forecast(8).summary_frame() for one in (loaded, result)]
    pd.testing.assert_frame_equal(*frames, check_exact=True)
    assert str(loaded.summary()) == str(result.summary())


def members(name="plain"):
    with zipfile.ZipFile(SAVED / f"{name}.v1.jaxfi") as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write(path, parts, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(path, "w", compression) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def npy(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


@pytest.mark.parametrize("name", ["plain", "seasonal", "garch"])
def test_version_1_files_give_what_they_gave_when_written(name, path):
    expected = json.loads((SAVED / "expected.json").read_text())[name]
    result = jaxfi.load(SAVED / f"{name}.v1.jaxfi")
    assert (result.params.to_dict(), result.bse.to_dict()) == (expected["params"], expected["bse"])
    assert result.llf == expected["llf"]
    forecast = result.get_forecast(3, np.ones((3, 1)) if name == "seasonal" else None).summary_frame()
    assert list(forecast.index.strftime("%Y-%m-%d")) == expected["dates"]
    for column in ("mean", "mean_se"):
        np.testing.assert_allclose(forecast[column], expected[column], rtol=1e-8)

    result.save(path)
    with zipfile.ZipFile(path) as archive:
        assert all(archive.read(part) == content for part, content in members(name).items() if ".npy" in part)


def test_a_new_fit_keeps_its_options(plain, path):
    result = jaxfi.ARFIMA(plain.model.endog, diff=np.int64(0)).fit("two-step", m=np.int64(12))
    loaded = reloaded(result, path)
    assert_same(loaded, result)
    assert loaded._options == result._options


@pytest.mark.parametrize("kind", INDEXES)
def test_every_kind_of_index_survives(plain, path, kind):
    result = plain.apply(plain.model.endog.set_axis(INDEXES[kind]))
    assert_same(reloaded(result, path), result)


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_every_kind_of_name_survives(plain, path, name):
    result = plain.apply(pd.Series(plain.model.endog.to_numpy(), name=name))
    assert reloaded(result, path).model.endog.name == name


def test_a_label_that_cannot_be_saved_leaves_the_old_file(plain, path):
    path.write_text("old")
    with pytest.raises(InputError, match="Decimal cannot be saved"):
        plain.apply(plain.model.endog.rename(decimal.Decimal(1))).save(path)
    assert path.read_text() == "old"


def test_results_pickle(plain):
    assert_same(pickle.loads(pickle.dumps(plain)), plain)


def test_foreign_files_are_named_as_such(path):
    for content in (b"", b"a,b\n1,2\n", pickle.dumps({}), write(path, {"a.txt": "a"}).read_bytes()):
        path.write_bytes(content)
        with pytest.raises(InputError, match="not a saved jaxfi result"):
            jaxfi.load(path)
    for unreadable in (path.parent, path.parent / "absent"):
        with pytest.raises(InputError, match="Cannot read"):
            jaxfi.load(unreadable)


def test_a_newer_file_asks_for_an_upgrade(path):
    write(path, {"jaxfi.json": json.dumps({"format": "jaxfi.ARFIMAResult", "version": 99})})
    with pytest.raises(InputError, match=r"version 99.*Upgrade"):
        jaxfi.load(path)


@pytest.mark.parametrize(
    "content",
    [
        npy(np.array([{}, {}, {}], object)),
        npy(np.zeros(2)),
        npy(np.zeros(3, int)),
        npy(np.zeros(3)).replace(b"(3,), }" + b" " * 12, b"(3000000000000,), }"),
    ],
    ids=["pickle", "shape", "type", "huge"],
)
def test_a_wrong_array_is_refused(path, content):
    with pytest.raises(InputError, match="damaged"):
        jaxfi.load(write(path, members() | {"params.npy": content}))


def test_compressed_members_are_refused(path):
    with pytest.raises(InputError, match="compressed"):
        jaxfi.load(write(path, members(), zipfile.ZIP_DEFLATED))


def test_damaged_bytes_are_refused_or_change_nothing(plain, path):
    rng, original, refused = random.Random(0), (SAVED / "plain.v1.jaxfi").read_bytes(), 0
    for _ in range(400):
        content, at = bytearray(original), rng.randrange(len(original))
        content[at : at + rng.choice([1, 1, 9, len(content)])] = rng.randbytes(rng.choice([0, 1, 1]))
        path.write_bytes(content)
        try:
            loaded = jaxfi.load(path)
        except InputError:
            refused += 1
        else:
            assert loaded.params.equals(plain.params)
            assert loaded.model.endog.equals(plain.model.endog)
    assert refused > 300


@pytest.mark.parametrize("name", ["seasonal", "garch"])
def test_a_wrong_field_is_refused_or_gives_a_working_result(name, path):
    rng, parts, refused = random.Random(1), members(name), 0
    for _ in range(150):
        manifest = json.loads(parts["jaxfi.json"])
        holder = manifest[rng.choice(["model", "fit", "data", "estimates"])]
        while (
            isinstance(holder[key := rng.choice(list(holder))], dict) and holder[key] and rng.random() < 0.8
        ):
            holder = holder[key]
        holder[key] = rng.choice([None, -1, 10**30, 0.5, "x", "../x", [], [[1]], {}, {"type": "x"}, True])
        try:
            loaded = jaxfi.load(write(path, parts | {"jaxfi.json": json.dumps(manifest)}))
        except InputError:
            refused += 1
        else:
            assert np.isfinite([*loaded.params, loaded.aic]).all()
    assert refused > 100
