"""Forgeries that random bytes seldom make: one whole field replaced by an extreme of its type."""

import math
from decimal import Decimal
from unittest import mock

import numpy as np

from beamsketch.sketches import Sketch
from beamsketch.sketches.core.envelope import Reader, Writer

_UINTS = [0, 1, 2, 63, 64, 256, 2**31, 2**53 + 1, 2**63, 2**64 - 1, 2**64, 2**139]
_DOUBLES = [0.0, -1.0, 5e-324, 0.5, 1e19, 1e308, math.inf, -math.inf, math.nan]
_VALUES = [
    *(None, True, 0, 1, -1, 2**24, 2**63, 10**400, 1e-300, 1 - 2**-53, math.inf, "", "x", b"x"),
    *("1e-999999999", Decimal("1e999999999"), (), (1,), ((),), {"x": 1}),
]


def with_field(body, span, field, replacement):
    writer = Writer(b"none")
    getattr(writer, field)(replacement)
    return body[: span[0]] + writer.seal()[8:-4] + body[span[1] :]


def fields_of(stored):
    """Each field's span, its type and its content, in order."""
    fields = []

    def recording(field):
        def read(reader, *arguments):
            start, known = reader._at, len(fields)
            content = getattr(Reader, field)(reader, *arguments)
            if reader._end == len(stored) - 4:  # not a sketch within the sketch
                fields[known:] = [((start, reader._at), field, content)]
            return content

        return read

    methods = {field: recording(field) for field in ("uint", "double", "blob", "value", "array")}
    methods["blobs"] = lambda reader, count: [reader.blob() for _ in range(count)]
    with mock.patch("beamsketch.sketches.core.sketch.Reader", type("Spy", (Reader,), methods)):
        Sketch.from_bytes(stored)
    return fields


def forgeries(stored):
    """Bodies, without their checksums."""
    for span, field, content in fields_of(stored)[:40]:
        for replacement in _replacements(field, content):
            yield with_field(stored[:-4], span, field, replacement)


def _replacements(field, content):
    if field == "blob":
        return [b"", b"\x01", b"\x63", b"\x20\xff\xff\xff\xff", content[:-1]]
    if field != "array":
        return {"uint": _UINTS, "double": _DOUBLES, "value": _VALUES}[field]
    limits = None if content.dtype.kind == "f" else np.iinfo(content.dtype)
    extremes = _DOUBLES if limits is None else [0, 1, limits.min, limits.max]
    arrays = [content[:0], content[1:], content[::-1], np.tile(content, 2)]
    for extreme in extremes:
        arrays.append(np.full_like(content, extreme))
        arrays.append(np.concatenate([content[:-1], arrays[-1][:1]]))
    return arrays
