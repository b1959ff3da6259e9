"""Turn bytes of any encoding into UTF-8."""

import codecs
import re

from jaxfi.errors import InputError
from jaxfi.messages import option

# UTF-32 first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Chinese, Japanese and Korean; then Western, Cyrillic, Greek, Hebrew, Arabic and Thai.
_EASTERN_PAGES = "gb18030 big5hkscs cp932 euc_jis_2004 cp949"
_CODE_PAGES = f"{_EASTERN_PAGES} cp1252 cp1251 cp1253 cp1255 cp1256 cp874"
_EASTERN_DATE = re.compile(r"(?<![\d.])(?:[12]\d{3}[年년]|\d\d?[月월])|年月")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1a\x1c-\x1f]")
_OTHER_TEXTS = {
    r"""(?i)\A\s*(<[!?]|<html|<table|\{\s*"|\[\s*[\[{])""": (
        "a web page, XML or JSON, not a table. Download or save the data as CSV"
    ),
    r"(?m)^@attribute \S+ (string|date)\s[\s\S]*^@(frequency|horizon|equallength) ": (
        "in the Monash archive's .tsf format, with a series on each line. Convert it to a long table with the "
        "columns unique_id, ds and y, and save that as CSV"
    ),
    r"(?m)^(\S.{7}) *-?\d*0(?:[ \d-]{5}\d){10} *\r?\n\1 *-?\d*0(?:[ \d-]{5}\d){10} *\r?$": (
        "in the Tucson format for tree rings (.rwl), with a decade on each line. Convert it to a table with a "
        "year on each line, as R's dplR does with read.rwl, and save that as CSV"
    ),
}


def as_utf8(content: bytes | str, encoding: str | None, notes: list[str]) -> bytes:
    """With a line feed at the end of every line."""
    is_wide = isinstance(content, bytes) and _wide_encoding(content)
    if isinstance(content, str) or encoding or is_wide or not content.isascii():
        decoded = content if isinstance(content, str) else _decode(content, encoding, notes)
        content = decoded.replace("\ufeff", "").encode(errors="backslashreplace")
    text = content.rstrip(b"\x1a\0")
    start = text[:4096].decode(errors="ignore")
    if len(_CONTROL.findall(start)) > len(start) / 20:
        raise InputError(
            "It is not text, a workbook, Parquet or Stata. Save it as one of those, "
            f"or, if it is text, name its encoding, as in {option('encoding', 'utf-16')}."
        )
    for pattern, description in _OTHER_TEXTS.items():
        if re.search(pattern, start):
            raise InputError(f"It is {description}.")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n") if b"\r\r\n" in text[:4096] else text
        text = text.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text if text.endswith(b"\n") else text + b"\n"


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
    content = content.removeprefix(codecs.BOM_UTF8)
    encoding = _code_page(content)
    notes.append(
        f"It is not UTF-8 and was read as {encoding}. If names look wrong, name its encoding, "
        f"as in {option('encoding', 'gbk' if encoding == 'Windows-1251' else 'cp1251')}."
    )
    return content.decode(encoding, errors="backslashreplace")


def _code_page(content: bytes) -> str:
    start = content[: 2**16]
    # A few words are too little for chardet, but each code page has its own bytes for the signs of year and month.
    for page in _EASTERN_PAGES.split():
        if _EASTERN_DATE.search(text := start.decode(page, "replace")) and "\ufffd" not in text[:-1]:
            return page.upper()
    # chardet judges by language, so it gets the words without the numbers that outweigh them.
    words = b" ".join(word for word in re.split(rb"[\d\s,;]+", start) if not word.isascii())
    if not re.search(rb"[\x80-\xff]{2}", words):  # Lone accents say too little, and are usually Western.
        return "Windows-1252"
    import chardet

    return chardet.detect(words, include_encodings=_CODE_PAGES.split())["encoding"] or "Windows-1252"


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
