"""Plain text: each line is one value of a column called "line"."""

from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from ..options import ReadOptions
from ..storage.streams import Source
from ..text import column_types
from ..text.blocks import Block
from .table_file import TextFile


class LinesFile(TextFile):
    format = "lines"
    untyped = keeps_bytes = True

    def __init__(self, source: Source, head: bytes, whole: bool, options: ReadOptions) -> None:
        super().__init__(source, head)
        self.columns = ["line"]
        sample = self.sample(head, whole=whole)
        self.types = column_types.infer(sample, options.nulls)

    def is_row(self, record: bytes) -> bool:
        return True

    def parse(self, block: Block, columns: Sequence[str] | None) -> pa.Table:
        return pa.table({"line": split_lines(block)})


def split_lines(block: Block) -> pa.Array:
    """The lines as strings, byte for byte, whether or not they are UTF-8."""
    data, newline = block.data, block.syntax.newline
    if b"\r" in data:
        data = data.replace(b"\r\n", newline)
    lines = pc.split_pattern(pa.array([data], pa.binary()), newline).values.view(pa.string())
    return lines[:-1] if not data or data.endswith(newline) else lines
