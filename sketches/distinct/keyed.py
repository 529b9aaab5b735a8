"""Distinct counts for very many keys at once: the answers of a ``HyperLogLog`` for each.

Making, storing and merging a sketch costs tens of microseconds, which is most of the work when keys
have few rows. Here all the keys of a worker share one kernel, and travel in a few hundred parts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.estimate import Estimate, exactly
from ._keyed import KeyedRegisters
from .hyperloglog import HyperLogLog


class Counted(NamedTuple):
    rows: int
    nulls: int
    distinct: Estimate


def new_state(like: HyperLogLog) -> KeyedRegisters:
    return KeyedRegisters(like.precision, like._exact_limit)


def answers(state: KeyedRegisters, like: HyperLogLog) -> Iterator[tuple[bytes, Counted]]:
    for key, rows, nulls, held in state.counts():
        if isinstance(held, int):
            yield key, Counted(rows, nulls, exactly(held))
        else:
            sketch = like._empty()
            sketch.rows, sketch.nulls = rows, nulls
            sketch._registers.load(np.frombuffer(held, np.uint8))
            yield key, Counted(rows, nulls, sketch.estimate())
