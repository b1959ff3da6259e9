"""Damaged files give a well-formed result or an InputError, and nothing else."""

import io
import random
import re
import warnings

import numpy as np
import pandas as pd
import pytest

from jaxfi import InputError, JaxfiWarning, read_panel, read_series

TEXTS = [
    "date,y\n2020-01-01,1.5\n2020-02-01,2\n2020-04-01,-3e2\n2020-05-01,NA\n2020-06-01,4\n",
    'Titel;\n"Tag";"Wert"\n02.01.2020;1.234,5\n03.01.2020;.\n06.01.2020;7,5\n08.01.2020;8\nSumme;9\n',
    "# note\n#      dec   a\n1958 11 1958.875 3.5\n1958 12 1958.958 -99.99\n1959 1 1959.042 4\n",
    "unique_id,ds,y\na,1,5\na,2,6\nb,2,1\nb,3,2\nb,5,2\n",
    "time\tx\n2020-01-01T01:00+01:00\t1%\n2020-01-01T02:00+01:00\t2%\n2020-01-01T04:00+01:00\t3%\n",
    "year,month,day,v\n2020,1,3,5\n2020,1,10,2\n2020,1,17,4\n",
    "t,x\n0.5,1\n1.0,7\n1.5,2\n",
    "1,5\n2\n3,25\n",
]
PIECES = [
    *"\n\r\t ,;|.\"'#%-+:/(e09\0é٣²",
    *(
        "",
        "NA",
        "inf",
        "1e308",
        "-1e308",
        "1e-320",
        "9" * 18,
        "9" * 30,
        "date",
        "year",
        "t",
        "Total",
        "sep=;\n",
    ),
    *("0001-01-01", "9999-12-31", "0000", "2020Q1", "1/2/03", "25:61", "12:00", "43831", "202001", "Jan"),
]
OPTIONS = {
    "date_column": [1, 2, "none"],
    "date_format": ["%Y", "%Y-%m-%d", "%Q", "%d%d"],
    "day_first": [True, False],
    "freq": ["none", "B", "MS", "W", "ns", "us", "100YS"],
    "missing": [-99.99, "x", 1],
    "decimal": [".", ","],
    "separator": [",", "space", "none", "1"],
    "encoding": ["utf-16", "ascii", "cp1251"],
    "header": [0, 1, 2],
    "sheet": [1, "x"],
    "timezone": ["Europe/Berlin", "Australia/Lord_Howe"],
}


def damaged_text(rng):
    parts = re.split(r"([\s,;])", rng.choice(TEXTS))
    for _ in range(rng.choice([0, 1, 1, 2, 3, 8])):
        at, piece = rng.randrange(len(parts)), rng.choice(PIECES)
        parts[at] = rng.choice([piece, parts[at] + piece, piece + parts[at], rng.choice(parts)])
    return "".join(parts[: rng.choice([None, None, None, rng.randrange(len(parts))])]).encode()


def is_read(content, rng):
    options = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.07}
    reader = rng.choice([read_series, read_panel])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", JaxfiWarning)
        try:
            result = reader(io.BytesIO(content), **options)
        except InputError:
            return False
        except Exception as error:
            error.add_note(f"{reader.__name__}({content!r}, **{options})")
            raise
    values = result["y"] if reader is read_panel and "unique_id" in result else result
    assert len(values) > 0
    assert not np.isinf(values.to_numpy()).any()
    assert result.index.is_monotonic_increasing
    assert result.index.is_unique
    return True


def test_damaged_text():
    rng = random.Random(0)
    assert {is_read(damaged_text(rng), rng) for _ in range(1500)} == {True, False}


@pytest.mark.parametrize("write", [pd.DataFrame.to_excel, pd.DataFrame.to_parquet])
def test_damaged_binary(write):
    rng, buffer = random.Random(0), io.BytesIO()
    write(pd.DataFrame({"y": [1.5, 2, 0]}, pd.date_range("2020", periods=3)), buffer)
    outcomes = set()
    for _ in range(60):
        content = bytearray(buffer.getvalue())
        content[rng.randrange(len(content))] = rng.randrange(256)
        outcomes.add(is_read(bytes(content), rng))
    assert outcomes == {True, False}


def test_lines_that_all_pass_for_notes():
    with pytest.raises(InputError, match="No row of data"):
        read_series(io.BytesIO(b"E\n8\na\t8\t0\t5\t5\t3\t2\t:\t0\t8\t5 ,"), separator="space")
