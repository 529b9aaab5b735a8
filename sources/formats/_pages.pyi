from typing import Any

import pyarrow as pa
from numpy.typing import NDArray

def read_header(data: memoryview) -> tuple[dict[int, Any], dict[int, Any], int]:
    """A page's header and the details of its kind, by their Thrift field ids, and its length."""

class DataPage:
    """A flat column's unpacked page, read in batches. Without ``levels`` no row is null."""

    def __init__(
        self, rows: int, levels: memoryview | bytes | None, values: memoryview | bytes, coded: bool
    ) -> None: ...
    @property
    def rows(self) -> int:
        """How many are in no batch yet."""
    @property
    def coded(self) -> bool:
        """Whether its values are a dictionary's codes."""

def read_validity(pages: list[DataPage], rows: int) -> pa.Buffer | None:
    """Starts a batch of the pages' next rows, and returns its bitmap if any of them is null.

    One of the next three functions then reads each page's values of that batch, without the nulls.
    """

def read_codes(pages: list[DataPage], entries: int) -> pa.Buffer:
    """The int32 codes of a dictionary that has so many ``entries``."""

def read_words(pages: list[DataPage], entries: NDArray[Any]) -> pa.Buffer:
    """Values as wide as the dictionary's ``entries``, in which any codes are looked up."""

def read_strings(pages: list[DataPage]) -> tuple[pa.Buffer, pa.Buffer]:
    """The offsets and the bytes of strings, each of which follows its length in its page."""

def spread(dense: NDArray[Any], valid: memoryview, count: int, offsets: bool) -> pa.Buffer:
    """Values, or the ``offsets`` of strings, with a place for each null."""

def string_lengths(data: memoryview, count: int) -> NDArray[Any]:
    """The lengths of strings that each follow theirs."""

def read_deltas(data: memoryview, count: int) -> NDArray[Any]:
    """The lengths that begin a page of DELTA_BYTE_ARRAY: what each value shares with the last."""

def widen(words: NDArray[Any]) -> pa.Buffer:
    """Integers as 128 bits each."""
