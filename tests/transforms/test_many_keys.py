"""The path for many keys gives what a sketch for each key gives."""

import collections
import enum

import apache_beam as beam
import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import HyperLogLog
from beamsketch.sketches.distinct._keyed import KeyedRegisters
from beamsketch.transforms import CountDistinct, Profile
from beamsketch.transforms.core import many_keys

from .running import run


class Colour(enum.Enum):
    RED = 1


def skewed(seed, rows=20_000):
    chance = np.random.default_rng(seed)
    return pa.table(
        {
            "k": pa.array(chance.zipf(1.3, rows) % 700, mask=chance.random(rows) < 0.01),
            "many": pa.array(chance.integers(0, 5000, rows), mask=chance.random(rows) < 0.1),
            "few": chance.integers(0, 20, rows).astype(str),
        }
    )


@pytest.mark.parametrize(("precision", "most_bytes"), [(4, 1 << 28), (11, 1 << 28), (11, 1)])
def test_each_key_has_the_estimate_of_its_own_sketch(precision, most_bytes, monkeypatch):
    monkeypatch.setattr(many_keys, "_MOST_BYTES", most_bytes)
    tables = [*map(skewed, range(3)), skewed(3, rows=5000)]
    truth = collections.defaultdict(lambda: HyperLogLog(precision=precision))
    for row in pa.concat_tables(tables).to_pylist():
        truth[row["k"]].add(row["many"])
    elements = [*tables[:3], *tables[3].to_pylist()]
    found = run(
        elements, CountDistinct.PerKey(by="k", column="many", precision=precision), workers=2
    )
    assert len(found) == len(truth)
    assert dict(found) == {key: sketch.estimate() for key, sketch in truth.items()}
    assert len({estimate.lower == estimate.upper for _, estimate in found}) == 2


def test_a_profile_of_distinct_counts_is_the_same_by_either_path():
    tables = [skewed(0, 500), skewed(1, 500), skewed(2, 0)]
    options = {"by": ["k", "few"], "figures": ["distinct"], "error": 0.1}
    quick, usual = (
        dict(run(tables, Profile.PerKey(["many", "few"], fanout=fanout, **options)))
        for fanout in (None, 2)
    )
    assert quick == usual != {}


def test_single_rows_may_have_any_key():
    keys = [1, 1.0, np.int8(1), None, (1, "a"), Colour.RED, beam.Row(a=1), 2**70]
    rows = [{"k": key, "v": value} for value, key in enumerate(keys)]
    found = run([*rows, pa.table({"k": [1], "v": [9]})], CountDistinct.PerKey(by="k", column="v"))
    counts = sorted((repr(key), count.value) for key, count in found)
    assert counts == sorted([("1", 4), *((repr(key), 1) for key in keys[3:])])


def test_repeats_take_no_more_room_and_a_part_that_is_cut_short_is_refused():
    state, keys = KeyedRegisters(12, 512), np.ones(10**5, np.uint64)
    state.update(keys, np.arange(10**5, dtype=np.uint64) % 50 + 1, lambda _: [b"key"])
    assert state.nbytes < 4000
    assert state.counts() == [(b"key", 10**5, 0, 50)]
    with pytest.raises(ValueError, match="cut short"):
        KeyedRegisters(12, 512).absorb(b"".join(state.packed(1))[:-1])
