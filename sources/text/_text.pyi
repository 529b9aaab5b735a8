from ...sketches.core.arrays import Bytes, Integers, Offsets

FIELD_START: int
UNQUOTED: int
QUOTED: int
AFTER_QUOTE: int

INTEGER: int
FRACTION: int
LONG_INTEGER: int
ZERO_PADDED: int
WORD: int

def scan_quotes(
    text: bytes | memoryview, state: int, delimiter: int, newline: int, first_only: bool
) -> tuple[int, int]:
    """Follows CSV quoting from ``state``.

    Returns the state reached and where the last whole record ends, or 0 if none does. With
    ``first_only`` it stops at the end of the first.
    """

def record_offsets(text: bytes, delimiter: int, newline: int) -> Offsets:
    """Where each record starts, and the last ends. With a ``delimiter`` of 0 nothing is quoted."""

def squeeze_blanks(text: bytes, newline: int, only_tabs: bool) -> bytes:
    """The lines that are neither blank nor # or % comments, with one tab for each run of blanks."""

def classify_numbers(offsets: Offsets, text: Bytes) -> tuple[Bytes, Integers]:
    """Each string's kind and, where that is ``INTEGER``, its value."""
