"""Read a long column of text by its shapes.

A million dates or numbers have a handful of shapes, such as 11.11.1111. Python looks at one cell
of each shape, and array operations do the rest.
"""

import unicodedata
from typing import NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

Texts: TypeAlias = pa.Array | pa.ChunkedArray

_ONES = bytes.maketrans(b"0123456789", b"1111111111")
_TYPOGRAPHY = {"−": "-", "–": "-", "’": "'"}


class Shapes(NamedTuple):
    texts: pa.Array
    """With plain digits, signs and spaces."""
    codes: np.ndarray
    """The shape of each text, numbered in order of appearance."""
    examples: list[str]
    first_rows: np.ndarray


def shapes_of(texts: Texts, also_by: Texts | None = None) -> Shapes:
    """`also_by` is a true or false for each text, which splits a shape in two."""
    texts = texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts
    offsets, content = bytes_of(texts)
    masked = pa.py_buffer(content.tobytes().translate(_ONES))
    encoded = pa.StringArray.from_buffers(len(texts), pa.py_buffer(offsets), masked).dictionary_encode()
    alphabet = set("".join(encoded.dictionary.to_pylist()))
    if changes := {char: plain for char in alphabet if (plain := plain_character(char)) != char}:
        for char, plain in changes.items():
            texts = pc.replace_substring(texts, char, plain)
        return shapes_of(texts, also_by)
    codes = encoded.indices.to_numpy()
    if also_by is not None:
        codes = pa.array(2 * codes + as_mask(also_by)).dictionary_encode().indices.to_numpy()
    first_rows = np.flatnonzero(np.diff(np.maximum.accumulate(codes), prepend=np.int32(-1)))
    return Shapes(texts, codes, texts.take(first_rows).to_pylist(), first_rows)


def plain_character(char: str) -> str:
    """Digits, full-width signs and odd spaces only: full normalization would turn 10² into 102."""
    if char.isdecimal():
        return str(int(char))
    char = unicodedata.normalize("NFKC", char) if char.isspace() or char >= "\uff00" else char
    return _TYPOGRAPHY.get(char, char)


def bytes_of(texts: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Where each text starts, with the end of the last; and their bytes in one run."""
    _, starts, content = texts.buffers()
    offsets = np.frombuffer(starts, np.int32, len(texts) + 1, 4 * texts.offset)
    return offsets - offsets[0], np.frombuffer(content or b"", np.uint8)[offsets[0] : offsets[-1]]


def is_digit(content: np.ndarray) -> np.ndarray:
    return content - np.uint8(ord("0")) < 10


def as_mask(truths: Texts) -> np.ndarray:
    return np.asarray(truths.to_numpy(zero_copy_only=False), bool)


def matching(texts: Texts, pattern: str) -> np.ndarray:
    """Which texts match the whole pattern, in any letter case."""
    return as_mask(pc.match_substring_regex(texts, f"^(?:{pattern})$", ignore_case=True))
