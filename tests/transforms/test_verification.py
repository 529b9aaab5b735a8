import apache_beam as beam
import pyarrow as pa

from beamsketch.transforms import AllDistinct, IsPermutation, MissingNumber, StreamsEqual

from .running import outputs, run, source


def test_tables_equal_their_records_on_any_worker():
    records = [{"id": number, "name": str(number) if number % 3 else None} for number in range(99)]

    def build(pipeline):
        left = pipeline | "Left" >> source([pa.Table.from_pylist(records[::-1])])
        right = pipeline | "Right" >> source(records) | beam.Reshuffle()
        return (left, right) | StreamsEqual()

    (found,) = outputs(build, workers=2)
    assert (found.ok, found.left_rows, found.right_rows) == (True, 99, 99)


def test_indexed_entries_are_equal_only_with_each_value_in_its_place():
    left = [(1, "a", 0), (2, "b", 0)]
    assert run([*left, (2, "b", 1), (1, "a", 1)], StreamsEqual())[0].ok
    assert not run([*left, (1, "b", 1), (2, "a", 1)], StreamsEqual())[0].ok


def test_numbers_are_checked_for_each_key():
    streams = {"whole": [2, 3, 1], "gap": [4, 1, 2], "right sum": [1, 1, 4, 4]}
    pairs = [(key, number) for key, numbers in streams.items() for number in numbers]
    assert [key for key, found in run(pairs, IsPermutation.PerKey()) if found.ok] == ["whole"]
    missing = {key: found.missing for key, found in run(pairs, MissingNumber.PerKey(), workers=2)}
    assert missing == {"whole": 4, "gap": 3, "right sum": None}
    assert run([1, 1, 4, 4], AllDistinct.Globally())[0].reason == "a number is repeated"
