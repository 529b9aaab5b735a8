"""JSON for records whose fields are columns, made by Arrow with no Python for each row."""

import itertools
import json
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...sketches import to_plain
from ...sketches.core.arrays import Floats, string_buffers
from ...sketches.grouped.columns import Lists, Numbers
from ...sketches.grouped.values import Values

_TEXT = pa.large_string()
_ESCAPED = np.array([json.dumps(chr(byte)) != f'"{chr(byte)}"' for byte in range(256)])


def json_of(columns: Any, size: int, ending: str = "") -> pa.Array:
    """The text that ``json.dumps`` would give for each row."""
    fragments: list[Any] = []
    for literal, run in itertools.groupby([*_fragments(columns, {}), ending], _is_literal):
        alike = list(run)
        fragments += [pa.scalar("".join(alike), _TEXT)] if literal else alike
    if len(fragments) == 1:
        return pa.repeat(fragments[0], size)
    return pc.binary_join_element_wise(*fragments, pa.scalar("", _TEXT))


def _is_literal(fragment: Any) -> bool:
    return isinstance(fragment, str)


def _fragments(node: Any, texts: dict[int, pa.Array]) -> Iterator[Any]:
    if isinstance(node, (np.ndarray, Numbers, Values, Lists)):
        if id(node) not in texts:  # an exact estimate has one column three times
            texts[id(node)] = _texts(node)
        yield texts[id(node)]
    elif isinstance(node, dict) or hasattr(node, "_asdict"):
        yield "{"
        for index, (name, member) in enumerate(
            node.items() if isinstance(node, dict) else node._asdict().items()
        ):
            yield f"{', ' if index else ''}{json.dumps(str(to_plain(name)))}: "
            yield from _fragments(member, texts)
        yield "}"
    elif isinstance(node, (tuple, list)):
        yield "["
        for index, member in enumerate(node):
            yield ", " if index else ""
            yield from _fragments(member, texts)
        yield "]"
    else:
        yield _dumps(node)


def _texts(column: Any) -> pa.Array:
    if isinstance(column, Lists):
        members = json_of(column.members, int(column.bounds[-1]))
        lists = pa.LargeListArray.from_arrays(column.bounds, members)
        return _between("[", pc.binary_join(lists, pa.scalar(", ", _TEXT)), "]")
    if isinstance(column, Values):
        return _of_values(column)
    if isinstance(column, Numbers):
        return _of_floats(column.array, "")
    return _of_floats(column, ".0") if column.dtype == float else pa.array(column).cast(_TEXT)


def _of_values(column: Values) -> pa.Array:
    plain = column.plain()
    if plain is not None and plain.type in (pa.int64(), pa.bool_()):
        return plain.cast(_TEXT).fill_null("null")
    if plain is not None and plain.type == pa.float64():
        return _of_floats(plain.to_numpy(zero_copy_only=False), "")
    if plain is not None and plain.type == _TEXT:
        quoted = _between('"', plain, '"').fill_null("null")
        if not _ESCAPED[string_buffers(plain)[1]].any():
            return quoted
        odd = pc.match_substring_regex(plain, r'[^ -~]|["\\]').fill_null(False)
        return _replaced(quoted, odd, plain.filter(odd).to_pylist())
    found, indices = column.distinct()
    return pa.array(list(map(_dumps, found)), _TEXT).take(indices)


def _of_floats(numbers: Floats, after_whole: str) -> pa.Array:
    sizes = np.abs(numbers)
    whole = (numbers == np.floor(numbers)) & (sizes < 2**53)
    if whole.any():
        if after_whole and numbers.min() == numbers.max() == numbers[0]:  # as confidences are
            return pa.repeat(pa.scalar(_dumps(float(numbers[0])), _TEXT), len(numbers))
        integers = pa.array(np.where(whole, numbers, 0).astype(np.int64)).cast(_TEXT)
        integers = _between("", integers, after_whole) if after_whole else integers
        if whole.all():
            return integers
    texts = pa.array(numbers).cast(_TEXT)
    texts = pc.if_else(whole, integers, texts) if whole.any() else texts
    # Only in this range do Arrow and Python agree on whether to write an exponent.
    odd = ~(whole | ((sizes >= 1e-4) & (sizes < 1e10)))
    return _replaced(texts, odd, numbers[odd].tolist()) if odd.any() else texts


def _replaced(texts: pa.Array, rows: Any, values: list[Any]) -> pa.Array:
    return pc.replace_with_mask(texts, rows, pa.array(list(map(_dumps, values)), _TEXT))


def _between(before: str, texts: pa.Array, after: str) -> pa.Array:
    start, end, nothing = (pa.scalar(text, _TEXT) for text in (before, after, ""))
    return pc.binary_join_element_wise(start, texts, end, nothing)


def _dumps(value: Any) -> str:
    return json.dumps(to_plain(value))
