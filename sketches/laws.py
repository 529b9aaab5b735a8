"""The laws that let a runner split, store and merge a sketch as it likes (after Algebird's).

Each law is a method that raises ``AssertionError``. Their names let pytest collect them, which is
how our own sketches are tested; ``check_laws`` runs them all without it.
"""

import copy
import itertools
import pickle
import random
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from ..columns.row_reader import to_column
from .core.records import as_mapping
from .core.sketch import Sketch
from .custom import CustomAdapter, new_sketch


def check_laws(
    sketch: Callable[[], Any],
    values: Iterable[Any],
    *,
    same: Callable[[Any, Any], bool] | None = None,
) -> None:
    """Raises ``AssertionError`` if splitting, storing or merging changes a sketch's answer.

    Args:
        sketch: a sketch's class, or a function that makes an empty sketch.
        values: some values that it takes. Streams of up to 3,000 are drawn from them.
        same: whether two answers agree. Allow here for rounding, or for the sketch's error, if its
            answer depends on the order of its input.

    Example:
        >>> check_laws(HyperLogLog, range(100))
        >>> check_laws(KLL, range(100), same=lambda one, other: False)  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        AssertionError: storing it changes the answer: ...
    """
    laws = _GivenLaws(sketch, list(values), same or _equal)
    for name in (*vars(Laws), *vars(MergeLaws)):
        if name.startswith("test_"):
            try:
                getattr(laws, name)()
            except Exception as error:
                law = name.removeprefix("test_").replace("_", " ")
                error.add_note(f"The law being checked: {law}. Answers are compared by same=.")
                raise


class Laws:
    """The laws of every sketch. A subclass gives ``make`` and ``stream``."""

    shard_sizes: tuple[int, ...] = (0, 1, 10, 1_000, 20_000)

    def make(self) -> Sketch:
        raise NotImplementedError

    def stream(self, size: int, seed: int) -> Any:
        """Returns so many values, as a batch."""
        raise NotImplementedError

    def ask(self, sketch: Sketch) -> Any:
        return sketch.answer()

    def same(self, answer: Any, other: Any) -> bool:
        return answer == other

    def as_batch(self, values: list[Any]) -> Any:
        """Returns the column that a transform would gather these values into."""
        return to_column(values, 0, 1)

    def filled(self, size: int = 3_000, seed: int = 0) -> Sketch:
        sketch = self.make()
        sketch.update(self.stream(size, seed))
        return sketch

    def test_bytes_and_pickles_restore_the_whole_state(self) -> None:
        for size in self.shard_sizes:
            sketch = self.filled(size)
            restored = [Sketch.from_bytes(sketch.to_bytes()), pickle.loads(pickle.dumps(sketch))]
            for each in restored:
                self._agree(self.ask(each), self.ask(sketch), "storing it changes the answer")
            for each in (sketch, *restored):
                each.update(self.stream(500, 1))
            for each in restored:
                self._alike(each, sketch, "a restored sketch does not carry on as the original")

    def test_a_batch_is_the_same_as_adding_one_by_one(self) -> None:
        stream = self.stream(self.shard_sizes[-1], 0)
        values = stream if isinstance(stream, list) else stream.tolist()
        values[::7] = [None] * len(values[::7])
        single, uneven, whole, batch = self.make(), self.make(), self.make(), self.as_batch(values)
        for value in values:
            single.add(value)
        whole.update(batch)
        for start, stop in itertools.pairwise([0, 0, 1, 700, 5_000, None]):
            uneven.update(batch[start:stop])
        for each in (uneven, whole):
            self._alike(each, single, "a batch differs from adding its values one by one")
        _require(single.rows == len(values), "it miscounts its rows")

    def test_asking_changes_nothing(self) -> None:
        sketch = self.filled()
        before, answer = sketch.copy(), self.ask(sketch)
        self._agree(self.ask(sketch), answer, "asking again gives another answer")
        self._alike(sketch, before, "asking changes the sketch")

    def test_an_answer_is_unchanged_by_later_input(self) -> None:
        for size in (1, 3_000):
            sketch = self.filled(size)
            answer, expected = self.ask(sketch), self.ask(sketch.copy())
            sketch.update(self.stream(3_000, 1))
            self._agree(answer, expected, "later input changes an answer that was given")

    def _agree(self, found: Any, expected: Any, fault: str) -> None:
        if not self.same(found, expected):
            raise AssertionError(f"{fault}: {found!r:.200} in place of {expected!r:.200}")

    def _alike(self, found: Sketch, expected: Sketch, fault: str) -> None:
        """Compares our sketches by their bytes. A user's may write one state in several ways."""
        if isinstance(found, CustomAdapter):
            self._agree(self.ask(found), self.ask(expected), fault)
        else:
            _require(found == expected, fault)


