"""Weights that go with values, checked the same way for one value and for a batch."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from . import values
from .arrays import Floats
from .batch import Batch
from .layouts import as_batch, batches


def check_weight(weight: Any, *, signed: bool = False) -> float:
    """The weight as a double; NaN if it is null, which makes its row a null."""
    number = values.as_number(weight)
    if number is None:
        raise TypeError(f"a weight must be a number, not {weight!r}")
    number = values.as_double(number)
    if math.isinf(number):
        raise ValueError(f"a weight must be finite, not {weight!r}")
    if number < 0 and not signed:
        raise ValueError(f"a weight must not be negative, but it is {weight!r}")
    return number


def first_bad_weight(weights: Batch, *, signed: bool = False) -> int | None:
    """The first row that ``check_weight`` would refuse."""
    row = weights.first_non_number()
    _, least, most = weights.span
    if most >= 2**1024 or least <= -(2**1024) or (least < 0 and not signed):
        numbers = weights.numbers
        refused = int(np.argmax(np.isinf(numbers) | ((numbers < 0) & (not signed))))
        return refused if row is None else min(row, refused)
    return row


def with_weights(
    batch: Any, weights: Any, *, signed: bool = False
) -> Iterator[tuple[Batch, Floats | None]]:
    """A column in batches, each with its checked weights, or with None if there are none."""
    if weights is None:
        yield from ((part, None) for part in batches(batch))
        return
    batch, weights = as_batch(batch), as_batch(weights)
    if batch.size != weights.size:
        raise ValueError(f"there are {batch.size:,} values but {weights.size:,} weights")
    if (row := first_bad_weight(weights, signed=signed)) is not None:
        check_weight(weights.value(row), signed=signed)
    yield batch, weights.numbers
