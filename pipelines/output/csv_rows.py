"""Rows as CSV that reads back as the same values.

Python's own writer cannot quote just the text that would otherwise be taken for null.
"""

import contextlib
import re
from collections.abc import Iterable, Sequence

import pyarrow as pa

from ...sources.options import NULL_SPELLINGS
from ...sources.text.column_types import single_array, to_text
from ...sources.text.time_spellings import of_durations

_LIKE_NULL = frozenset(("", *NULL_SPELLINGS))


def header(names: Sequence[str], delimiter: str) -> bytes:
    return lines([_quoted(names, delimiter, frozenset(("",)))], delimiter)


def fields(column: pa.ChunkedArray, delimiter: str) -> list[str]:
    array, types = single_array(column), pa.types
    kind = array.type.value_type if types.is_dictionary(array.type) else array.type
    tests = types.is_binary, types.is_large_binary, types.is_fixed_size_binary
    if any(test(kind) for test in tests):
        texts = [None if each is None else _spelled(each) for each in array.to_pylist()]
    elif types.is_duration(array.type):
        texts = of_durations(array).to_pylist()
    else:
        raw = to_text(array).view(pa.binary()).to_pylist()
        texts = [None if each is None else each.decode("utf-8", "surrogateescape") for each in raw]
    return _quoted(texts, delimiter, frozenset() if types.is_floating(kind) else _LIKE_NULL)


def lines(rows: Iterable[Iterable[str]], delimiter: str) -> bytes:
    text = "".join(delimiter.join(row) + "\r\n" for row in rows)
    return text.encode("utf-8", "surrogateescape")


def _spelled(data: bytes) -> str:
    """Bytes that are not text are written in hexadecimal, as PostgreSQL writes them."""
    with contextlib.suppress(UnicodeDecodeError):
        if b"\0" not in data:
            return data.decode()
    return f"\\x{data.hex()}"


def _quoted(texts: Iterable[str | None], delimiter: str, always: frozenset[str]) -> list[str]:
    is_odd = re.compile(rf'["\r\n{re.escape(delimiter)}]|^ | $').search

    def field(text: str) -> str:
        return '"' + text.replace('"', '""') + '"' if text in always or is_odd(text) else text

    return ["" if text is None else field(text) for text in texts]