class MergeLaws(Laws):
    """The laws of a sketch that merges."""

    def test_merge_leaves_its_argument_unchanged_and_unshared(self) -> None:
        for size in self.shard_sizes:
            other, sketch = self.filled(size), self.make()
            before = other.copy()
            sketch.merge(other)
            sketch.update(self.stream(3_000, 1))
            sketch.merge(other)
            self._alike(other, before, "merge changes its argument, or shares state with it")

    def test_merging_with_an_empty_sketch_keeps_the_answer(self) -> None:
        sketch, empty = self.filled(), self.make()
        expected = self.ask(sketch.copy())
        empty.merge(sketch)
        sketch.merge(self.make())
        for each in (sketch, empty):
            self._agree(self.ask(each), expected, "merging with an empty sketch changes the answer")

    def test_shards_merge_in_any_order(self) -> None:
        whole, sketches = self.make(), []
        for seed, size in enumerate(self.shard_sizes):
            whole.update(self.stream(size, seed))
            sketches.append(self.filled(size, seed))
        for order in list(itertools.permutations(sketches))[::7]:
            merged, pair = self.make(), order[0].copy()
            pair.merge(order[1])
            for sketch in (*order[2:], pair):
                self.ask(merged)
                merged.merge(sketch.copy())
            _require((merged.rows, merged.nulls) == (whole.rows, whole.nulls), "merging loses rows")
            if whole._ORDER_FREE or isinstance(whole, CustomAdapter):
                self._alike(merged, whole, "merged shards differ from a single pass")


class _GivenLaws(MergeLaws):
    shard_sizes = (0, 1, 2, 10, 1_000)

    def __init__(
        self, make: Callable[[], Any], values: list[Any], same: Callable[[Any, Any], bool]
    ) -> None:
        if not values:
            raise ValueError("values is empty; give check_laws some values to try the sketch on")
        self._make, self._values, self._same = make, values, same

    def make(self) -> Sketch:
        return new_sketch(self._make)

    def stream(self, size: int, seed: int) -> list[Any]:
        # Each stream has only some of the values, or a merge that lost one would go unnoticed.
        chance = random.Random(seed)
        some = chance.sample(self._values, (len(self._values) + 1) // 2)
        return chance.choices(some, k=size)

    def ask(self, sketch: Sketch) -> Any:
        answer = sketch.answer()
        return copy.copy(answer) if answer is sketch else answer

    def same(self, answer: Any, other: Any) -> bool:
        return self._same(answer, other)


def _equal(one: Any, other: Any) -> bool:
    """Compares as ``==`` does, but NaN equals NaN, and NumPy arrays are compared whole."""
    one, other = (
        each.tolist() if isinstance(each, np.ndarray) else as_mapping(each) or each
        for each in (one, other)
    )
    if isinstance(one, dict) and isinstance(other, dict):
        return one.keys() == other.keys() and all(_equal(one[name], other[name]) for name in one)
    if isinstance(one, (list, tuple)) and isinstance(other, (list, tuple)):
        return len(one) == len(other) and all(map(_equal, one, other))
    return bool(one == other or (one != one and other != other))


def _require(holds: bool, fault: str) -> None:
    if not holds:
        raise AssertionError(fault)
