from typing import Any

from ...sketches.core.arrays import Bytes, Integers

def join_rows(columns: list[Any], rows: int) -> tuple[Integers, Bytes]:
    """The offsets and bytes of each row. A column is ``(starts, stops, data)``, of 1 or all rows."""
