"""An exact set of values, in about 10 bytes each.

Values are told apart by their 64-bit hashes, as in every sketch. The hashes are sorted, and an
index of their first bits leads to within a few places of any of them.
"""

from typing import Any

import numpy as np

from ...columns.arrays import Hashes, Mask
from ...columns.batch import Batch
from ...columns.hashing import hash_value
from ...columns.key_kinds import KeyKinds

_LARGEST = np.uint64(2**64 - 1)


class HashSet:
    """Answers as a ``BloomFilter`` does. ``hashes`` come from ``arrays.sorted_distinct``."""

    def __init__(self, hashes: Hashes, key_kinds: KeyKinds | None = None) -> None:
        self.key_kinds = key_kinds or KeyKinds()
        self._size, self._hashes = len(hashes), np.append(hashes, _LARGEST)  # it ends each search
        bits = max(len(hashes).bit_length() - 2, 16)
        self._shift = np.uint64(64 - bits)
        firsts = np.arange(1 << bits, dtype=np.uint64) << self._shift
        self._starts = hashes.searchsorted(firsts).astype(np.uint32)

    def __contains__(self, value: Any) -> bool:
        wanted = np.uint64(hash_value(value))
        place = self._hashes.searchsorted(wanted)
        return bool(place < self._size and self._hashes[place] == wanted)

    def contains(self, batch: Batch) -> Mask:
        wanted = batch.hashes
        places = self._starts[(wanted >> self._shift).view(np.int64)].astype(np.int64)
        short = np.flatnonzero(self._hashes[places] < wanted)
        while len(short):
            places[short] += 1
            short = short[self._hashes[places[short]] < wanted[short]]
        return (self._hashes[places] == wanted) & (places < self._size)
