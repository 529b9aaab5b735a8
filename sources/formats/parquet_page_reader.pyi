from collections.abc import Callable, Iterator
from typing import Any

from ._pages import DataPage

PAGE_ERRORS: tuple[type[Exception], ...]
"""What an unusual or a damaged page raises."""

class Encoding:
    PLAIN: int
    DELTA_BYTE_ARRAY: int
    CODES: tuple[int, ...]
    SHORTENING: tuple[int, ...]
    """Those in which a value can take less room than its own length."""

def byte_range(chunk: Any) -> tuple[int, int]:
    """Where a column of a row group starts and stops in its file."""

class Page:
    """Only its header is read until its values are asked for."""

    rows: int
    """How many values and nulls it has."""
    size: int
    encoding: int
    is_dictionary: bool
    is_long: bool
    """Whether it has strings that are worth unpacking one at a time."""

    def whole(self) -> memoryview:
        """A dictionary's unpacked bytes, which it keeps."""

    def opened(self) -> tuple[bytes, bytes, Any]:
        """The repetition levels, the definition levels, and a stream of the values.

        The stream has ``read``, and ``sized`` for the next bytes that follow their length.
        """

class PageReader:
    """``chunk`` and ``column`` are the file's metadata.

    ``read_at`` gives so many bytes from an offset of the file, and is asked for ``read_size``.
    """

    chunk: Any
    column: Any

    def __init__(
        self, read_at: Callable[[int, int], bytes], chunk: Any, column: Any, read_size: int
    ) -> None: ...
    def peek(self) -> Page:
        """The next page, which stays the next."""

    def pop(self) -> Page: ...
    def pop_rows(self, rows: int) -> list[DataPage]:
        """The pages of a flat column's next rows, unpacked together.

        It stops short at a dictionary, and at a long page of plain strings.
        """

    def all_pages(self) -> Iterator[Page]:
        """Every page from the first, without changing which is next."""
