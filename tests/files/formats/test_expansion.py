"""Small files that would expand are read, or refused, in little memory."""

import gzip
import io
import json
import lzma
import struct
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
import xlwt
from pyarrow import parquet

from jaxfi import InputError
from jaxfi.files.formats import delimited
from jaxfi.files.options import Options

METHODS = {"deflate": zipfile.ZIP_DEFLATED, "bzip2": zipfile.ZIP_BZIP2, "lzma": zipfile.ZIP_LZMA}
# The cap is on data, since threads reserve address space that they never use.
READER = """
import json, resource, sys, warnings
resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
import jaxfi
warnings.simplefilter("ignore")
outcomes = {}
for path in sys.argv[1:]:
    try:
        outcome = f"{len(jaxfi.read_series(path))} values"
    except jaxfi.InputError as error:
        outcome = str(error)
    peak = next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith("VmHWM"))
    outcomes[path.rpartition("/")[2]] = outcome, peak / 1024
print(json.dumps(outcomes))
"""


def written(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(parts, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", method) as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return buffer.getvalue()


def parts_of(content):
    archive = zipfile.ZipFile(io.BytesIO(content))
    return {name: archive.read(name) for name in archive.namelist()}


def lying_zip(method, parts=None):
    content = bytearray(zipped((parts or {}) | {"a.csv": bytes(400 * 2**20)}, method))
    struct.pack_into("<I", content, content.rfind(b"PK\1\2") + 24, 1000)
    return bytes(content)


def with_note(note, **options):
    table = pa.table({"y": np.arange(len(note)) % 7 * 0.5, "note": note})
    return written(lambda file: parquet.write_table(table, file, store_schema=False, **options))


def workbook(stray=None):
    book = openpyxl.Workbook()
    for row in range(30):
        book.active.append([row * row * 0.37])
    if stray:
        book.active[stray] = 1
    return book


def old_workbook():
    sheet = (book := xlwt.Workbook()).add_sheet("data")
    for row, column in [*((row, 0) for row in range(30)), (65535, 255)]:
        sheet.write(row, column, row * 0.37)
    return written(book.save)


def open_document():
    cell = '<table:table-cell office:value-type="float" office:value="1.5"/>'
    rows = [
        f"<table:table-row>{cell}</table:table-row>" * 5,
        '<table:table-row table:number-rows-repeated="900000"><table:table-cell/></table:table-row>',
        f'<table:table-row><table:table-cell table:number-columns-repeated="50"/>{cell}</table:table-row>',
    ]
    content = f'<table:table table:name="data">{"".join(rows)}</table:table>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest:manifest/>", "content.xml": content})


def shared_text():
    parts = parts_of(written(workbook().save))
    parts["xl/sharedStrings.xml"] = f"<sst><si><t>{'x' * 300_000}</t></si></sst>"
    rows = '<row><c t="s"><v>0</v></c></row>' * 5000
    parts["xl/worksheets/sheet1.xml"] = f"<worksheet><sheetData>{rows}</sheetData></worksheet>"
    return zipped(parts)


def expanding_files():
    """By name, the content and some words of the outcome."""
    note = pa.DictionaryArray.from_arrays(np.zeros(60_000, "i4"), ["x" * 10_000])
    prefixed = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    constant = pa.table(dict.fromkeys("abcd", np.zeros(5_000_000)))
    return {
        "dictionary.parquet": (with_note(note), "256 MiB"),
        "shorter.parquet": (with_note(note[:20_000]), "500 times"),
        "prefixes.parquet": (with_note(note[:20_000].cast(pa.string()), **prefixed), "500 times"),
        "lists.parquet": (with_note(pa.ListArray.from_arrays(np.arange(60_001), note)), "500 times"),
        "constant.parquet": (written(lambda file: parquet.write_table(constant, file)), "500 times"),
        **{f"{cell}.xlsx": (written(workbook(cell).save), "stray cell") for cell in ("Z900000", "CV900000")},
        "near.xlsx": (written(workbook("A900000").save), "31 values"),
        "stray.xls": (old_workbook(), "stray cell"),
        "stray.ods": (open_document(), "stray cell"),
        "texts.xlsx": (shared_text(), "256 MiB"),
        **{f"{name}.zip": (lying_zip(method), "damaged") for name, method in METHODS.items()},
        "lying.xlsx": (lying_zip(zipfile.ZIP_BZIP2, parts_of(written(workbook().save))), "damaged"),
        "blank.gz": (gzip.compress(b"\n" * 250 * 2**20), "unpack it first"),
        "comments.xz": (lzma.compress(b"#\n" * 2**21), "unpack it first"),
        "blank.csv": (b"y\n1\n2\n4\n" + b"\n" * 4_900_000, "3 values"),
        "commas.csv": (b"t,y\n1,1\n2,2\n3,4\n" + b",\n" * 4_900_000, "3 values"),
        "too_many.csv": (b"\n" * 100 * 2**20, "5,000,000 rows"),
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="The cap on memory and its peak are Linux's.")
def test_each_is_read_or_refused_in_little_memory(tmp_path):
    files = expanding_files()
    for name, (content, _) in files.items():
        (tmp_path / name).write_bytes(content)
    command = [sys.executable, "-c", READER, *(str(tmp_path / name) for name in files)]
    outcomes = json.loads(subprocess.run(command, capture_output=True, check=True, timeout=120).stdout)
    for name, (_, words) in files.items():
        outcome, peak = outcomes[name]
        assert words in outcome, name
        assert peak < 500, name


@pytest.mark.parametrize("method", METHODS)
def test_honest_archives_are_read_whole(read, method):
    y = pd.Series(np.random.default_rng(0).normal(size=3000), name="y")
    assert read(zipped({"y.csv": y.to_csv(index=False)}, METHODS[method])).tolist() == y.tolist()


def test_a_stray_cell_spoils_only_its_own_sheet(read):
    book = workbook()
    book.create_sheet("scratch")["Z900000"] = 1
    assert len(read(written(book.save), sheet=1)) == 30
    with pytest.raises(InputError, match="stray cell"):
        read(written(book.save), sheet="scratch")


def test_a_far_cell_with_only_a_style_is_no_stray(read):
    book = workbook()
    book.active["Z900000"].number_format = "0.00"
    assert len(read(written(book.save))) == 30


def test_arrow_splits_a_text_with_blank_lines_throughout(read):
    rows = [f"{step},{step * step % 17}.5" for step in range(3000)]
    text = "t,y\n" + "\n \n,\n".join(rows) + "\n"
    assert sum(len(block.lines) for block in delimited.split_text(text.encode(), Options()).blocks) > 2900
    assert read(text).tolist() == [step * step % 17 + 0.5 for step in range(3000)]
    with pytest.raises(InputError, match="Line 4502, column 'y'"):
        read(text.replace(rows[1500], "1500,oops"))
