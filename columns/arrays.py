"""The NumPy arrays that kernels take, and views of Arrow's buffers as such arrays."""

from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

Hashes: TypeAlias = NDArray[np.uint64]
Integers: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Lengths: TypeAlias = NDArray[np.int32]
Bytes: TypeAlias = NDArray[np.uint8]
Mask: TypeAlias = NDArray[np.bool_]
Offsets: TypeAlias = NDArray[np.int32] | NDArray[np.int64]

_LARGE = (pa.large_string().id, pa.large_binary().id)


def fixed_width(array: pa.Array, dtype: DTypeLike, *, extra: int = 0) -> NDArray[Any]:
    """An array's second buffer, uncopied. What it holds in null rows is arbitrary."""
    if len(array) == 0:
        return np.zeros(extra, dtype)
    start = array.offset * np.dtype(dtype).itemsize
    return np.frombuffer(array.buffers()[1], dtype, len(array) + extra, start)


def string_buffers(array: pa.Array) -> tuple[Offsets, Bytes]:
    """The offsets and the bytes of a string or binary array, plain or large."""
    large = array.type.id in _LARGE
    offsets = fixed_width(array, np.int64 if large else np.int32, extra=1)
    return offsets, np.frombuffer(array.buffers()[2] or b"\0", np.uint8)


def null_mask(array: pa.Array) -> Mask | None:
    """Which rows are null, or None if none are."""
    return array.is_null().to_numpy(zero_copy_only=False) if array.null_count else None


def sorted_distinct(parts: list[NDArray[Any]]) -> NDArray[Any]:
    """Returns the unsigned numbers in all the parts, but for 0. ``np.unique`` is far slower."""
    numbers = np.concatenate([np.zeros(1, parts[0].dtype), *parts])
    numbers.sort()
    return numbers[1:][numbers[1:] != numbers[:-1]]


def binary_array(offsets: Integers, data: Bytes) -> pa.Array:
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
    return pa.Array.from_buffers(pa.large_binary(), len(offsets) - 1, buffers)
