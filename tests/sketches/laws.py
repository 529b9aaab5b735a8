"""The laws of every sketch, and the test of every interval.

A sketch joins the laws with one line in its own test file::

    TestLaws = laws(lambda: HyperLogLog(precision=8), ask=HyperLogLog.estimate)

and has its bounds counted with ``assert_coverage``.
"""

import itertools
import pickle
import random
import zlib

import numpy as np
import pyarrow as pa
import pytest
from scipy.stats import binom

from beamsketch.sketches import MergeError, RunningMoments, Sketch, SketchFormatError, TableProfile

SHARD_SIZES = (0, 1, 10, 1_000, 20_000)


def skewed(size, seed=0):
    """Integers of which a few are common and most are rare."""
    return np.random.default_rng(seed).zipf(1.2, size) % 1_000_003


def sketch_of(make, values):
    sketch = make()
    sketch.update(values)
    return sketch


def merged_from_shards(make, values, seed):
    """A sketch of ``values`` from uneven shards, stored and merged in a random tree."""
    chance = random.Random(seed)
    cuts = sorted(int(len(values) * chance.random() ** 3) for _ in range(6))
    edges = itertools.pairwise([0, *cuts, len(values)])
    sketches = [sketch_of(make, values[start:stop]).copy() for start, stop in edges]
    while len(sketches) > 1:
        other = sketches.pop(chance.randrange(len(sketches)))
        chance.choice(sketches).merge(other)
    return sketches[0]


BUILDS = {
    "single pass": lambda make, values, seed: sketch_of(make, values),
    "merged": merged_from_shards,
}
both_builds = pytest.mark.parametrize("build", BUILDS.values(), ids=BUILDS)


def assert_coverage(trial, trials):
    """Fails if intervals miss more often than their confidence allows, beyond a 1 in 1,000 chance.

    ``trial(seed)`` gives an ``Estimate`` and the truth. Bounds of confidence 1 may never miss.
    """
    misses, confidence = 0, 1.0
    for seed in range(trials):
        estimate, truth = trial(seed)
        assert estimate.lower <= estimate.value <= estimate.upper
        held = estimate.lower <= truth <= estimate.upper
        assert held or estimate.confidence < 1, f"{estimate} is certain, but the truth is {truth}"
        misses += not held
        confidence = min(confidence, estimate.confidence)
    allowed = binom.ppf(0.999, trials, 1 - confidence)
    assert misses <= allowed, f"{misses} of {trials} intervals missed at confidence {confidence}"


def laws(make, *, ask, stream=skewed, unlike=None, mergeable=True):
    """A test class for the sketches that ``make()`` gives.

    ``ask(sketch)`` is its answer, ``stream(size, seed)`` a NumPy array that it accepts, and
    ``unlike()`` a sketch of the same class that it must refuse to merge.
    """
    members = {"make": make, "ask": ask, "stream": stream, "unlike": unlike}
    base = MergeLaws if mergeable else Laws
    return type("TestLaws", (base,), {name: staticmethod(f) for name, f in members.items()})


class Laws:
    def filled(self, size=3_000, seed=0):
        return sketch_of(self.make, self.stream(size, seed))

    @pytest.mark.parametrize("size", SHARD_SIZES)
    def test_bytes_and_pickles_restore_the_whole_state(self, size):
        sketch = self.filled(size)
        restored = [Sketch.from_bytes(sketch.to_bytes()), pickle.loads(pickle.dumps(sketch))]
        assert [self.ask(each) for each in restored] == [self.ask(sketch)] * 2
        for each in (sketch, *restored):
            each.update(self.stream(500, 1))
        assert restored == [sketch] * 2

    def test_a_batch_is_the_same_as_adding_one_by_one(self):
        values = self.stream(20_000, 0).tolist()
        values[::7] = [None] * len(values[::7])
        single, uneven = self.make(), self.make()
        for value in values:
            single.add(value)
        for start, stop in itertools.pairwise([0, 0, 1, 700, 5_000, len(values)]):
            uneven.update(pa.array(values).slice(start, stop - start))
        assert single == uneven == sketch_of(self.make, pa.array(values))
        assert single.rows == len(values)

    def test_asking_changes_nothing(self):
        sketch = self.filled()
        before = sketch.to_bytes()
        assert self.ask(sketch) == self.ask(sketch)
        assert sketch.to_bytes() == before

    def test_an_answer_is_unchanged_by_later_input(self):
        sketch = self.filled()
        answer, expected = self.ask(sketch), self.ask(sketch.copy())
        sketch.update(self.stream(3_000, 1))
        assert answer == expected

    def test_one_value_takes_under_200_bytes(self):
        assert len(self.filled(1).to_bytes()) < self.smallest_bytes

    smallest_bytes = 200

    def test_damaged_bytes_are_refused(self):
        stored = self.filled(200).to_bytes()
        for place in range(0, len(stored), 1 + len(stored) // 100):
            flipped = stored[:place] + bytes([stored[place] ^ 4]) + stored[place + 1 :]
            for damaged in (stored[:place], flipped):
                with pytest.raises(SketchFormatError):
                    Sketch.from_bytes(damaged)

    def test_forged_bytes_are_refused_or_usable(self):
        chance, refused = random.Random(0), 0
        for size in (3, 3_000):
            stored = self.filled(size).to_bytes()[:-4]
            for _ in range(150):
                forged = bytearray(stored)
                forged[int(len(forged) * chance.random() ** 3)] = chance.randrange(256)
                try:
                    sketch = Sketch.from_bytes(
                        bytes(forged) + zlib.crc32(forged).to_bytes(4, "little")
                    )
                except SketchFormatError:
                    refused += 1
                else:
                    assert Sketch.from_bytes(sketch.to_bytes()).rows == sketch.rows
        assert refused > 10


class MergeLaws(Laws):
    def test_merge_leaves_its_argument_unchanged_and_unshared(self):
        for size in SHARD_SIZES:
            other, sketch = self.filled(size), self.make()
            before = other.to_bytes()
            sketch.merge(other)
            sketch.update(self.stream(3_000, 1))
            assert other.to_bytes() == before

    def test_merging_with_an_empty_sketch_keeps_the_answer(self):
        sketch, empty = self.filled(), self.make()
        expected = self.ask(sketch)
        empty.merge(sketch)
        sketch.merge(self.make())
        assert self.ask(sketch) == self.ask(empty) == expected

    def test_merging_with_itself_is_merging_with_a_copy(self):
        sketch, twin = self.filled(), self.filled()
        twin.merge(sketch)
        sketch.merge(sketch)
        assert sketch.rows == twin.rows == 6_000

    def test_shards_merge_in_any_order(self):
        shards = [self.stream(size, seed) for seed, size in enumerate(SHARD_SIZES)]
        whole = sketch_of(self.make, np.concatenate(shards))
        sketches = [sketch_of(self.make, shard) for shard in shards]
        for order in list(itertools.permutations(sketches))[::7]:
            merged = self.make()
            for sketch in order:
                self.ask(merged)
                merged.merge(sketch.copy())
            assert (merged.rows, merged.nulls) == (whole.rows, whole.nulls)
            assert merged == whole or not whole._ORDER_FREE

    def test_unlike_sketches_refuse_to_merge(self):
        sketch = self.filled()
        before = sketch.to_bytes()
        other_kind = TableProfile() if isinstance(sketch, RunningMoments) else RunningMoments()
        for other in (other_kind, *([self.unlike()] if self.unlike else [])):
            with pytest.raises(MergeError, match="cannot merge"):
                sketch.merge(other)
        assert sketch.to_bytes() == before
