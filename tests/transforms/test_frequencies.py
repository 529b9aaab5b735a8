import apache_beam as beam
import pyarrow as pa
import pytest

from beamsketch.sketches import CountMin
from beamsketch.transforms import (
    ExtractResult,
    Frequencies,
    FrequenciesFn,
    HeavyHitters,
    HeavyHittersFn,
)

from .running import outputs, run, source

SALES = pa.table({"shop": ["x", "x", "y", "x"], "item": ["a", "b", "a", "b"], "paid": [9, 1, 4, 2]})


def test_the_result_is_a_side_input():
    def build(pipeline):
        words = pipeline | source(["a", "b", "a"])
        counts = beam.pvalue.AsSingleton(words | Frequencies.Globally())
        return words | beam.Map(lambda word, counts: (word, counts.estimate(word).value), counts)

    assert sorted(outputs(build)) == [("a", 2), ("a", 2), ("b", 1)]


def test_each_key_gets_a_sketch_of_its_weights():
    ask = Frequencies.PerKey(by="shop", column="item", weight="paid", fanout=2)
    found = dict(run([SALES, *SALES.to_pylist()], ask))
    assert {type(sketch) for sketch in found.values()} == {CountMin}
    counts = {shop: sketch.estimates(["a", "b"]).tolist() for shop, sketch in found.items()}
    assert counts == {"x": [18, 6], "y": [8, 0]}


def test_a_result_is_unchanged_by_later_panes():
    fn = FrequenciesFn()
    sketch = fn.add_input(fn.create_accumulator(), "a")
    first = fn.extract_output(sketch)
    fn.add_input(sketch, "a")
    assert (first.total, fn.extract_output(sketch).total) == (1, 2)


def test_heavy_hitters_are_weighed_and_cut_at_a_share():
    pairs = [("a", 1)] * 5 + [("b", 60), ("c", 35)]
    (found,) = run(pairs, HeavyHitters.Globally(threshold=0.3, weighted=True))
    assert [(item, count.value) for item, count in found] == [("b", 60), ("c", 35)]


def test_a_small_threshold_gets_the_counters_it_needs():
    fn = HeavyHittersFn(threshold=1e-5)
    sketch = fn.create_accumulator()
    sketch.update([-1, -1, *range(150_000)])
    assert [hitter.item for hitter in fn.extract_output(sketch)] == [-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": 0.01, "counters": 10}, "threshold=0.01 is below error"),
        ({"threshold": 1e-9}, "threshold=1e-09 is below error"),
        ({"threshold": 2}, "threshold must be"),
        ({"threshold": 0.1, "k": 3}, "k or threshold"),
        ({"threshold": 0.1, "guarantee": "both"}, "guarantee cannot be"),
        ({"guarantee": "no_false_positives"}, "guarantee needs a threshold"),
    ],
)
def test_a_guarantee_that_cannot_hold_is_refused_at_construction(options, cause):
    with pytest.raises(ValueError, match=cause):
        HeavyHitters.Globally(**options)


def test_weighted_frequencies_can_be_asked_of_their_stored_bytes():
    question = FrequenciesFn(column="v", weight="w")
    stored = Frequencies.Globally(column="v", weight="w", output="sketch")
    (table,) = run([{"v": "a", "w": 2.5}], stored | ExtractResult.Globally(question))
    assert table.estimate("a").value == 2.5
