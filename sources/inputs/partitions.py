"""Hive partitions: folders named column=value, whose value belongs to every row below them."""

import re
from collections.abc import Sequence
from urllib.parse import unquote

import pyarrow as pa

from ..formats.table_file import TableFile
from ..text import column_types

_NULL = "__HIVE_DEFAULT_PARTITION__"


def add_partitions(files: Sequence[TableFile], nulls: Sequence[str]) -> dict[str, str]:
    """Gives each file its partitions, and returns their types. A file's own column comes first."""
    values: dict[str, list[str | None]] = {}
    for file in (file for file in files if file.columns):
        for name, value in re.findall(r"(?:^|(?<=/))([^/=]+)=([^/]*)/", file.source.name):
            if (name := unquote(name)) not in file.columns:
                file.partitions[name] = None if value == _NULL else unquote(value)
                values.setdefault(name, []).append(file.partitions[name])
    types: dict[str, str] = {}
    for name, found in values.items():
        types |= column_types.infer(pa.table({name: pa.array(found, pa.string())}), nulls)
    return types
