from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from .arrays import Bytes, Integers

def code_range(words: Integers) -> tuple[Integers, NDArray[np.int32]] | None:
    """Every word from the least to the greatest, and each row's code; None unless those are few."""

def count_codes(codes: NDArray[np.int32], entries: int) -> Integers:
    """How many rows have each code."""

def look_up(entries: NDArray[Any], codes: NDArray[np.int32]) -> NDArray[Any]:
    """Returns ``entries[codes]``, of hashes or of signed words of 32 or 64 bits."""

def look_up_strings(
    offsets: NDArray[Any], data: Bytes, codes: NDArray[np.int32]
) -> tuple[pa.Buffer, pa.Buffer] | None:
    """The 32-bit offsets and the bytes of those strings; None if they are too long for that."""
