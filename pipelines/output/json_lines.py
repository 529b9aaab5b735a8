"""Results as strict JSON, one object a line."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from ...sketches import to_plain

Record = dict[str, Any]
"""One line of results."""

_ENCODER = json.JSONEncoder(allow_nan=False, check_circular=False)


def json_lines(records: Iterable[Record]) -> Iterator[str]:
    return (_ENCODER.encode(to_plain(record)) + "\n" for record in records)
