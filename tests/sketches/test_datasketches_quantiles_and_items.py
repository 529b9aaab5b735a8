"""KLL and frequent strings, exchanged with DataSketches' own library."""

import collections

import datasketches
import numpy as np
import pytest

from beamsketch.sketches import KLL, MisraGries, SketchFormatError
from beamsketch.sketches.formats import load_sketch
from tests.sketches.laws import assert_coverage, both_builds, sketch_of, skewed

THEIRS = {"double": datasketches.kll_doubles_sketch, "float": datasketches.kll_floats_sketch}
SIZES = (0, 1, 2, 150, 1_023, 3_100, 40_000)


def shuffled(size, seed=0):
    return np.random.default_rng(seed).permutation(size).astype(float)


def their_kll(item, numbers, k=200):
    sketch = THEIRS[item](k)
    sketch.update(numbers.astype(np.float32 if item == "float" else float))
    return sketch


@both_builds
@pytest.mark.parametrize("item", THEIRS)
@pytest.mark.parametrize("k", [8, 200, 1024])
def test_they_read_our_kll(build, item, k):
    for size in SIZES:
        ours = build(lambda: KLL(k=k), shuffled(size), size)
        theirs = THEIRS[item].deserialize(ours.to_datasketches(item=item))
        assert theirs.n == size
        for q in (0.125, 0.5, 0.875) if size else ():
            assert (theirs.get_min_value(), theirs.get_max_value()) == (0, size - 1)
            found = theirs.get_quantile(q, inclusive=True)
            assert found == ours.quantile(q).value or size < 3
            assert abs(found / size - q) <= theirs.normalized_rank_error(False) + 1 / size
        theirs.merge(their_kll(item, shuffled(5_000)))
        theirs.update(1.0)
        assert KLL.from_datasketches(theirs.serialize()).count == size + 5_001


@pytest.mark.parametrize("item", THEIRS)
def test_we_read_their_kll(item):
    for size in SIZES:
        theirs = their_kll(item, shuffled(size))
        ours = load_sketch(theirs.serialize()).copy()
        assert (ours.count, ours.max) == (size, size - 1 if size else None)
        if size:
            assert ours.quantile(0.5).value == theirs.get_quantile(0.5, inclusive=True)
        assert (ours.error > 0.03) == (size > 200)


def test_an_imported_kll_keeps_honest_bounds_through_a_merge():
    def trial(seed):
        numbers, ours = shuffled(30_000, seed), KLL(confidence=0.999)
        ours.update(numbers[:2_000])
        ours.merge(KLL.from_datasketches(their_kll("double", numbers[2_000:], 40).serialize()))
        return ours.quantile(0.3), 8_999

    assert_coverage(trial, 50)  # their coins have no seed, hence the high confidence


def test_what_their_kll_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="too large for a float"):
        sketch_of(KLL, [1e300]).to_datasketches(item="float")
    with pytest.raises(ValueError, match="not dates"):
        sketch_of(KLL, np.arange(3).astype("M8[D]")).to_datasketches()


def words(size):
    return [f"é{number}" for number in skewed(size).tolist()]


@both_builds
@pytest.mark.parametrize("counters", [3, 100, 2048])
def test_they_read_our_frequent_strings(build, counters):
    for size in (0, 1, 30_000):
        ours = build(lambda: MisraGries(counters=counters), words(size), 0)
        theirs = datasketches.frequent_strings_sketch.deserialize(ours.to_datasketches())
        assert theirs.total_weight == size
        for word, count in collections.Counter(words(size)).most_common(300):
            assert theirs.get_lower_bound(word) == ours.estimate(word).lower
            assert theirs.get_lower_bound(word) <= count <= theirs.get_upper_bound(word)


@pytest.mark.parametrize("bits", [3, 8, 13])
def test_we_read_their_frequent_strings_and_merge_them(bits):
    theirs = datasketches.frequent_strings_sketch(bits)
    assert load_sketch(theirs.serialize()).rows == 0
    for word in words(20_000):
        theirs.update(word)
    ours = load_sketch(theirs.serialize())
    assert ours.estimate("é1")[1:3] == (theirs.get_lower_bound("é1"), theirs.get_upper_bound("é1"))
    ours.merge(sketch_of(lambda: MisraGries(counters=ours.counters), words(20_000)))
    for word, count in collections.Counter(words(20_000)).most_common(300):
        found = ours.estimate(word)
        assert found.lower <= 2 * count <= found.upper <= found.lower + ours.error * ours.total


def test_what_their_frequent_strings_cannot_hold_is_refused():
    with pytest.raises(ValueError, match="are text, not 404"):
        sketch_of(MisraGries, [404]).to_datasketches()
    sketch = MisraGries()
    sketch.add("a", 0.5)
    with pytest.raises(ValueError, match="whole numbers"):
        sketch.to_datasketches()


@pytest.mark.parametrize(("kind", "values"), [(KLL, shuffled(3_000)), (MisraGries, words(50))])
def test_bytes_that_are_cut_or_padded_are_refused(kind, values):
    data = sketch_of(kind, values).to_datasketches()
    for damaged in (data + b"\0", data[:-1], data[:30], data[:12], data[:3]):
        with pytest.raises(SketchFormatError):
            kind.from_datasketches(damaged)
