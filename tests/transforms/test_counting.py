import pickle
import subprocess
import sys

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import LogLog, MinHash
from beamsketch.transforms import ApproximateCount, ApproximateCountFn, CountDistinct
from tests.sketches.laws import assert_coverage, sketch_of

from .running import outputs, run, source


@pytest.mark.parametrize(
    ("method", "kind", "size"),
    [("minhash", MinHash, {"k": 64}), ("loglog", LogLog, {"precision": 6})],
)
def test_each_method_gives_the_answer_of_its_single_pass_sketch(method, kind, size):
    shards = np.array_split(np.arange(9_000) % 5_000, 7)
    found = run(shards, CountDistinct.Globally(method=method, seed=3, **size), workers=2)
    assert found == [sketch_of(lambda: kind(seed=3, **size), np.concatenate(shards)).estimate()]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"method": "minhsh"}, 'did you mean "minhash"'),
        ({"method": "minhash", "precision": 9}, "not by precision"),
        ({"k": 9}, "not by k"),
    ],
)
def test_a_wrong_method_or_size_is_refused_at_construction(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        CountDistinct.Globally(**arguments)


def test_keys_with_equal_rows_err_independently_and_a_run_repeats():
    table = pa.table({"key": np.arange(90_000) % 300, "other": pa.nulls(90_000)})

    def counts():
        transform = ApproximateCount.PerKey(by="key")
        return dict(outputs(lambda pipeline: pipeline | source([table] * 3) | transform))

    found = counts()
    assert_coverage(lambda key: (found[key], 900), 300)
    values = np.array([estimate.value for estimate in found.values()])
    assert values.std() == pytest.approx(900 * 0.0005**0.5, rel=0.2)
    assert values.mean() == pytest.approx(900, abs=4)
    assert counts() == found


def test_elements_of_any_type_are_counted_and_nulls_are_not():
    elements = [1, None, "a", {"a": None}, beam.Row(a=1), range(3), pa.array([1, None])]
    assert run(elements, ApproximateCount.Globally()) == [(6, 6, 6, 1)]


def test_workers_never_share_a_shard():
    fn = ApproximateCountFn()
    pickled = pickle.dumps(fn._shards)
    threads = [pickle.loads(pickled).draw() for _ in range(2)]
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).draw())"
    process = int(subprocess.check_output([sys.executable, "-c", program], input=pickled))
    stored = [ApproximateCountFn(output="sketch").create_accumulator().shard for _ in range(2)]
    assert len({*threads, process, fn.create_accumulator().shard, *stored}) == 6
