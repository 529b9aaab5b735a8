"""A compiled automaton: which symbol each value is, and where each symbol leads."""

import collections
import contextlib
import functools
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ...columns import values
from ...columns.arrays import Hashes
from ...columns.hashing import hash_value
from ._walk import look_up, walk
from .subsets import MOST_STATES, determinise
from .syntax import MOST_SYMBOLS, parse

Symbols: TypeAlias = NDArray[np.int32]
DEAD, START = 0, 1
_MOST_SUBSETS = 2048


class Machine:
    """Never changed, so it is shared. The last symbol stands for every value that is not named."""

    def __init__(
        self, symbols: dict[int, int], rows: Sequence[Sequence[int]], accepting: Sequence[bool]
    ) -> None:
        self.table, self.accepting = np.array(rows, np.int32), tuple(accepting)
        self._by_hash, self._other = symbols, len(rows[0]) - 1
        size = 16 << len(symbols).bit_length()  # sparse, so that a probe seldom takes two steps
        self._slots = np.zeros(size, np.uint64)
        self._symbols = np.full(size, self._other, np.int32)
        for hashed, symbol in symbols.items():
            slot = hashed % size
            while self._slots[slot]:
                slot = (slot + 1) % size
            self._slots[slot], self._symbols[slot] = hashed, symbol

    def symbol(self, value: Any) -> int | None:
        """None for a null."""
        hashed = hash_value(value)
        return self._by_hash.get(hashed, self._other) if hashed else None

    def symbols(self, hashes: Hashes) -> Symbols:
        """Here a null is a value that is not named."""
        return look_up(hashes, self._slots, self._symbols)

    def walk(self, state: int, symbols: Symbols) -> tuple[int, int]:
        """Returns where the symbols lead, and how many were read before the path died."""
        return walk(self.table, state, symbols)

    def after_any_order(self, states: frozenset[int], symbols: Symbols) -> frozenset[int]:
        """Returns the states that some order of the symbols leads to; for many, perhaps more."""
        return _after_any_order(self, states, tuple(collections.Counter(symbols.tolist()).items()))


@functools.lru_cache(maxsize=4096)
def _after_any_order(
    machine: Machine, states: frozenset[int], counted: tuple[tuple[int, int], ...]
) -> frozenset[int]:
    symbols, counts = zip(*counted, strict=True)
    if math.prod(count + 1 for count in counts) > _MOST_SUBSETS:
        reached, frontier = set[int](), set(states)
        while frontier:
            frontier = set(machine.table[np.ix_([*frontier], symbols)].ravel().tolist()) - reached
            reached |= frontier
        return frozenset(reached)
    paths = {(state, counts) for state in states}
    for _ in range(sum(counts)):
        paths = {
            (machine.table.item(state, symbols[n]), (*left[:n], count - 1, *left[n + 1 :]))
            for state, left in paths
            for n, count in enumerate(left)
            if count
        }
    return frozenset(state for state, _ in paths)


@functools.lru_cache(maxsize=16)
def from_pattern(pattern: str, characters: bool) -> Machine:
    tree, names = parse(pattern, characters)
    symbols = {
        hash_value(value): symbol for symbol, name in enumerate(names) for value in _meanings(name)
    }
    return Machine(symbols, *determinise(tree, len(names) + 1))


@functools.lru_cache(maxsize=16)
def from_transitions(encoded: bytes) -> Machine:
    """From ``(transitions, start, accepting)``, encoded since to a cache ``True`` is ``1``."""
    transitions, start, accepting = values.decode(encoded)
    states, symbols = {hash_value(start): START}, dict[int, int]()
    moves: dict[tuple[int, int], int] = {}
    for source, value, target in transitions:
        if not hash_value(value):
            raise ValueError("transitions cannot read a null, since nulls are skipped")
        row, to = (states.setdefault(hash_value(s), len(states) + 1) for s in (source, target))
        if moves.setdefault((row, symbols.setdefault(hash_value(value), len(symbols))), to) != to:
            raise ValueError(f"the state {source!r} has two transitions for {value!r}")
        if len(states) > MOST_STATES or len(symbols) > MOST_SYMBOLS:
            raise ValueError(
                f"transitions may have at most {MOST_STATES:,} states and {MOST_SYMBOLS:,} symbols"
            )
    rows = [[DEAD] * (len(symbols) + 1) for _ in range(len(states) + 1)]
    for (row, symbol), to in moves.items():
        rows[row][symbol] = to
    accepts = [False] * len(rows)
    for state in accepting:
        if hash_value(state) not in states:
            raise ValueError(f"accepting has {state!r}, which is not a state of the transitions")
        accepts[states[hash_value(state)]] = True
    return Machine(symbols, rows, accepts)


def _meanings(name: str) -> list[Any]:
    """The text, and the number or truth value that is written just so: 7, but not 007."""
    if name in ("true", "false"):
        return [name, name == "true"]
    with contextlib.suppress(ValueError):
        if str(int(name)) == name:
            return [name, int(name)]
    with contextlib.suppress(ValueError):
        if repr(number := float(name)) == name and number % 1 > 0:
            return [name, number]
    return [name]
