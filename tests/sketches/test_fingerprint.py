import itertools

import numpy as np
import pyarrow as pa
import pytest

from beamsketch.sketches import Fingerprint, MergeError
from beamsketch.sketches.verification.fingerprint import MOST_COLUMNS
from beamsketch.sketches.verification.numbering import Numbering

from .laws import laws, merged_from_shards, sketch_of


def fingerprint(values=()):
    return sketch_of(lambda: Fingerprint(seed=1), values)


def numbering(values=(), **options):
    return sketch_of(lambda: Numbering(seed=1, **options), values)


TestLaws = laws(fingerprint, ask=lambda sketch: sketch.compare(fingerprint()), unlike=Fingerprint)
TestNumberingLaws = laws(numbering, ask=Numbering.missing_number, unlike=Numbering)


def test_one_changed_dropped_or_doubled_row_in_ten_million_is_caught():
    ids = np.arange(10_000_000)
    table = pa.table({"id": ids, "amount": ids % 1000})
    whole, rest = fingerprint(table), fingerprint(table.slice(2).select(["amount", "id"]))

    def compare(*rows):
        other = rest.copy()
        other.update([{"id": number, "amount": amount} for number, amount in rows])
        return whole.compare(other)

    same = compare((1, 1), (0, 0))
    assert same.ok
    assert 1e7 / 2**61 < same.error_probability < 1e-10
    assert compare((0, 0), (1, 2)) == (False, 0, 10**7, 10**7, ["amount"])
    assert compare((0, 1), (1, 0)) == (False, 0, 10**7, 10**7, [])
    for rows in ([(0, 0)], [(0, 0), (0, 0)], [(0, 0), (1, 1), (1, 1)]):
        assert not compare(*rows).ok


def test_the_point_is_fresh_unless_seeded():
    with pytest.raises(MergeError, match="seed"):
        Fingerprint().compare(Fingerprint())


def test_records_of_too_many_columns_are_still_compared():
    records = [{f"c{number}": 1} for number in range(MOST_COLUMNS + 1)]
    assert merged_from_shards(fingerprint, records, 0) == fingerprint(records[::-1])
    assert not fingerprint(records).compare(fingerprint([*records[1:], {"c0": 2}])).ok


def test_every_short_stream_of_numbers_is_judged_rightly():
    for size in range(5):
        for stream in itertools.combinations_with_replacement(range(size + 3), size):
            sketch, left_out = numbering(stream), set(range(1, size + 2)) - set(stream)
            assert sketch.is_permutation().ok == (stream == tuple(range(1, size + 1)))
            found = sketch.missing_number()
            assert found.ok == (len(left_out) == 1)
            assert found.missing == (left_out.pop() if found.ok else None)


def test_a_long_range_may_start_anywhere_and_be_split_anyhow():
    numbers = np.random.default_rng(0).permutation(300_000) - 7
    found = merged_from_shards(lambda: numbering(start=-7), numbers[1:], 0).missing_number()
    assert found.missing == numbers[0]
    assert numbering(numbers, start=-7).is_permutation().ok
    assert "not 4" in numbering([1, 2, 3], n=4).is_permutation().reason
    assert "null" in numbering([1, None]).is_permutation().reason
    assert str(2**63 - 1) in numbering(pa.array([1, 2**63 - 1])).is_permutation().reason


@pytest.mark.parametrize("value", [1.5, "1", True, float("inf")])
def test_what_is_not_a_whole_number_is_refused(value):
    for take in (numbering().add, lambda value: numbering([value])):
        with pytest.raises(ValueError, match="whole number"):
            take(value)
