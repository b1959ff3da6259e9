"""Turn bytes into lines of text."""

import codecs
import re

from jaxfi import limits
from jaxfi.errors import InputError
from jaxfi.messages import option

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_MARKUP = re.compile(r"""\s*(<[!?]|<html|<table|\{\s*"|\[\s*[\[{])""", re.IGNORECASE)


def decode_lines(content: bytes | str, encoding: str | None, notes: list[str]) -> list[str]:
    text = content if isinstance(content, str) else _decode(content, encoding, notes)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    start = text[:4096]
    if len(_CONTROL.findall(start)) > len(start) / 20:
        raise InputError(
            "It is not text, an .xlsx workbook or Parquet. Save it as one of those, "
            f"or, if it is text, name its encoding, as in {option('encoding', 'utf-16')}."
        )
    if _MARKUP.match(start):
        raise InputError("It is a web page, XML or JSON, not a table. Download or save the data as CSV.")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    limits.check_shape(text.count("\n"))
    return text.split("\n")


def _decode(content: bytes, encoding: str | None, notes: list[str]) -> str:
    encoding = encoding or _wide_encoding(content)
    try:
        return content.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            raise InputError(
                f"It is not valid {encoding} text. Check that it is complete, or name its encoding, "
                f"as in {option('encoding', 'cp1252')}."
            ) from error
    # Code pages agree on digits and punctuation, so a wrong guess can only garble names.
    notes.append(
        "It is not UTF-8 and was read as Windows-1252. If names look wrong, name its encoding, "
        f"as in {option('encoding', 'cp1251')}."
    )
    return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="backslashreplace")


def _wide_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows itself by the zero byte beside each ASCII character.
    even, odd = content[0:4096:2], content[1:4096:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return encoding
    return None
