"""Values hashed as DataSketches hashes them: MurmurHash3's two halves, h1 and h2, at seed 9001.

Text is hashed as UTF-8, bytes as they are, and a whole number as a signed 64-bit integer. Nulls,
NaN, empty text and empty bytes are skipped, and give 0.

Equal numbers are one value here, so 1.0 is hashed as the integer 1, while DataSketches hashes a
double by its bits. A column of doubles would match only in part and be counted twice without a
sign, so fractions raise ``TypeError``. So do booleans, times, containers and larger integers,
which DataSketches' languages do not hash alike.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ..core._hashing import encode_value
from ..core.arrays import Hashes
from ..core.batch import Batch
from ._murmur import coupon_one, hash_all, hash_one, to_coupons

Coupons: TypeAlias = NDArray[np.uint32]
"""Each is a register's value, 1 to 63, above 26 bits whose lowest lgK choose the register."""


def halves_of_value(value: Any) -> tuple[int, int]:
    return hash_one(encode_value(value))


def halves_of_batch(batch: Batch) -> Hashes:
    """Two contiguous rows, h1 and h2, with a column for each of the batch's rows."""
    present = np.flatnonzero(batch.hashes).astype(np.int64, copy=False)
    found = hash_all(batch.encode(present))
    if len(present) == batch.size:
        return found
    halves = np.zeros((2, batch.size), np.uint64)
    halves[:, present] = found
    return halves


def coupon_of_value(value: Any) -> int:
    return coupon_one(encode_value(value))


def coupons_of_batch(batch: Batch) -> Coupons:
    return to_coupons(halves_of_batch(batch))
